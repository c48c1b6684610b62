"""One descent: several independent runs from a raised noise to the real one, with their checks.

A descent is the unit of work. What it found is plain numbers, which can be sent between processes,
stored, and combined with those of any other descent of the same model and decoder.
"""

import contextlib
import time
from dataclasses import dataclass

import numpy as np
import sinter
import stim

from ..arrays import Selection
from ..exceptions import SinterkitError
from ..methods.cascade.decoder import Cascade
from ..problem.decoding_problem import DecodingProblem
from .annealer import Annealed, Annealer
from .direct import DirectSampler, Start
from .faults import FaultModel
from .guide import Guide, SharedFailures, gains_by_a_guide
from .judge import Judge, OutOfTime
from .known_operators import MOST_OPERATORS, KnownOperators
from .promising import Survey
from .strata import Strata, sample_strata, share_out

LEAST_EFFORT = 256
"""*Effort* is the number of moves in each stage of a descent, over all its members."""

MOST_EFFORT = 1 << 18  # which bounds the memory
_MOST_FAILURES_KEPT = 10_000
_SHARE_FOR_STRATA = 0.2  # of the shots
_SHOTS_FOR_A_BOUND = 1 << 14
_SHARE_BESIDE_A_GUIDE = 1 / 32  # of the effort
_LEAST_EFFORT_BESIDE_A_GUIDE = 64
_SHOTS_TO_CROSS = 6  # from the guide to the decoder, for each unit of effort
_SHOTS_FOR_CONTESTS = 12  # likewise
# Nearer to threshold, annealing has few stages, and failures have too many long operators.
_LEAST_BOOST_FOR_WALKS = 1.3
_UNEVEN_WALKS = 8  # so that a descent is even once its walks are as good as 16 equal ones
_CAUTION = 2  # capture and recapture guesses low, since some operators are harder to find


@dataclass(frozen=True, kw_only=True)
class Descent:
    effort: int
    rates: tuple[float, ...]
    """One for each run. Empty if time ran out, or if there were no failures to start from."""
    lift: float
    """The factor by which direct draws around logical operators corrected the population."""
    separation: float
    """See `Population.separation`."""
    unevenness: float
    """See `Annealing.unevenness`."""
    missed: float = 0.0
    """By what share the rate may be higher, for failures that the runs are known not to reach."""
    never_fails: bool
    strata: Strata
    direct_shots: int
    direct_failures: int
    shots: int
    seconds: float
    seconds_setting_up: float
    """The part of `seconds` that the next descent in the same process will not need."""


