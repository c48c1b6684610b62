"""Matches shots to edges, and lifts those to the lightest columns that they stand for."""

from collections.abc import Iterator, Sequence
from functools import reduce
from itertools import islice
from operator import xor
from typing import Any

import numpy as np

from .._core import lifting
from ..arrays import Bools, Indices, Offsets, Selection
from ..problem.edges import Edge, partitions
from .graph import MatchingGraph

# Far above any real weight, so that an edge which never happens alone is always paired up.
_UNREAL_WEIGHT = 1e5
_MAX_SPLITS_PER_COLUMN = 32


class Lifter:
    def __init__(self, graph: MatchingGraph) -> None:
        edges = sorted(graph.observables_of_edge)
        index_of_edge = {edge: index for index, edge in enumerate(edges)}
        weights = np.append(graph.model.weights, _UNREAL_WEIGHT)
        edge_column = np.full(len(edges), -1, dtype=np.int32)
        split_column, split_lists = [], []
        for column, split in _splits(graph):
            indices = [index_of_edge[edge] for edge in split]
            if len(split) > 1:
                split_column.append(column)
                split_lists.append(indices)
            elif weights[column] < weights[edge_column[indices[0]]]:
                edge_column[indices[0]] = column

        splits = Selection.of_lists(split_lists)
        owner = splits.shot_of_each_member()
        replaced = np.bincount(owner, weights[edge_column[splits.members]], len(split_lists))
        gains = replaced - weights[np.array(split_column, dtype=np.int32)]
        uses = np.lexsort((-gains[owner], splits.members))
        uses = uses[gains[owner[uses]] > 0]
        self._kernel = lifting.Lifter(
            edge_starts=_starts([edge[0] for edge in edges], graph.model.num_detectors),
            edge_ends=np.array([(*edge, -1)[1] for edge in edges], dtype=np.int32),
            edge_column=edge_column,
            split_starts=splits.starts.astype(np.int32),
            split_edges=splits.members,
            split_column=np.array(split_column, dtype=np.int32),
            split_gain=gains,
            use_starts=_starts(splits.members[uses], len(edges)),
            use_split=owner[uses].astype(np.int32),
        )

    def explain(self, matcher: Any, syndromes: Bools) -> Selection:
        """A shot is left partly unexplained if it needs an edge that never happens alone."""
        match = matcher.decode_to_edges_array
        return self.lift([match(row, enable_correlations=True) for row in syndromes.view(np.uint8)])

    def lift(self, matchings: Sequence[Offsets]) -> Selection:
        starts = np.cumsum([0, *map(len, matchings)], dtype=np.int64)
        pairs = np.concatenate([np.zeros((0, 2), dtype=np.int64), *matchings])
        return Selection(*self._kernel.lift(starts, pairs))


def _splits(graph: MatchingGraph) -> Iterator[tuple[int, tuple[Edge, ...]]]:
    """Each column with every set of edges that can stand for it, not only the one matched on."""
    observables = graph.observables_of_edge
    found = {
        (error.column, tuple(sorted(edge for edge, _ in error.parts)))
        for error in graph.split.errors
    }
    for column, (detectors, flipped) in enumerate(graph.split.columns):
        for split in islice(partitions(detectors, observables), _MAX_SPLITS_PER_COLUMN):
            keeps_class = reduce(xor, map(observables.__getitem__, split)) == flipped
            if keeps_class or not graph.decides_the_class:
                found.add((column, tuple(split)))
    return iter(sorted(found))


def _starts(sorted_values: Any, count: int) -> Indices:
    return np.searchsorted(sorted_values, np.arange(count + 1)).astype(np.int32)
