"""One descent: several independent runs of every stage, with their checks.

A descent is the unit of work. What it found is plain numbers, which can be sent between processes,
stored, and combined with those of any other descent of the same question.

Each stage makes a `Claim`. Floors answer for the failures that hold a core, contests for the others
that lie near light operators, and annealing for the rest. Their sum has the true rate as its mean.
"""

import contextlib
import time
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..arrays import Floats, Selection
from ..deadline import OutOfTime, interrupted_at
from ..exceptions import SinterkitError
from .annealing.cooling import anneal
from .annealing.start import Start, find_start
from .budget.exclusion import Exclusion
from .budget.shares import Budgeting
from .contests.known import KnownOperators
from .contests.stage import ContestStage
from .floors.stage import FloorStage
from .judge import Judge
from .population import NO_CLAIM, RUNS, Claim, Population
from .question import Question

REVISION = 3
"""Rises when descents stop being comparable with earlier ones."""

LEAST_EFFORT = 256
"""*Effort* sizes every stage. A descent decodes a few dozen shots for each unit."""

MOST_EFFORT = 1 << 17  # which bounds the memory
MOST_UNEVENNESS = 0.5
_MOST_FAILURES_KEPT = 10_000
_MOST_UNCLAIMED = 0.1  # of annealing's failures. With more, it needs the whole effort


@dataclass(frozen=True, kw_only=True)
class Descent:
    """Rates and bounds are per kept shot. `Claim` describes the checks."""

    effort: int
    rates: tuple[float, ...] = ()
    """One for each run. Empty if time ran out."""
    unevenness: float = 0
    missed: float = 0
    at_least: float = 0
    at_most: float = 1
    discard_rate: float | None = None
    kinds: tuple[str, ...] = ()
    budgets: tuple[tuple[float, ...], ...] = ()
    """For each kind of noise and each run: its budget times its rate."""
    exclusion: float = 1
    """Roughly the circuit's rate over the model's, in which no errors exclude each other."""
    shots: int = 0
    seconds: float = 0
    seconds_setting_up: float = 0
    """The part of `seconds` that the next descent in the same process will not need."""


