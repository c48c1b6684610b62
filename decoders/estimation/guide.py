"""Lets a cheap decoder do the annealing for a dear one.

Annealing decodes almost nothing but close calls, on which an accurate decoder spends the most. A
*guide* is a cheaper decoder that fails on much the same shots. Its failures at the real noise are
the anchor for the real decoder's excursions. A poor guide costs time, and adds no bias.
"""

import time
from typing import NamedTuple

import numpy as np
import sinter
import stim

from ..exceptions import SinterkitError
from ..methods.cascade.decoder import Cascade, DraftCascade
from ..methods.correlated_matching.decoder import CorrelatedMatching
from ..methods.frontier.decoder import Frontier
from ..methods.integer_program.decoder import IntegerProgram
from ..methods.libra.decoder import Libra
from ..methods.tesseract.decoder import Tesseract
from .annealer import Annealed, Annealer
from .direct import DirectSampler, Start
from .faults import FaultModel, probabilities_of
from .judge import Judge
from .known_operators import KnownOperators
from .population import Population

# Other decoders have many failures of their own, which no guide would find.
_NEAR_OPTIMAL = (Cascade, Frontier, IntegerProgram, Libra, Tesseract)
_FEWEST_FAULTS = 25  # in a shot at the start. With fewer, there are few stages and all are cheap.
_SHARE_OF_TIME = 0.85


class SharedFailures(NamedTuple):
    """The anchor: sets on which the guide fails too."""

    guide: Judge
    of_guide: Population

    def failures(self, judge: Judge, random: np.random.Generator, shots: int) -> Population:
        return self.of_guide.resampled(shots, random).failing_for(judge)

    def outside(self, population: Population) -> Population:
        is_outside = np.ones(population.size, dtype=np.bool_)
        is_outside[self.guide.failures(population.failures.faults)[0]] = False
        return population.where(is_outside)


def gains_by_a_guide(decoder: sinter.Decoder, model: FaultModel, start: Start) -> bool:
    faults = float(probabilities_of(model.raised(start.boost)).sum())
    return isinstance(decoder, _NEAR_OPTIMAL) and faults >= _FEWEST_FAULTS


class Guide:
    def __init__(
        self, dem: stim.DetectorErrorModel, model: FaultModel, operators: KnownOperators
    ) -> None:
        try:
            self.judge, self.effort_per_unit = Judge(CorrelatedMatching(), dem, model), 16
        except SinterkitError:  # the errors do not split into edges
            self.judge, self.effort_per_unit = Judge(DraftCascade(), dem, model), 4
        self._model = model
        self._annealer = Annealer(model, self.judge, operators)
        self._start: Start | None = None

    def anneal(self, effort: int, random: np.random.Generator, deadline: float) -> Annealed | None:
        """Leaves some time before the deadline. None if the guide has no use for annealing."""
        now = time.monotonic()
        self.judge.deadline = now + _SHARE_OF_TIME * (deadline - now)
        self._start = self._start or DirectSampler(self._model, self.judge).find_start()
        if self._start is None or not self._start.boost:
            return None
        annealed = self._annealer.anneal(self._start, effort, random)
        self.judge.deadline = deadline
        return annealed
