from ..arrays import Floats, Indices

class OrderedStatistics:
    def __init__(
        self,
        *,
        column_starts: Indices,
        column_detectors: Indices,
        weights: Floats,
        num_detectors: int,
        search_order: int,
        exhaustive: bool,
    ) -> None: ...
    @property
    def candidates(self) -> int: ...
    def solve(self, fired: Indices, order: Indices) -> Indices: ...
