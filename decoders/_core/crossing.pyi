from ..arrays import Floats, Indices, Offsets

class Crossing:
    def __init__(
        self,
        *,
        arc_starts: Indices,
        arc_target: Indices,
        arc_edge: Indices,
        weights: Floats,
        partner_starts: Indices,
        partner_edge: Indices,
        partner_gain: Floats,
    ) -> None: ...
    def cross(self, starts: Offsets, matched: Indices) -> tuple[Offsets, Indices]: ...
