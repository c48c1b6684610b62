"""Chooses, from the model alone, the order in which a sweep closes the detectors.

A sweep's cost follows the number of detectors that it has touched and not yet closed. Several
orders are tried on each connected part of the model, and the one with the fewest open is kept.
"""

import functools
import itertools
import threading
from collections.abc import Iterator
from typing import TypeAlias

import numpy as np
import scipy.sparse
from scipy.linalg import cho_solve_banded, cholesky_banded
from scipy.sparse.csgraph import breadth_first_order, connected_components, reverse_cuthill_mckee
from threadpoolctl import ThreadpoolController

from ...arrays import Bools, Floats, Indices, Integers
from ...problem.folding import FoldedModel

_Graph: TypeAlias = "scipy.sparse.csr_matrix[np.float64]"

_SMALL_PART = 8  # so few detectors are cheap in any order
_FEW_OPEN = 3  # an order this narrow ends the search
_MODES = 3  # one for each dimension of a circuit
_ITERATIONS = 30
_FAINTEST_LINK = 1e-6  # relative to the strongest; it keeps the Laplacian well conditioned
# Past either limit, the spectral orders would take too much memory or time.
_MOST_BAND_ENTRIES = 3e7
_MOST_OPERATIONS = 3e10

_thread_pools = functools.cache(ThreadpoolController)
_BLAS_LOCK = threading.Lock()  # two limits that overlap would not restore the user's own


def sweep_order(
    model: FoldedModel, *, stable_ties: bool = False, columns: Bools | None = None
) -> Indices:
    """Every detector once, one connected part after another. Only those `columns` are heeded.

    SciPy's banded order breaks ties by NumPy's unstable sort, which differs from CPU to CPU.
    `stable_ties` avoids that. Frontier does without, as that would change its released answers.
    """
    if not model.num_columns:
        return np.arange(model.num_detectors, dtype=np.int32)
    graph = _detector_graph(model, columns)
    _, parts = connected_components(graph, directed=False)
    order = np.argsort(parts, kind="stable").astype(np.int32)
    graph = _reordered(graph, order)
    sizes = np.bincount(parts)
    ends = np.cumsum(sizes)
    for part in np.flatnonzero(sizes > _SMALL_PART):
        span = slice(int(ends[part] - sizes[part]), int(ends[part]))
        coordinates = model.problem.listed.coordinates[order[span]]
        order[span] = order[span][_narrowest_order(graph[span, span], coordinates, stable_ties)]
    return order


def _detector_graph(model: FoldedModel, columns: Bools | None) -> _Graph:
    """Joins two detectors by the summed probability of the columns that fire both."""
    incidence, chances = model.check_matrix.astype(np.float64), model.probabilities
    if columns is not None and not columns.all():
        incidence, chances = incidence[:, columns], chances[columns]
    weighted = incidence.copy()
    weighted.data = np.repeat(chances, np.diff(incidence.indptr))
    return scipy.sparse.csr_matrix(weighted @ incidence.T)


def _reordered(graph: _Graph, order: Integers) -> _Graph:
    return graph[order, :][:, order]


def _narrowest_order(graph: _Graph, coordinates: Floats, stable_ties: bool) -> Integers:
    best: Integers = np.arange(graph.shape[0])
    fewest = _mean_open(graph, best)
    for order in _other_orders(graph, coordinates, stable_ties) if fewest > _FEW_OPEN else []:
        if (mean_open := _mean_open(graph, order)) < fewest:
            best, fewest = order, mean_open
        if fewest <= _FEW_OPEN:
            break
    # Forward should mean what the user's numbering suggests, which is mostly the flow of time.
    half = len(best) // 2
    return best if best[:half].sum() <= best[-half:].sum() else best[::-1]


def _mean_open(graph: _Graph, order: Integers) -> float:
    """Over both directions. A detector opens when the sweep reaches its first neighbour."""
    neighbours = np.argsort(order).astype(np.int32)[graph.indices]
    first = np.minimum.reduceat(neighbours, graph.indptr[:-1])
    last = np.maximum.reduceat(neighbours, graph.indptr[:-1])
    return float(np.mean(last - first)) / 2


def _other_orders(graph: _Graph, coordinates: Floats, stable_ties: bool) -> Iterator[Integers]:
    axes = np.flatnonzero(np.ptp(coordinates, axis=0))[:_MODES]
    if len(axes):
        for priority in itertools.permutations(axes):
            yield np.lexsort(coordinates[:, priority].T)
    graph.sort_indices()
    banded = _banded(graph) if stable_ties else reverse_cuthill_mckee(graph, symmetric_mode=True)
    yield banded
    # BLAS makes thousands of small calls here. On a busy machine its threads wait for each other in
    # every one, which has taken 14 s in place of 0.03 s.
    with _BLAS_LOCK, _thread_pools().limit(limits=1, user_api="blas"):
        modes = _lowest_modes(_reordered(graph, banded))
    if modes is None:
        return
    # The first mode is the Fiedler vector. In a square or a cube several modes tie with it, and it
    # may point in any direction, so their sums and differences are tried too.
    for mix in itertools.product((0, 1, -1), repeat=_MODES):
        if mix > (0,) * _MODES:
            # Symmetric detectors tie, and the last digits must not decide between them.
            heights = np.round(modes @ np.array(mix, dtype=np.float64), 7)
            yield banded[np.argsort(heights, kind="stable")]


def _banded(graph: _Graph) -> Integers:
    """Reverse Cuthill-McKee: breadth first, with the least linked detectors first, reversed."""
    by_degree = np.argsort(np.diff(graph.indptr), kind="stable")
    renumbered = _reordered(graph, by_degree)
    renumbered.sort_indices()
    return by_degree[breadth_first_order(renumbered, 0, return_predecessors=False)[::-1]]


def _lowest_modes(graph: _Graph) -> Floats | None:
    """The smoothest functions on a graph with a narrow band, each scaled to at most 1.

    Inverse iteration from a fixed start gives the same ones everywhere, even where an eigensolver
    would be free to mix equal eigenvalues.
    """
    size = graph.shape[0]
    links = scipy.sparse.triu(graph, k=1, format="coo")
    band = int(np.max(links.col - links.row))
    if size * band > _MOST_BAND_ENTRIES or size * band**2 > _MOST_OPERATIONS:
        return None
    weights = np.maximum(links.data / links.data.max(), _FAINTEST_LINK)
    degrees = np.bincount(links.row, weights, size) + np.bincount(links.col, weights, size)
    laplacian = np.zeros((band + 1, size), order="F")
    laplacian[band + links.row - links.col, links.col] = -weights
    laplacian[band] = degrees * (1 + 1e-11)  # without the excess it would be singular
    factor = cholesky_banded(laplacian, overwrite_ab=True, check_finite=False)
    # Weighing by degree keeps a mode from collapsing on one faintly linked detector.
    shares = (degrees / degrees.sum())[:, None]
    modes: Floats = np.random.RandomState(0).standard_normal((size, _MODES))
    for _ in range(_ITERATIONS):
        modes -= (shares * modes).sum(axis=0)
        modes = cho_solve_banded((factor, False), shares * modes, check_finite=False)
        modes -= (shares * modes).sum(axis=0)
        basis, triangle = np.linalg.qr(np.sqrt(shares) * modes)
        modes = basis * np.copysign(1, np.diag(triangle)) / np.sqrt(shares)
    scaled: Floats = modes / np.abs(modes).max(axis=0)
    return scaled
