"""Moves a batch of failures at random, keeping each move only if the decoder still fails.

| Move | What changes | Needs corrections |
|---|---|---|
| stretch | All faults in a range of columns, which in a circuit is a span of time | |
| scatter | The faults in a random share of the columns | |
| hop | Some faults, each to a nearby column | |
| refresh | The faults away from the failure's logical operator | yes |
| trade | The operator, and which of its columns are faults | yes |
"""

import math
from collections import defaultdict

import numpy as np

from .._core import moves as kernel
from ..arrays import Selection
from .judge import Judge, Judged

_FIRST_SIZES = {"stretch": 0.35, "scatter": 0.12, "hop": 0.2, "refresh": 0.7}
_WANTED_SHARE = 0.35  # of the moves stand, once their sizes are tuned
_TRADE_TRIES = 400  # a longer trade stands too seldom, on long operators
_REGROUP_TRIES = 32


class Chains:
    """Each set is a Markov chain of its own. They move in step so that the decoder gets batches."""

    def __init__(self, judge: Judge) -> None:
        self._judge, self._sizes = judge, dict(_FIRST_SIZES)
        self._shares: dict[str, list[float]] = defaultdict(list)
        self.cycle = ["stretch", "hop", "scatter", "hop", "scatter", "hop"]
        if judge.sees_corrections:
            self.cycle = ["refresh", "trade", "hop", "trade", "scatter", "trade"]

    def move(self, kind: str, failures: Judged, moves: kernel.Moves) -> Judged:
        """One move of each set, after a regrouping, which needs no decoding."""
        identities, count = self._judge.model.identities, failures.faults.size
        regrouped = Selection(*moves.regroup(*failures.faults, _REGROUP_TRIES))
        failures = failures._replace(faults=regrouped)
        proposed, contests = self._propose(kind, failures, moves)
        changed = np.flatnonzero(identities(proposed) != identities(failures.faults))
        rows, moved = self._judge.failures(proposed.take(changed))
        stood = np.arange(len(rows))
        if contests is not None:
            is_same = identities(contests_of(moved, moves)) == identities(contests)[changed[rows]]
            stood = stood[is_same]
        self._shares[kind].append(1 - (len(changed) - len(stood)) / max(count, 1))
        sources = np.arange(count)
        sources[changed[rows[stood]]] = count + stood
        return Judged.stacked([failures, moved]).take(sources)

    def tune(self) -> None:
        """Between noises only: a size that followed a chain's own moves would bias that chain."""
        for kind in self._shares.keys() - {"trade"}:
            growth = math.exp(2 * (np.mean(self._shares[kind]) - _WANTED_SHARE))
            self._sizes[kind] = min(max(self._sizes[kind] * growth, 0.02), 1.0)
        self._shares.clear()

    def _propose(
        self, kind: str, old: Judged, moves: kernel.Moves
    ) -> tuple[Selection, Selection | None]:
        """The new sets, and any contests by which they must fail."""
        size = self._sizes.get(kind, 0)
        if kind == "hop":
            return Selection(*moves.hop(*old.faults, size)), None
        if kind in ("stretch", "scatter"):
            return Selection(*moves.redraw(*old.faults, size, kind == "scatter")), None
        contests = contests_of(old, moves)
        if kind == "refresh":
            return Selection(*moves.refresh(*old.faults, *contests, size)), contests
        faults, traded = moves.trade(*old.faults, *contests, _TRADE_TRIES)
        return Selection(*faults), Selection(*traded)


def contests_of(failures: Judged, moves: kernel.Moves) -> Selection:
    """See `cython_core/moves/contest.pxi`."""
    return Selection(*moves.contests(*failures.faults, *failures.corrections))
