"""Hands a batch to the sweep kernel."""

from collections import Counter

from ..._core import frontier
from ...arrays import Packed, Selection
from ...interface.odds import Odds
from ...interface.one_by_one import OneByOne
from ...interface.solver import Answers, Predictions, Solver
from .layout import SweepLayout
from .report import FinalList


class SweepSolver(Solver):
    takes_odds = True

    def __init__(self, kernel: frontier.Sweeper, layout: SweepLayout, one_by_one: OneByOne) -> None:
        self._kernel, self._layout, self._one_by_one = kernel, layout, one_by_one

    def solve(self, syndromes: Packed, final_lists: list[FinalList] | None = None) -> Predictions:
        """Also appends what survived of each shot to `final_lists`, if that is given."""
        fired = Selection.of_bits(syndromes)
        classes, gap, gave_up, lists = self._kernel.solve(*fired, final_lists is not None)
        if final_lists is not None:
            final_lists += [
                FinalList(self._layout.packed(words), log_masses, mean_states, peak_states)
                for words, log_masses, mean_states, peak_states in lists
            ]
        return Predictions(observables=self._layout.packed(classes), gave_up=gave_up, gap=gap)

    def solve_weighted(self, syndromes: Packed, odds: Odds) -> Answers:
        return self._one_by_one.solve(syndromes, odds)

    @property
    def work(self) -> Counter[str]:
        return Counter(states=self._kernel.states_kept)
