"""Finds the total of all contests from those of the known operators, without a decoder.

A large code has far more light operators than can be listed. So contests *wander* from the known
ones until they come back, and the mean length of such a walk is the ratio of the two totals (Kac's
lemma). A try costs about a ten-thousandth of a decoded shot, so walks can be very long.
"""

import time
from typing import NamedTuple

import numpy as np

from ..arrays import Bools, Floats, Selection
from .contests import Contests, draw_contests
from .faults import FaultModel
from .judge import OutOfTime
from .population import RUNS

TRIES_PER_STEP = 512

_STEPS_TO_MEET = 32


class OperatorSet:
    def __init__(self, model: FaultModel, operators: Selection) -> None:
        self._model = model
        self._identities, rows = np.unique(model.identities(operators), return_index=True)
        self.operators = operators.take(rows)

    def holds(self, operators: Selection) -> Bools:
        identities = self._model.identities(operators)
        places = np.searchsorted(self._identities[:-1], identities)
        held: Bools = self._identities[places] == identities
        return held


class Walks(NamedTuple):
    visited: Contests
    """A fair sample of the contests on the way, with the mass of all."""
    lengths: Floats
    """Of each walk, in steps."""

    @property
    def effective_number(self) -> float:
        """How many equal walks would be as good. A few long ones can carry most of the total."""
        return float(self.lengths.sum() ** 2 / (self.lengths @ self.lengths))


def wander(
    model: FaultModel,
    known: OperatorSet,
    random: np.random.Generator,
    *,
    walks: int,
    share_kept: float,
    most_steps: int,
    deadline: float,
) -> Walks | None:
    """Makes that many walks for each run. None if together they take more than `most_steps`."""
    away = draw_contests(model, known.operators, walks, random)
    lengths, numbers = np.zeros(away.size), np.arange(away.size)
    visited: list[Contests] = []
    while away.size:
        if time.monotonic() > deadline:
            raise OutOfTime
        if (most_steps := most_steps - away.size) < 0:
            return None
        lengths[numbers] += 1
        # The walks that end at once are all kept, so that no run can be left without contests.
        share = share_kept if visited else 1
        if len(kept := np.flatnonzero(random.random(away.size) < share)):
            visited.append(away.take(kept)._replace(masses=away.masses[kept] / share))
        away = away.moved(model, TRIES_PER_STEP)
        if (is_back := known.holds(away.operators)).any():
            away, numbers = away.take(np.flatnonzero(~is_back)), numbers[~is_back]
    return Walks(Contests.stacked(visited), lengths) if visited else None


def share_missed(
    model: FaultModel,
    visited: Contests,
    searches: list[OperatorSet],
    random: np.random.Generator,
    *,
    count: int,
) -> float:
    """Guesses how much lies around operators that no walk reaches, as a share of what they do.

    On a bicycle code a walk stays near its start, so the two searches must have found nearly every
    kind of operator. The kinds that only one of them found tell how many neither did (capture and
    recapture, with Chapman's formula). Long operators are harder to find, so each length counts
    for itself.
    """
    contests = visited.resampled(count // RUNS, random)
    columns = np.diff(contests.operators.starts)
    met = np.zeros((2, contests.size), dtype=np.bool_)
    numbers = np.arange(contests.size)
    for _ in range(_STEPS_TO_MEET):
        met[:, numbers] |= np.array([search.holds(contests.operators) for search in searches])
        is_open = ~met[:, numbers].all(axis=0)
        contests = contests.take(np.flatnonzero(is_open)).moved(model, TRIES_PER_STEP)
        numbers = numbers[is_open]
    first, second = met
    only_first, only_second, both = (
        np.bincount(columns, kind) for kind in (first & ~second, second & ~first, first & second)
    )
    return float((only_first * only_second / (both + 1)).sum() / max(met.any(axis=0).sum(), 1))
