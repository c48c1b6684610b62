"""The odds that each shot of a batch gives each column of a problem."""

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from ..arrays import Floats, Selection


@dataclass(frozen=True)
class ChangedOdds:
    """For shots that mostly have the usual odds. A column may be listed twice, with equal odds."""

    usual: Floats
    columns: Selection
    odds: Floats
    """One for each member of `columns`."""

    def __len__(self) -> int:
        return len(self.columns.starts) - 1

    def __getitem__(self, shots: slice) -> "ChangedOdds":
        first, end, _ = shots.indices(len(self))
        starts = self.columns.starts[first : end + 1]
        own = slice(starts[0], starts[-1])
        columns = Selection(starts - starts[0], self.columns.members[own])
        return ChangedOdds(self.usual, columns, self.odds[own])


Odds: TypeAlias = Floats | ChangedOdds


def odds_of_shot(odds: Odds, shot: int) -> Floats:
    if not isinstance(odds, ChangedOdds):
        return np.asarray(odds[shot])
    changed, own = odds[shot : shot + 1], odds.usual.copy()
    own[changed.columns.members] = changed.odds
    return own