class Estimator:
    """Makes descents. `failures` holds the likeliest of the failures that they ended with."""

    def __init__(self, question: Question) -> None:
        self._question, self.model = question, question.fault_model()
        self.failures = Selection.of_lists([])
        self._judge = Judge(question.decoder, question.dem, self.model, question.least_gap)
        self._starts: list[Start | None] = []
        self._least_effort_to_anneal, self._gains_by_contests = 0, True

    @cached_property
    def _stages(self) -> tuple[ContestStage, FloorStage]:
        known = KnownOperators(self.model)
        return ContestStage(self._judge, self._question.dem, known), FloorStage(self._judge, known)

    @cached_property
    def _noise(self) -> tuple[Budgeting, Exclusion]:
        given = self._question.circuit or self._question.dem
        return Budgeting(self.model, given), Exclusion(self.model, given)

    def descend(self, effort: int, random: np.random.Generator, deadline: float) -> Descent:
        """The deadline is a reading of `time.monotonic`."""
        began = ready = time.monotonic()
        judge, shots, descent = self._judge, self._judge.shots, Descent(effort=effort)
        judge.deadline = deadline
        with contextlib.suppress(OutOfTime), interrupted_at(deadline):
            kept, shares_kept = self._kept_shots(effort, random)
            descent, floors = (
                replace(descent, discard_rate=1 - float(shares_kept.mean())),
                self._stages[1],
            )
            floors.decode_singles()
            descent = self._bounded(descent)
            budgeting, exclusion = self._noise
            self._starts = self._starts or [find_start(judge, random)]
            ready = time.monotonic()
            claim = self._all_claims(effort, random)
            self._keep(claim.population.failures.faults)
            budgets = budgeting.of_runs(claim.population, kept) / shares_kept
            descent = replace(
                self._bounded(descent),
                rates=tuple((claim.population.rates() / shares_kept).tolist()),
                unevenness=claim.unevenness,
                missed=claim.missed,
                kinds=budgeting.kinds,
                budgets=tuple(map(tuple, budgets.tolist())),
                exclusion=exclusion.ratio(claim.population),
            )
        shots, seconds = judge.shots - shots, time.monotonic() - began
        return replace(descent, shots=shots, seconds=seconds, seconds_setting_up=ready - began)

    def _all_claims(self, effort: int, random: np.random.Generator) -> Claim:
        (contests, floors), (start,) = self._stages, self._starts
        if start and not start.boost:
            return anneal(self._judge, start, effort, random)  # which is then direct sampling
        claim = contests.claim(effort, random) if self._gains_by_contests else NO_CLAIM
        try:
            claim = self._with_annealing(claim, start, effort, random)
            floor = floors.claim(effort, claim.population.rates().mean(), random)
        except OutOfTime:
            if effort > LEAST_EFFORT or claim is NO_CLAIM:
                raise
            return claim._replace(unevenness=1)  # with its warning, that is better than nothing
        rest = floor.unclaimed(claim.population)
        both = Population.stacked([floor.population, rest])
        share = _share(rest, both)
        unevenness, missed = floor.unevenness + share * claim.unevenness, share * claim.missed
        # A search that still finds so much may lack several times more, as on the gross code.
        return Claim(both, NO_CLAIM.unclaimed, max(unevenness, float(missed > 1 / 4)), missed)

    def _with_annealing(
        self, claim: Claim, start: Start | None, effort: int, random: np.random.Generator
    ) -> Claim:
        """A small annealing is enough to show that the contests answer for nearly everything."""
        if effort < self._least_effort_to_anneal and claim is not NO_CLAIM:
            return claim
        whole = min(effort * self._judge.thrift, MOST_EFFORT)
        for own_effort in [whole] if claim is NO_CLAIM else [effort // 16, whole]:
            annealed = anneal(self._judge, start, own_effort, random)
            scouts = annealed.population
            if claim is not NO_CLAIM:
                scouts = scouts.resampled(max(min(own_effort, effort) // 32, 2), random)
            left = claim.unclaimed(scouts)
            if (unclaimed := left.size / max(scouts.size, 1)) <= _MOST_UNCLAIMED:
                break
        both = Population.stacked([claim.population, left])
        # A weak decoder's failures are mostly its own, and naming them takes longer than annealing.
        self._gains_by_contests &= self._judge.sees_corrections or unclaimed < 1 / 4
        unevenness = min(annealed.unevenness, MOST_UNEVENNESS * unclaimed / _MOST_UNCLAIMED)
        unevenness = max(unevenness, _share(claim.population, both) * claim.unevenness)
        # Annealing is seldom too high, so it has then seen what the contests wrongly claimed.
        ratio = np.median(annealed.population.rates()) / max(both.rates().mean(), 1e-300)
        unevenness += max(ratio - 2, 0)
        share = max(_share(annealed.population, both), 1e-300)
        if not left.size and share < 1e-6:
            # The nats by which it falls short shrink no faster than its effort grows.
            self._least_effort_to_anneal = int(-2 * np.log(share)) * effort
        # Once it is even and finds as much, it also stands for the operators that are not known.
        missed = claim.missed + unclaimed
        if annealed.unevenness <= MOST_UNEVENNESS:
            missed = claim.missed * (ratio < 1 / 2)
        return Claim(both, NO_CLAIM.unclaimed, float(unevenness), float(missed))

    def _kept_shots(
        self, effort: int, random: np.random.Generator
    ) -> tuple[Selection | None, Floats]:
        """A sample of the shots that post-selection keeps, and each run's share of those."""
        model, kept, shots = self.model, [], 0
        needs_decoding = self._judge.least_gap is not None
        if not (model.postselect.any() or needs_decoding):
            return None, np.ones(RUNS)
        moves, counts = model.moves(random), np.zeros(RUNS)
        batch = RUNS * (
            1 + (1 << 18) // int(model.probabilities.sum() + len(model.postselect) / 64 + 8) // RUNS
        )
        batch, wanted = (min(batch, 1024), 8) if needs_decoding else (batch, 64)
        while counts.sum() < wanted * min(effort, 4096) and shots < 1024 * batch:
            self._judge.check_the_time()
            drawn = Selection(*moves.sample(batch))
            rows = self._judge.kept(drawn)
            kept.append(drawn.take(rows))
            counts, shots = counts + np.bincount(rows % RUNS, minlength=RUNS), shots + batch
        if counts.min() < RUNS:
            raise SinterkitError(
                f"Post-selection kept only {counts.sum():.0f} of {shots:,} shots, which is too few "
                "for a rate per kept shot. Post-select fewer detectors, or lower the noise."
            )
        return Selection.stacked(kept), counts * RUNS / shots

    def _bounded(self, descent: Descent) -> Descent:
        floors, kept = self._stages[1], 1 - (descent.discard_rate or 0)
        self._keep(floors.cores)
        bounds = min(floors.at_least / kept, 1), min(floors.at_most / kept, 1)
        return replace(descent, at_least=float(bounds[0]), at_most=float(bounds[1]))

    def _keep(self, failures: Selection) -> None:
        both = Selection.stacked([self.failures, failures])
        self.failures = self.model.lightest_distinct(both, _MOST_FAILURES_KEPT)


def _share(part: Population, whole: Population) -> float:
    return float(part.masses.sum() / whole.masses.sum()) if whole.masses.any() else 1.0
