from typing import TypeAlias

from ..arrays import BinaryMatrix, Floats, Indices, Offsets

_Sets: TypeAlias = tuple[Offsets, Indices]

class Moves:
    def __init__(
        self, *, check_matrix: BinaryMatrix, observable_matrix: BinaryMatrix, weights: Floats
    ) -> None: ...
    def seed(self, seed: int) -> None: ...
    def set_noise(self, weights: Floats) -> None: ...
    def sample(self, num_sets: int) -> _Sets: ...
    def sample_of_size(self, num_sets: int, size: int) -> _Sets: ...
    def redraw(self, starts: Offsets, members: Indices, share: float, scattered: bool) -> _Sets: ...
    def hop(self, starts: Offsets, members: Indices, share: float) -> _Sets: ...
    def regroup(self, starts: Offsets, members: Indices, tries: int) -> _Sets: ...
    def logicals(
        self,
        starts: Offsets,
        members: Indices,
        correction_starts: Offsets,
        correction_members: Indices,
    ) -> _Sets: ...
    def trade(
        self,
        starts: Offsets,
        members: Indices,
        logical_starts: Offsets,
        logical_members: Indices,
        tries: int,
    ) -> tuple[_Sets, _Sets]: ...
    def wander(
        self,
        starts: Offsets,
        members: Indices,
        logical_starts: Offsets,
        logical_members: Indices,
        tries: int,
    ) -> tuple[_Sets, _Sets, Floats]: ...
    def refresh(
        self,
        starts: Offsets,
        members: Indices,
        logical_starts: Offsets,
        logical_members: Indices,
        shares: Floats,
    ) -> _Sets: ...
    def variants(self, starts: Offsets, members: Indices, credit: float, limit: float) -> _Sets: ...
