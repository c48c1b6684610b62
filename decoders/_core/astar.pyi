from ..arrays import Bools, Floats, Indices, Offsets

NO_BEAM: int

class Search:
    def __init__(
        self,
        *,
        column_starts: Indices,
        column_detectors: Indices,
        weights: Floats,
        orders: Indices,
        schedule: Indices,
        climb: bool,
        queue_limit: int,
        operation_limit: int,
        revisit: bool,
        detector_penalty: float,
        base_degree: int,
        added_columns: int,
    ) -> None: ...
    @property
    def expansions(self) -> int: ...
    def solve(
        self, fired_starts: Offsets, fired_detectors: Indices
    ) -> tuple[Offsets, Indices, Bools, Bools]: ...
