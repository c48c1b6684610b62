"""Gathers the contests from which walks start: one for each light operator that a search finds.

A contest is a logical operator of which some columns are faults: see `cython_core/moves`.
"""

import numpy as np
import scipy.sparse.csgraph

from ...arrays import Bools, Floats, Selection
from ...logicals.repeats import Repeats
from ...logicals.search import LogicalSearch
from ..faults import FaultModel
from ..judge import Judge

_MOST_KNOWN = 1 << 17
_TRIES_PER_PAIR = 4


class KnownContests:
    """Each is about the likeliest among its variants. They come likeliest first."""

    def __init__(self, model: FaultModel) -> None:
        self._model, self._search, self._repeats = model, LogicalSearch(model), Repeats(model)
        self.contests = Selection.of_lists([])
        self.log_masses: Floats = np.zeros(0)
        self.is_old: Bools = np.zeros(0, dtype=np.bool_)
        """Whether the first half of the search found it."""
        self.ranges = 0

    def double(self, judge: Judge, random: np.random.Generator) -> None:
        """Searches as many ranges of detectors again."""
        found, moves = [], self._model.moves(random)
        for _ in range(max(self.ranges, 2)):
            judge.check_the_time()
            found.append(self._search.find(random))
        fresh = self._with_sides(
            self._model.lightest_distinct(Selection.stacked(found), _MOST_KNOWN), random
        )
        tries = int(_TRIES_PER_PAIR * np.mean(fresh.sizes**2)) if fresh.size else 0
        for sharpness in (1, 4):
            fresh = Selection(*moves.settle(*fresh, tries, sharpness)[0])
        fresh = fresh.take(np.unique(self._model.identities(fresh), return_index=True)[1])
        both = Selection.stacked([self.contests, self._repeats.with_copies(fresh)])
        rows = np.unique(self._model.identities(both), return_index=True)[1]
        log_masses = moves.settle(*both.take(rows), 0, 1)[1]
        log_masses[faults_in(both.take(rows)).sizes == 0] = -np.inf
        order = np.argsort(-log_masses, kind="stable")[
            : min(np.isfinite(log_masses).sum(), _MOST_KNOWN)
        ]
        self.is_old, self.ranges = rows[order] < self.contests.size, self.ranges + len(found)
        self.contests, self.log_masses = both.take(rows[order]), log_masses[order]

    def _with_sides(self, operators: Selection, random: np.random.Generator) -> Selection:
        """At random, but the columns at a post-selected detector stay together, to keep it quiet."""
        model = self._model
        operators = Selection.stacked([operators] * (4 if model.postselect.any() else 1))
        entries = Selection.of_columns(model.check_matrix).take(operators.members)
        entries = entries.keeping(model.postselect[entries.members])
        owners = operators.shot_of_each_member()[entries.shot_of_each_member()]
        spots = np.unique(owners * len(model.postselect) + entries.members, return_inverse=True)[1]
        links = Selection(entries.starts, spots.astype(np.int32)).as_rows(len(spots))
        count, pieces = scipy.sparse.csgraph.connected_components(links @ links.T)
        sides = random.integers(2, size=count, dtype=np.int32)[pieces]
        return Selection(operators.starts, 2 * operators.members + sides)


def faults_in(contests: Selection) -> Selection:
    faults = contests.keeping(contests.members % 2 == 1)
    return Selection(faults.starts, faults.members // 2)
