"""Takes matched edges to a given class, by the cheapest detours.

PyMatching's two interfaces can take different paths of equal weight, and so name different classes.
"""

from functools import reduce
from operator import xor

import numpy as np

from ..._core import detours
from ...arrays import Indices, Packed, Selection, extend_span, group_starts, members, remainder
from .graph import MatchingGraph
from .lifting import Lifter


class Rerouter:
    def __init__(self, graph: MatchingGraph, lifter: Lifter) -> None:
        boundary = graph.model.num_detectors
        ends = np.where(lifter.edge_ends < 0, boundary, lifter.edge_ends).astype(np.int32).ravel()
        arcs = np.argsort(ends, kind="stable").astype(np.int32)
        flips = [_in_one_word(graph.observables_of_edge[edge]) for edge in lifter.edges]
        self._flips = np.array(flips, dtype=np.uint64)
        partner_starts, partner_edge, partner_gain = lifter.partners()
        self._kernel = detours.Detours(
            arc_starts=group_starts(ends[arcs], boundary + 1),
            arc_target=ends[arcs ^ 1],
            arc_edge=arcs // 2,
            edge_node=ends[::2].copy(),
            edge_flips=self._flips,
            weights=lifter.edge_weights,
            partner_starts=partner_starts,
            partner_edge=partner_edge,
            partner_gain=partner_gain,
        )

    def reroute(self, edges: Selection, observables: Packed) -> Selection:
        """Each shot's edges, then those of its detours. An edge listed twice cancels."""
        lists = []
        for shot, row in enumerate(observables):
            matched = edges.of_shot(shot)
            wanted = _in_one_word(int.from_bytes(row.tobytes(), "little"))
            wanted ^= int(np.bitwise_xor.reduce(self._flips[matched]))
            found = self._kernel.find(matched, wanted) if wanted else {}
            lists.append(np.concatenate([matched, *_cheapest_sum(found, wanted)]))
        return Selection.of_lists(lists)


def _in_one_word(bits: int) -> int:
    """Observables 64 apart share a bit, so the caller checks the result."""
    return reduce(xor, (bits >> at & (1 << 64) - 1 for at in range(0, bits.bit_length(), 64)), 0)


def _cheapest_sum(found: dict[int, tuple[float, Indices]], wanted: int) -> list[Indices]:
    """Detours that together flip `wanted`, by elimination with the cheapest first."""
    # Each detour's flips sit above a bit that names it. Where the flips cancel, the names remain.
    order, span = sorted(found, key=lambda flips: found[flips][0]), dict[int, int]()
    for place, flips in enumerate(order):
        if (named := remainder(span, flips << len(order) | 1 << place)) >> len(order):
            extend_span(span, named)
    names = remainder(span, wanted << len(order)) & (1 << len(order)) - 1
    terms = [order[place] for place in members(names)]
    if wanted in found and found[wanted][0] <= sum(found[term][0] for term in terms):
        terms = [wanted]
    return [found[term][1] for term in sorted(terms)]
