"""Gathers the light logical operators from which walks start, and draws their contests.

A contest is a logical operator of which some columns are faults: see `cython_core/moves`.
"""

import math

import numpy as np

from ...arrays import Bools, Floats, Integers, Selection, column_pieces
from ...logicals.repeats import Repeats
from ...logicals.search import LogicalSearch
from ..faults import FaultModel
from ..judge import Judge

_MOST_KNOWN = 1 << 18


class ListedOperators:
    def __init__(self, model: FaultModel, operators: Selection) -> None:
        self._model, self.operators = model, model.lightest_distinct(operators, operators.size)

    def draw(self, count: int, random: np.random.Generator) -> tuple[Selection, Floats]:
        """With weights such that, in the mean, every operator has the weight 1."""
        weights = fault_weights(self._model, self.operators)
        guesses = np.exp(weights.min() - weights)
        chances = chances_of(guesses + 1e-300, self.operators.sizes)
        rows = random.choice(len(chances), count, p=chances)
        return self.operators.take(rows), 1 / (count * chances[rows])


class KnownOperators(ListedOperators):
    """What the search has found, with its copies in the other rounds."""

    def __init__(self, model: FaultModel) -> None:
        super().__init__(model, Selection.of_lists([]))
        self._search, self._repeats, self.ranges = LogicalSearch(model), Repeats(model), 0
        self.is_old: Bools = np.zeros(0, dtype=np.bool_)
        """Whether the first half of the search found it."""

    def double(self, judge: Judge, random: np.random.Generator) -> None:
        """Searches as many ranges of detectors again."""
        found, old, identities = [], self.operators, self._model.identities
        for _ in range(max(self.ranges, 2)):
            judge.check_the_time()
            found.append(self._search.find(random))
        both = Selection.stacked([old, self.with_copies(Selection.stacked(found))])
        self.operators, self.ranges = (
            self._model.lightest_distinct(both, _MOST_KNOWN),
            self.ranges + len(found),
        )
        self.is_old = np.isin(identities(self.operators), identities(old))

    def with_copies(self, operators: Selection) -> Selection:
        return self._repeats.with_copies(self._model.lightest_distinct(operators, _MOST_KNOWN))


def fault_weights(model: FaultModel, operators: Selection) -> Floats:
    """A guess at the weight of each one's heavier half. An odd number of columns has no middle."""
    weights, sizes = operators.sum_of(model.weights), operators.sizes
    heaviest = np.maximum.reduceat(model.weights[operators.members], operators.starts[:-1])
    return np.asarray(np.maximum(weights / 2 * (1 + sizes % 2 / sizes), heaviest))


def chances_of(masses: Floats, halvings: Integers) -> Floats:
    """In what proportion to draw. A third of the draws are shared out by the number of halvings.

    A promise is halved about once for each column, whether or not the code gives cause for it. So
    long operators may cause most failures with a tiny share of the mass, as beside a floor.
    """
    if not masses.any():
        return masses
    totals = np.bincount(halvings, masses, 1) / masses.sum()
    shares = np.sqrt(totals * np.exp2(np.arange(len(totals)) - len(totals)))
    boosts = shares / shares.sum() / np.maximum(totals, 1e-300)
    return np.asarray(masses / masses.sum() * (2 + boosts[halvings]) / 3)


def with_sides(
    model: FaultModel, drawn: Selection, random: np.random.Generator
) -> tuple[Selection, Floats]:
    """A random contest of each operator, with a mass whose mean is that of all its contests."""
    # The columns at a post-selected detector take one side, which keeps it quiet.
    entries = Selection.of_columns(model.check_matrix).take(drawn.members)
    entries = entries.keeping(model.postselect[entries.members])
    owners = drawn.shot_of_each_member()
    spots = owners[entries.shot_of_each_member()] * len(model.postselect) + entries.members
    spots = np.unique(spots, return_inverse=True)[1].astype(np.int32)
    pieces = column_pieces(Selection(entries.starts, spots))
    sides = random.integers(2, size=len(pieces), dtype=np.int32)[pieces]
    contests = Selection(drawn.starts, 2 * drawn.members + sides)
    choices = np.bincount(owners[np.unique(pieces, return_index=True)[1]], minlength=drawn.size)
    return contests, np.exp(model.moves(random).weigh(*contests)[1] + choices * math.log(2))


def faults_in(contests: Selection) -> Selection:
    faults = contests.keeping(contests.members % 2 == 1)
    return Selection(faults.starts, faults.members // 2)