class Estimator:
    """Makes descents. `failures` holds the likeliest of the failures that they ended with."""

    def __init__(self, dem: stim.DetectorErrorModel, decoder: sinter.Decoder) -> None:
        self.model = FaultModel(DecodingProblem.from_dem(dem))
        _check_that_shots_can_fail(self.model, dem)
        self.failures = Selection.of_lists([])
        self._dem, self._decoder = dem, decoder
        self._judge = Judge(decoder, dem, self.model)
        self._operators = KnownOperators(self.model)
        self._annealer = Annealer(self.model, self._judge, self._operators)
        self._survey = Survey(self.model, self._operators)
        self._guide: Guide | None = None
        self._stand_in: Judge | None = None
        self._start: Start | None = None
        self._effort_so_far = 0

    def descend(self, effort: int, random: np.random.Generator, deadline: float) -> Descent:
        """The deadline is a reading of `time.monotonic`."""
        began = ready = time.monotonic()
        shots_before, own_shots_before = self._shots(), self._judge.shots
        self._judge.deadline = deadline
        self.model.moves.seed(int(random.integers(1 << 63)))
        direct, strata = DirectSampler(self.model, self._judge), Strata.of(self.model)
        found, never_fails = None, False
        try:
            start = self._start = self._start or direct.find_start()
            if start and start.boost:
                self._prepare(start, random)
            ready = time.monotonic()
            if start is None:
                never_fails = True
                strata = self._stratify(_SHOTS_FOR_A_BOUND, 1e-30, random)
            elif not start.boost:
                found = Annealed(direct.population(start, wanted=effort // 4), share_of_effort=1)
            else:
                found = self._anneal(start, effort, random)
                shots = int(_SHARE_FOR_STRATA * (self._judge.shots - own_shots_before))
                least_mass = max(found.population.rates().mean() / 20, 1e-300)
                strata = self._stratify(shots, least_mass, random)
        except OutOfTime:
            pass
        if found:
            self._keep(found.population.failures.faults)
        return Descent(
            effort=max(int(effort * found.share_of_effort), 1) if found else effort,
            rates=tuple(found.population.rates().tolist()) if found else (),
            lift=found.lift if found else 1.0,
            separation=found.population.separation(self.model.weights) if found else 0.0,
            unevenness=found.unevenness if found else 0.0,
            missed=found.missed if found else 0.0,
            never_fails=never_fails,
            strata=strata,
            direct_shots=direct.shots,
            direct_failures=direct.failures,
            shots=self._shots() - shots_before,
            seconds=time.monotonic() - began,
            seconds_setting_up=ready - began,
        )

    def _shots(self) -> int:
        judges = [self._judge, self._stand_in, self._guide.judge if self._guide else None]
        return sum(judge.shots for judge in judges if judge)

    def _prepare(self, start: Start, random: np.random.Generator) -> None:
        if not gains_by_a_guide(self._decoder, self.model, start):
            return
        if start.boost >= _LEAST_BOOST_FOR_WALKS:
            self._survey.extend(random, self._judge.deadline)
        if not self._survey.suits:
            self._guide = self._guide or Guide(self._dem, self.model, self._operators)
        elif not self._judge.sees_corrections:
            self._stand_in = self._stand_in or Judge(Cascade(), self._dem, self.model)
            self._stand_in.deadline = self._judge.deadline

    def _anneal(self, start: Start, effort: int, random: np.random.Generator) -> Annealed:
        now = time.monotonic()
        self._effort_so_far += effort
        self._operators.extend(
            random,
            most_ranges=self._effort_so_far // 8,
            capacity=min(32 * self._effort_so_far, MOST_OPERATORS),
            until=now + (self._judge.deadline - now) / 4,
        )
        if not (self._survey.suits or self._guide):
            return self._annealer.anneal(start, effort, random)
        # The decoder's own annealing is then small, and only provides scouts.
        own_effort = max(int(_SHARE_BESIDE_A_GUIDE * effort), _LEAST_EFFORT_BESIDE_A_GUIDE)
        own = self._annealer.anneal(start, own_effort, random, excursions=False)
        with contextlib.suppress(OutOfTime):
            extend = self._by_walks if self._survey.suits else self._by_guide
            if found := extend(own, effort, random):
                return found
        return own._replace(share_of_effort=own.share_of_effort * own_effort / effort)

    def _by_walks(self, own: Annealed, effort: int, random: np.random.Generator) -> Annealed | None:
        if not (anchor := self._survey.anchor(effort, random, self._judge.deadline)):
            return None
        anchor = anchor._replace(stand_in=self._stand_in)
        extended = self._annealer.anchored(own, anchor, _SHOTS_FOR_CONTESTS * effort, random)
        return Annealed(
            extended.population,
            share_of_effort=1,
            unevenness=max(_UNEVEN_WALKS / anchor.walks.effective_number, 2 * extended.unfinished),
            missed=_CAUTION * self._survey.missed + extended.unfinished,
        )

    def _by_guide(self, own: Annealed, effort: int, random: np.random.Generator) -> Annealed | None:
        assert self._guide is not None
        guide_effort = min(self._guide.effort_per_unit * effort, MOST_EFFORT)
        if not (guided := self._guide.anneal(guide_effort, random, self._judge.deadline)):
            return None
        anchor = SharedFailures(self._guide.judge, guided.population)
        both = own.after(self._annealer.anchored(own, anchor, _SHOTS_TO_CROSS * effort, random))
        return Annealed(
            both.population,
            guided.share_of_effort,
            lift=max(guided.lift, both.lift),
            unevenness=max(guided.unevenness, both.unevenness),
        )

    def _stratify(self, shots: int, least_mass: float, random: np.random.Generator) -> Strata:
        shares = share_out(self.model, shots, least_mass=least_mass)
        strata, failures = sample_strata(self.model, self._judge, shares, random)
        self._keep(failures)
        return strata

    def _keep(self, failures: Selection) -> None:
        both = Selection.stacked([self.failures, failures])
        self.failures = self.model.lightest_distinct(both, _MOST_FAILURES_KEPT)


def _check_that_shots_can_fail(model: FaultModel, dem: stim.DetectorErrorModel) -> None:
    if not dem.num_observables:
        raise SinterkitError(
            "The model has no observables, so no shot can fail. Add OBSERVABLE_INCLUDE to the "
            "circuit."
        )
    if not model.num_columns:
        raise SinterkitError(
            "The model has no noise that flips a detector or an observable at random, so there is "
            "no rate to estimate. Add noise to the circuit."
        )
