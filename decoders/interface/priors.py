"""Decodes shots that each bring their own probabilities of the model's errors."""

import hashlib
import threading
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from .._core import priors
from ..arrays import Bools, Floats, Integers, Packed, Selection, ShotMatrix, binary_matrix, unpack
from ..problem.decoding_problem import DecodingProblem
from ..problem.folding import weights_of
from ..problem.shot_probabilities import ShotProbabilities, open_problem
from .odds import ChangedOdds, Odds, odds_of_shot
from .result import Decoded, Status, gathered
from .route import Outcome, Route
from .threads import SHOTS_PER_BLOCK

_ODDS_PER_PIECE = 1 << 20  # so that they stay in the processor's cache
_MOST_ODDS = 1 << 27

_Piece = tuple[Integers, Decoded]


class PriorDecoder:
    """Hands the odds to a solver that takes them. Any other is compiled again for each shot."""

    def __init__(self, route: Route, route_for: Callable[[DecodingProblem], Route]) -> None:
        self._problem, self._route_for = route.model.problem, route_for
        self._usual = self._problem.listed.probabilities
        self._route = route
        if _takes_odds(route) and (opened := open_problem(self._problem)) is not self._problem:
            self._route = route_for(opened)
        opened = self._route.model.problem
        self._merger = priors.Merger(opened.column_of_error, len(opened.probabilities), self._usual)
        self._merger_lock = threading.Lock()

    def decode(self, packed: Packed, given: ShotProbabilities) -> Decoded:
        left: Integers = np.arange(len(packed))
        pieces = [(left[:0], self._route.decode(packed[:0]))]
        if _takes_odds(self._route) and self._route.model.num_columns:
            is_left = np.zeros(len(packed), dtype=np.bool_)
            with self._merger_lock:
                pieces += self._with_odds(packed, given, is_left)
            left = left[is_left]
        return gathered([*pieces, *self._compiled_again(packed, given, left)])

    def _compiled_again(
        self, packed: Packed, given: ShotProbabilities, shots: Integers
    ) -> Iterator[_Piece]:
        alike = defaultdict(list)
        for shot in shots.tolist():
            alike[hashlib.sha256(given.of_shot(shot).data).digest()].append(shot)
        for group in alike.values():
            listed = replace(self._problem.listed, probabilities=given.of_shot(group[0]))
            route = self._route_for(DecodingProblem.from_listed(listed))
            yield np.array(group), route.decode(packed[group])

    def _with_odds(
        self, packed: Packed, given: ShotProbabilities, is_left: Bools
    ) -> Iterator[_Piece]:
        """Marks the shots that may have no correction without the columns that they rule out."""
        width = len(self._route.model.problem.probabilities)
        blocks = max(int(_ODDS_PER_PIECE / (SHOTS_PER_BLOCK * width * given.share)), 1)
        size = min(SHOTS_PER_BLOCK * blocks * self._route.solver.threads, _MOST_ODDS // width or 1)
        buffer = np.empty((min(size, len(packed)), width))  # its pages cost nothing until used
        for first in range(0, len(packed), size):
            shots = slice(first, min(first + size, len(packed)))
            given.load_into(self._merger, shots)
            decoded, is_left[shots] = self._piece(packed[shots], buffer[: shots.stop - first])
            yield np.arange(first, shots.stop), decoded

    def _merged(self, buffer: Floats) -> tuple[Odds, Selection]:
        """The loaded shots' odds of each column, and the columns that are likelier than not."""
        if changed := self._merger.changed_odds():
            starts, columns, odds = changed
            usual = np.asarray(self._merger.usual_odds)
            none = Selection(np.zeros_like(starts), columns[:0])
            return ChangedOdds(usual, Selection(starts, columns), odds), none
        return buffer, Selection(*self._merger.write_odds(buffer))

    def _piece(self, packed: Packed, buffer: Floats) -> tuple[Decoded, Bools]:
        model, solver = self._route.model, self._route.solver
        odds, presumed = self._merged(buffer)
        outcome = self._route.run(
            lambda syndromes: solver.solve_weighted(syndromes, odds),
            packed ^ presumed.xor_of(model.problem.check_matrix),
        )
        observables = outcome.observables ^ presumed.xor_of(model.problem.observable_matrix)
        observables[outcome.status == Status.IMPOSSIBLE] = 0
        is_left = outcome.status == Status.GAVE_UP
        for shot in np.flatnonzero(is_left).tolist():
            is_left[shot] = not odds_of_shot(odds, shot).all()
        errors, weight = None, np.full(len(packed), np.nan)
        if outcome.columns is not None:
            chosen = outcome.columns._replace(
                members=model.problem_columns[outcome.columns.members]
            )
            errors, weight, is_ruled_out = self._errors_of(outcome, presumed, chosen)
            is_left |= is_ruled_out
            if len(presumed.members):  # a correction may also undo a column that is certain
                is_certain = self._merger.describe(*chosen)[1] == 1
                is_left[chosen.shot_of_each_member()[is_certain]] = True
        decoded = Decoded(
            observables=unpack(observables, model.num_observables),
            status=outcome.status,
            errors=errors,
            weight=weight,
            gap=outcome.gap,
        )
        return decoded, is_left

    def _errors_of(
        self, outcome: Outcome, presumed: Selection, chosen: Selection
    ) -> tuple[ShotMatrix, Floats, Bools]:
        """Each presumed column has happened, unless the solver chose it to undo that.

        It also tells which corrections need a column that their shot rules out.
        """
        shots = np.concatenate([chosen.shot_of_each_member(), presumed.shot_of_each_member()])
        columns, kept = np.concatenate([chosen.members, presumed.members]), outcome.explained[shots]
        shape = (len(self._route.model.problem.probabilities), len(outcome.explained))
        matrix = binary_matrix(columns[kept], shots[kept], shape)
        happened = Selection(matrix.indptr.astype(np.int64), matrix.indices.astype(np.int32))
        likeliest, chances = self._merger.describe(*happened)
        errors = ShotMatrix(
            (matrix.data, likeliest, matrix.indptr), shape=(shape[1], len(self._usual))
        )
        errors.sort_indices()
        totals = np.bincount(happened.shot_of_each_member(), weights_of(chances), shape[1])
        is_ruled_out = np.zeros(shape[1], dtype=np.bool_)
        is_ruled_out[happened.shot_of_each_member()[chances == 0]] = True
        return errors, np.where(outcome.explained, totals, np.nan), is_ruled_out


def _takes_odds(route: Route) -> bool:
    """Not where gauges were multiplied out, since a shot may give them other probabilities."""
    return route.solver.takes_odds and not route.reduction.gauge_free
