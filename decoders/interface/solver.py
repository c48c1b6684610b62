"""The contract between the shared shot handling and each decoding method."""

import abc
import dataclasses
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from ..arrays import Bools, Floats, Packed, Selection
from .odds import Odds


@dataclass(frozen=True, kw_only=True)
class Corrections:
    """The answers of a solver that finds a correction: columns that fire the shot's detectors."""

    columns: Selection
    """Distinct columns of the folded model. After giving up they may explain only a part."""
    gave_up: Bools
    gap: Floats | None = None
    best_guess: Packed | None = None
    """Observables for the shots left unexplained, if there are better ones than the columns'."""


@dataclass(frozen=True, kw_only=True)
class Predictions:
    """The answers of a solver that names only the observables, in the folded model."""

    observables: Packed
    gave_up: Bools
    gap: Floats | None = None


@dataclass(frozen=True, kw_only=True)
class CheckedPredictions(Predictions):
    """For shots that nothing has checked before, since they were never whole in one place."""

    is_impossible: Bools


Answers: TypeAlias = Corrections | Predictions


def joined(pieces: Sequence[Answers]) -> Answers:
    """Every field is per shot, and is either given for all pieces or for none."""
    fields: dict[str, Any] = {}
    for field in dataclasses.fields(pieces[0]):
        values = [getattr(piece, field.name) for piece in pieces]
        if isinstance(values[0], Selection):
            fields[field.name] = Selection.stacked(values)
        elif any(value is not None for value in values):
            fields[field.name] = np.concatenate(values)
    return dataclasses.replace(pieces[0], **fields)


class Progress(abc.ABC):
    """How far a solver has come with shots whose detectors arrive in order."""

    @property
    @abc.abstractmethod
    def settled(self) -> int:
        """How many of the first detectors it has explained for good."""

    @property
    @abc.abstractmethod
    def observables(self) -> Packed:
        """The flips of that explanation."""

    @property
    @abc.abstractmethod
    def wanted(self) -> range:
        """It reads no detector before the start again, and can go on once it has the last."""

    @abc.abstractmethod
    def advance(self, events: Packed, first: int = 0, end: int | None = None) -> None:
        """The events are of the detectors from `first` to `end`. Without an end, it finishes."""

    @abc.abstractmethod
    def predictions(self) -> CheckedPredictions:
        """Once it has finished."""


class Solver(abc.ABC):
    """Decodes shots of one folded model.

    Every syndrome that it gets has a correction. A batch may be empty, and so may the model.
    Only one thread calls it at a time. An exception must leave it fit for the next call.
    """

    takes_odds = False
    """Whether it has `solve_weighted`."""
    threads = 1

    @abc.abstractmethod
    def solve(self, syndromes: Packed) -> Answers: ...

    def predict(self, syndromes: Packed) -> Answers:
        """The observables and gaps of `solve`, for a solver that is faster without the rest."""
        return self.solve(syndromes)

    def solve_weighted(self, syndromes: Packed, odds: Odds) -> Answers:
        """As `solve`, with odds from 0 to 1 for each shot and each column of the model's problem.

        The batch is not empty. A shot that has no correction but through a column of odds 0 must be
        given up, or be given such a correction.
        """
        raise NotImplementedError

    def progress(self, num_shots: int) -> Progress | None:
        """For a solver that can settle the start of a shot before its end, as `predict` would.

        What it returns may be used at the same time as the solver.
        """
        return None

    @property
    def work(self) -> Counter[str]:
        """The steps taken on all shots so far, by kind, with those of the solvers that it calls.

        The benchmark holds each kind to its baseline, and fails a solver that counts nothing.
        """
        return Counter()
