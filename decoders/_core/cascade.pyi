import numpy as np
import numpy.typing as npt

from ..arrays import Bools, Floats, Indices, Offsets, Packed

NAT: int
TYPICAL_BELIEF: int
MOST_ROWS: int
LEAST_OVERLAPS: int
TALLY: np.dtype[np.void]

def runnable_builds() -> list[str]: ...

class Tables:
    # These are a `CascadeLayout` and its `Windows`, from the layer above.
    def __init__(self, layout: object, windows: object) -> None: ...
    def cut_into(self, windows: object) -> None: ...
    def make_section(self, *, believed: int, first: int, committed_end: int, end: int) -> None: ...
    def reclass(self, classes: npt.NDArray[np.uint64]) -> None: ...
    def reweigh(
        self,
        weights: Indices,
        byte_weights: npt.NDArray[np.int8],
        merged_weights: npt.NDArray[np.int8],
    ) -> None: ...

class Cascader:
    def __init__(self, tables: Tables, schedule: object) -> None: ...  # a `Schedule`
    @property
    def belief_updates(self) -> int: ...
    @property
    def trials(self) -> int: ...
    @property
    def columns_eliminated(self) -> int: ...

class Landmarks:
    def __init__(self, tables: Tables) -> None: ...

class QuietShots:
    def __init__(self, landmarks: Landmarks, limits: object) -> None: ...  # `QuietLimits`

class BatchCascader:
    def __init__(self, cascader: Cascader, quiet: QuietShots | None) -> None: ...
    @property
    def cascader(self) -> Cascader: ...
    def take_odds(self, places: Indices, silent_places: Indices, width: int) -> None: ...
    def solve(
        self,
        shots: Packed,
        *,
        whole: bool,
        odds: Floats | None = None,
        changes: tuple[Offsets, Indices, Floats] | None = None,
    ) -> tuple[Offsets, Indices, Floats, npt.NDArray[np.uint8], Bools]: ...

class SectionCascader:
    def __init__(
        self,
        cascader: Cascader,
        sources: Indices,
        parity_keys: npt.NDArray[np.uint64],
        *,
        failures_cancel: bool,
    ) -> None: ...
    @property
    def cascader(self) -> Cascader: ...
    def solve(
        self,
        shots: Packed,
        offsets: Offsets,
        residuals: npt.NDArray[np.uint8],
        tallies: npt.NDArray[np.void],
        *,
        whole: bool,
    ) -> tuple[Offsets, Indices]: ...

class Probe:
    def __init__(self, tables: Tables, schedule: object) -> None: ...
    def run(
        self, wide: object, narrow: object
    ) -> tuple[float, list[list[tuple[int, float, Indices]]]]: ...

class HalfTable:
    def __init__(
        self, *, bits: int, columns: Indices, keys: Indices, odds: Floats, weights: Indices
    ) -> None: ...

class TableReader:
    def __init__(
        self,
        first: HalfTable,
        second: HalfTable,
        *,
        detector_keys: npt.NDArray[np.uint64],
        observable_bits: int,
        shared_bits: int,
    ) -> None: ...
    @property
    def look_ups(self) -> int: ...
    def solve(
        self, shots: Packed, *, whole: bool
    ) -> tuple[Indices, Floats, Floats, Offsets, Indices]: ...
