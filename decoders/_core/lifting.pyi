from ..arrays import Floats, Indices, Offsets

class Lifter:
    def __init__(
        self,
        *,
        edge_starts: Indices,
        edge_ends: Indices,
        edge_column: Indices,
        split_starts: Indices,
        split_edges: Indices,
        split_column: Indices,
        split_gain: Floats,
        use_starts: Indices,
        use_split: Indices,
    ) -> None: ...
    def find_edges(self, pairs: Offsets) -> Indices: ...
    def lift(self, edge_starts: Offsets, edges: Indices) -> tuple[Offsets, Indices]: ...
