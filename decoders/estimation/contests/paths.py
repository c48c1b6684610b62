"""Draws operators of edges, as random paths from the boundary to the boundary.

A large surface code has far too many light operators to list, or even for a walk to find the listed
ones again. But a path can be drawn an edge at a time, with a probability that is known exactly.
"""

import numpy as np
import scipy.sparse

from ...arrays import Floats, Selection
from ..faults import FaultModel

_MOST_EDGES = 512  # of a path
_MOST_STEPS = 1 << 21  # edges times observables, which bounds the memory


class Paths:
    """A *state* is a detector or the boundary, an observable, and whether it has flipped so far."""

    def __init__(self, model: FaultModel) -> None:
        checks, self._model = model.check_matrix, model
        boundary, degrees = checks.shape[0], np.diff(checks.indptr)
        edges = np.flatnonzero((degrees == 1) | (degrees == 2))
        one, other = (
            checks.indices[checks.indptr[edges]],
            checks.indices[checks.indptr[edges + 1] - 1],
        )
        other = np.where(degrees[edges] == 1, boundary, other)
        observables = model.observable_matrix[:, edges].tocsr()
        is_flipped = np.diff(observables.indptr) > 0
        flips = observables[is_flipped & (is_flipped.sum() * len(edges) <= _MOST_STEPS)].toarray()
        # Each edge leads both ways, from either parity, for each observable.
        bases = 2 * (boundary + 1) * np.arange(len(flips))[:, None, None, None]
        ends, parities = 2 * np.array([one, other])[:, None], np.arange(2)[:, None]
        sources = (bases + ends + parities).reshape(-1)
        targets = (bases + ends[::-1] + (parities ^ flips[:, None, None])).reshape(-1)
        order = np.argsort(sources, kind="stable")
        self._sources, self._targets = sources[order], targets[order]
        self._columns = np.tile(edges, 4 * len(flips))[order]
        self._firsts = bases.reshape(-1) + 2 * boundary
        size = 2 * (boundary + 1) * len(flips)
        # The faults have about half of an operator's weight.
        eases = np.exp(-model.weights[self._columns] / 2)
        is_inner = ~np.isin(self._sources // 2, self._firsts // 2)
        # Each edge also doubles the number of halves, as far as paths stay short with that.
        sums = np.bincount(self._sources, eases * is_inner, size)
        eases = (
            eases
            * np.clip(0.5 / (sums.max(initial=0) + 1e-9), 1, 2)
            / np.maximum(sums / 0.9, 1)[self._sources]
        )
        steps = scipy.sparse.csr_matrix(
            (eases * is_inner, (self._sources, self._targets)), (size, size)
        )
        onward = arrived = np.isin(np.arange(size), self._firsts + 1) * 1.0
        for _ in range(min(boundary, _MOST_EDGES)):
            onward = arrived + steps @ onward
        chances = eases * onward[self._targets]
        self._totals = np.bincount(self._sources, chances, size)
        self._chances = chances / np.maximum(self._totals[self._sources], 1e-300)
        self._ends, self._starts = (
            np.append(0, np.cumsum(self._chances)),
            self._sources.searchsorted(np.arange(size + 1)),
        )
        self.exist = bool(self._totals[self._firsts].any())

    def draw(self, count: int, random: np.random.Generator) -> tuple[Selection, Floats]:
        """With weights such that, in the mean, every path has the weight 1."""
        firsts = self._totals[self._firsts] / self._totals[self._firsts].sum()
        choices = random.choice(len(firsts), count, p=firsts)
        states, chances, going = self._firsts[choices], firsts[choices], np.arange(count)
        owners, columns, visited = [], [], []
        for _ in range(_MOST_EDGES):
            first, end = self._starts[states], self._starts[states + 1]
            points = random.uniform(self._ends[first], self._ends[end])
            taken = (self._ends.searchsorted(points) - 1).clip(first, end - 1)
            chances[going] *= self._chances[taken]
            states = self._targets[taken]
            owners.append(going)
            columns.append(self._columns[taken])
            visited.append(states // 2)
            is_going = ~np.isin(states, self._firsts + 1)
            if not len(going := going[is_going]):
                break
            states = states[is_going]
        rows, order = np.concatenate(owners), np.argsort(np.concatenate(owners), kind="stable")
        paths = Selection(
            rows[order].searchsorted(np.arange(count + 1)),
            np.concatenate(columns)[order].astype(np.int32),
        )
        is_simple = (
            np.bincount(np.unique(np.concatenate(visited) * count + rows) % count) == paths.sizes
        )
        is_simple[going] = False
        flips = np.unpackbits(paths.xor_of(self._model.observable_matrix), axis=1).sum(axis=1)
        # It could have been drawn from either end, for any of its observables.
        return paths.where(is_simple), 1 / (2 * count * flips * chances)[is_simple]
