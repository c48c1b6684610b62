"""The exact distance of a sector in which no column fires more than two detectors.

Such columns are the edges of a graph, with one more node for the boundary. A logical operator is a
cycle that flips an observable. That is a path between a node's two copies, in a double of the graph
whose flipping edges cross over.
"""

from collections.abc import Callable

import numpy as np
import scipy.sparse
from scipy.sparse.csgraph import connected_components, dijkstra

from ..arrays import Bools, Integers
from .sectors import Sector


def graphlike_part(sector: Sector) -> Sector:
    """Ignores detectors, chosen greedily, until every column is an edge."""
    room = np.full(sector.check_matrix.shape[1], 2)
    if (np.diff(sector.check_matrix.indptr) <= room).all():
        return sector
    by_detector = sector.check_matrix.tocsr()
    kept = np.zeros(by_detector.shape[0], bool)
    for detector, columns in enumerate(np.split(by_detector.indices, by_detector.indptr[1:-1])):
        if room[columns].all():
            kept[detector] = True
            room[columns] -= 1
    return sector.restricted(kept, np.ones(sector.observable_matrix.shape[0], bool))


def shortest_logical(graph: Sector, pause: Callable[[], None]) -> Integers | None:
    """As errors. `None` if there is none. `pause` may end the search with an exception."""
    checks, best = graph.check_matrix, None
    boundary, degrees = checks.shape[0], np.diff(checks.indptr)
    padded = np.append(checks.indices, [boundary, boundary])
    ends = np.array(
        [np.where(degrees > k, padded[checks.indptr[:-1] + k], boundary) for k in (0, 1)]
    )
    for row in graph.observable_matrix.tocsr():
        flips = row.toarray()[0] == 1
        doubled, inner = _doubled(ends, flips, boundary), ends[1] != boundary
        # Every cycle passes the boundary, unless the rest of the graph joins a node's two copies.
        labels = connected_components(_doubled(ends[:, inner], flips[inner], boundary))[1]
        sources = np.unique(ends[0, flips & inner])
        for source in [boundary, *sources[labels[2 * sources] == labels[2 * sources + 1]]]:
            pause()
            limit = np.inf if best is None else len(best) - 1
            lengths, before, _ = dijkstra(
                doubled,
                indices=[2 * source],
                return_predecessors=True,
                unweighted=True,
                limit=limit,
                min_only=True,
            )
            if np.isfinite(lengths[node := 2 * source + 1]):
                best = []
                while node != 2 * source:
                    best.append(_edge_between(ends, flips, node, before[node]))
                    node = before[node]
    return None if best is None else graph.errors[best]


def _doubled(ends: Integers, flips: Bools, boundary: int) -> "scipy.sparse.csr_matrix[np.float64]":
    first, second = 2 * ends[0], 2 * ends[1] + flips
    rows = np.concatenate([first, first ^ 1, second, second ^ 1])
    columns = np.concatenate([second, second ^ 1, first, first ^ 1])
    return scipy.sparse.csr_matrix((np.ones(len(rows)), (rows, columns)), (2 * boundary + 2,) * 2)


def _edge_between(ends: Integers, flips: Bools, node: int, other: int) -> int:
    low, high = sorted([node // 2, other // 2])
    return int(np.argmax((ends[0] == low) & (ends[1] == high) & (flips == (node ^ other) & 1)))
