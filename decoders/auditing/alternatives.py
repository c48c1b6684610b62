"""Finds other corrections of a failed shot, with the help of its true error, and weighs them.

A failure is *avoidable* if the decoder's correction has a piece that flips an observable and is
clearly heavier than an alternative. The true error only guides the search. Every alternative is a
correction of the same shot, and is weighed on the real model, so the verdict is a proof.
"""

import numpy as np

from ..arrays import Indices, Selection, binary_matrix, column_pieces, product
from ..methods.cascade.search_solver import PreparedSearch, SearchSolver
from ..problem.folding import FoldedModel

CLEARLY_HEAVIER = 1.0  # in nats. Nearer than this, the number of corrections may rightly decide.
_FAVOURS = (1, 0.75, 0.5, 0.25)  # what the weights of the true errors are multiplied by


class Alternatives:
    def __init__(self, model: FoldedModel) -> None:
        self._model = model
        self._search = PreparedSearch(model, "fast")
        self._solver = SearchSolver(self._search, searches_all=True)

    def of(self, truth: Indices) -> list[Indices]:
        """The true error, and what the cascade finds as that is favoured more and more."""
        syndrome = Selection.of_lists([truth]).xor_of(self._model.check_matrix)
        found = [truth]
        for favour in _FAVOURS:
            weights = self._model.weights.copy()
            weights[truth] *= favour
            self._search.reweigh(weights)
            columns = self._solver.solve(syndrome).columns
            if self._model.is_explained(syndrome, columns)[0]:
                found.append(columns.members)
        return found


def logical_excess(model: FoldedModel, correction: Indices, alternative: Indices) -> float:
    """The most by which a piece of their difference that flips an observable lightens the first.

    A piece is a set of the differing columns that is connected by detectors. It fires none.
    """
    differing = np.setxor1d(correction, alternative)
    if not len(differing):
        return -np.inf
    pieces = column_pieces(Selection.of_columns(model.check_matrix).take(differing))
    count = int(pieces.max()) + 1
    signs = np.where(np.isin(differing, correction), 1, -1)
    excess = np.bincount(pieces, signs * model.weights[differing], count)
    by_piece = binary_matrix(np.arange(len(pieces)), pieces, (len(pieces), count))
    flips = product(model.observable_matrix[:, differing], by_piece)
    return float(excess[np.diff(flips.indptr) > 0].max(initial=-np.inf))
