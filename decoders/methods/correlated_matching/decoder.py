"""Two-pass correlated matching on PyMatching."""

from dataclasses import dataclass

from ...interface.decoder import Decoder
from ...problem.folding import FoldedModel
from .graph import MatchingGraph
from .solver import MatchingSolver


@dataclass(frozen=True, kw_only=True)
class CorrelatedMatching(Decoder):
    """Minimum-weight matching that uses correlations. The fastest, for surface-like codes.

    It takes any model whose errors split into edges, decomposed or not, and refuses the rest. The
    matcher is Higgott and Gidney's PyMatching, arXiv:2303.15933.
    """

    keeps_edges = True

    def build_solver(self, model: FoldedModel) -> MatchingSolver:
        return MatchingSolver(MatchingGraph(model))
