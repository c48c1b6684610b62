import numpy as np
import numpy.typing as npt

from ..arrays import BinaryMatrix, Indices, Offsets, ShotMatrix

class Elimination:
    def __init__(
        self, *, check_matrix: BinaryMatrix, class_keys: npt.NDArray[np.uint64]
    ) -> None: ...
    def logicals(
        self, order: Indices, first_detector: int, num_detectors: int, slack: int
    ) -> tuple[Offsets, Indices]: ...

class Collisions(Elimination):
    def nearby_logicals(
        self, by_detector: ShotMatrix, seed: int, work: int, most_columns: int
    ) -> tuple[Offsets, Indices]: ...
