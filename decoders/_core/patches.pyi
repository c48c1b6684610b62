import numpy as np
import numpy.typing as npt

from ..arrays import BinaryMatrix, Floats, Indices, Offsets, ShotMatrix

PATCH_SIZE: int
NUM_PATTERNS: int
NO_DETECTOR: int

class Covering:
    def __init__(self, by_column: BinaryMatrix, by_row: ShotMatrix) -> None: ...
    def patches(self, order: Indices) -> Indices: ...
    def surroundings(self, strengths: Floats) -> Indices: ...

def count_patterns(
    starts: Offsets,
    fired: Indices,
    seat_starts: Indices,
    seats: Indices,
    counts: npt.NDArray[np.uint32],
) -> None: ...
def count_pairs(starts: Offsets, fired: Indices, counts: npt.NDArray[np.uint32]) -> None: ...

class PatchLikelihood:
    def __init__(self, patches: Indices, votes: Floats, by_row: ShotMatrix) -> None: ...
    def evaluate(
        self, strengths: Floats, counts: npt.NDArray[np.uint32]
    ) -> tuple[float, Floats]: ...
    def information(self, strengths: Floats) -> Floats: ...
