from typing import TypeAlias

import numpy as np
import numpy.typing as npt

from ..arrays import BinaryMatrix, Floats, Indices, Offsets, Selection

_Sets: TypeAlias = tuple[Offsets, Indices]

class Columns:
    def __init__(
        self,
        *,
        check_matrix: BinaryMatrix,
        observable_matrix: BinaryMatrix,
        weights: Floats,
        postselect: npt.NDArray[np.uint8],
    ) -> None: ...

class Moves:
    def __init__(self, columns: Columns, weights: Floats, seed: int) -> None: ...
    def sample(self, num_sets: int) -> _Sets: ...
    def redraw(self, starts: Offsets, members: Indices, share: float, scattered: bool) -> _Sets: ...
    def hop(self, starts: Offsets, members: Indices, share: float) -> _Sets: ...
    def regroup(self, starts: Offsets, members: Indices, tries: int) -> _Sets: ...
    def contests(
        self,
        starts: Offsets,
        members: Indices,
        correction_starts: Offsets,
        correction_members: Indices,
    ) -> _Sets: ...
    def trade(
        self, starts: Offsets, members: Indices, contest_starts: Offsets, items: Indices, tries: int
    ) -> tuple[_Sets, _Sets]: ...
    def refresh(
        self,
        starts: Offsets,
        members: Indices,
        contest_starts: Offsets,
        items: Indices,
        share: float,
    ) -> _Sets: ...
    def time_at(
        self,
        starts: Offsets,
        members: Indices,
        contest_starts: Offsets,
        items: Indices,
        goal_starts: Offsets,
        goal_items: Indices,
        tries: int,
    ) -> Floats: ...
    def weigh(self, starts: Offsets, items: Indices) -> Floats: ...

class Walker:
    def __init__(
        self, columns: Columns, operators: Selection | None, usual: int, seed: int
    ) -> None: ...
    def walk(
        self, starts: Offsets, items: Indices, most_columns: int, most_steps: int, share_kept: float
    ) -> tuple[Offsets, _Sets, Indices]: ...
