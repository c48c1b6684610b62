import numpy as np
import numpy.typing as npt

from ..arrays import Floats, Indices, Offsets

class Synthesizer:
    def __init__(
        self,
        *,
        column_starts: Indices,
        column_detectors: Indices,
        weights: Floats,
        class_keys: npt.NDArray[np.uint64],
        num_detectors: int,
        num_cycles: int,
        tree: bool,
    ) -> None: ...
    def join(
        self, shot_starts: Offsets, starts: Offsets, columns: Indices
    ) -> tuple[Offsets, Offsets, Indices, Floats]: ...
    def last_cycles(self) -> list[Indices]: ...
