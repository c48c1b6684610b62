from ..arrays import BinaryMatrix, Indices, Offsets, ShotMatrix

class Elimination:
    def __init__(self, *, check_matrix: BinaryMatrix, observable_matrix: BinaryMatrix) -> None: ...
    def logicals(
        self, order: Indices, first_detector: int, num_detectors: int, slack: int
    ) -> tuple[Offsets, Indices]: ...

class Collisions(Elimination):
    def nearby_logicals(
        self, by_detector: ShotMatrix, seed: int, work: int, most_columns: int
    ) -> tuple[Offsets, Indices]: ...
