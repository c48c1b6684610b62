"""Hands a batch to the A* kernel."""

from collections import Counter

from ..._core import astar
from ...arrays import Bools, Packed, Selection
from ...interface.odds import Odds
from ...interface.one_by_one import OneByOne
from ...interface.solver import Answers, Corrections, Solver


class SearchSolver(Solver):
    takes_odds = True

    def __init__(self, kernel: astar.Search, one_by_one: OneByOne, *, needs_proof: bool) -> None:
        self._kernel, self._one_by_one = kernel, one_by_one
        self._needs_proof = needs_proof

    def solve(self, syndromes: Packed) -> Corrections:
        columns, trusted, proved = self.search(syndromes)
        return Corrections(columns=columns, gave_up=~(proved if self._needs_proof else trusted))

    def solve_weighted(self, syndromes: Packed, odds: Odds) -> Answers:
        return self._one_by_one.solve(syndromes, odds)

    @property
    def work(self) -> Counter[str]:
        return Counter(nodes=self._kernel.expansions)

    def search(self, syndromes: Packed) -> tuple[Selection, Bools, Bools]:
        """The columns, whether the search stands behind them, and whether none are lighter."""
        starts, columns, trusted, proved = self._kernel.solve(*Selection.of_bits(syndromes))
        return Selection(starts, columns), trusted, proved
