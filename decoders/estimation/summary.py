"""Combines descents into a rate, an interval, a budget and warnings."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import scipy.special

from ..arrays import Floats
from .descent import MOST_UNEVENNESS, Descent

_RISK = 0.025  # on each side of the interval
# With this, the upper limit of a few lognormal runs holds about as often as it claims to.
_ALLOWANCE_FOR_SKEW = 2
_NOTABLE_EXCLUSION = 0.1


@dataclass(frozen=True, kw_only=True)
class Summary:
    """`rate` is NaN where only the bounds are known."""

    rate: float
    low: float
    high: float
    discard_rate: float
    is_settled: bool
    """Whether the runs were large enough for their spread to mean what it says."""
    warnings: tuple[str, ...]
    budget: dict[str, tuple[float, float]] = field(default_factory=dict)
    """For each kind of noise, the largest first: its budget, and how far its interval reaches."""

    def is_within(self, precision: float) -> bool:
        return self.is_settled and self.factor <= 1 + precision

    @property
    def factor(self) -> float:
        """By which the farther end of the interval differs from the rate."""
        if not (self.low > 0 and self.rate > 0):
            return math.inf
        return max(self.high / self.rate, self.rate / self.low)


def summarize(descents: Sequence[Descent]) -> Summary:
    """Takes at least one descent."""
    at_least, at_most = max(d.at_least for d in descents), min(d.at_most for d in descents)
    sampled = [descent for descent in descents if descent.discard_rate is not None]
    total = sum(descent.effort for descent in sampled) or math.nan
    discard_rate = sum(descent.effort * (descent.discard_rate or 0) for descent in sampled) / total
    finished = _without_pilots([descent for descent in descents if descent.rates])
    if not any(any(descent.rates) for descent in finished):
        reason = "Time ran out before any run had finished, so only bounds are known. Allow more."
        if finished:
            reason = (
                "The decoder never or hardly ever failed, even at a far higher noise, so only "
                "bounds are known. Check that some set of errors flips an observable unseen."
            )
        return Summary(
            rate=math.nan,
            low=min(at_least, at_most),
            high=at_most,
            discard_rate=discard_rate,
            is_settled=False,
            warnings=(reason,),
        )
    # Weights are set by the effort, not by the spread, since low runs also have a low spread.
    shares = np.array([descent.effort for descent in finished], dtype=np.float64)
    shares /= shares.sum()
    runs = np.array([descent.rates for descent in finished])
    rate = float(shares @ runs.mean(axis=1))
    # Eight runs can agree by luck, and even exactly while they all miss something rare.
    least = [max(min(each.unevenness, 1) / 16, 0.1 / each.effort) for each in finished]
    error, reach = _reach(runs / rate, shares, least)
    missed = float(shares @ [descent.missed for descent in finished])
    low, high = rate / math.exp(reach), rate * math.exp(reach * (1 + _ALLOWANCE_FOR_SKEW * error))
    high, warnings = high * (1 + missed), []
    is_one_run = (shares[:, None] * runs).max() / runs.shape[1] > rate / 2
    if is_one_run or missed > 1 or shares @ [_is_uneven(each) for each in finished] > 1 / 3:
        warnings.append(
            "The runs disagree, or were too small to converge. Such runs are usually too low, so "
            "the rate may be many times higher than the interval says. Allow more time."
        )
    if at_least > high:
        warnings.append(
            f"Sets of up to three faults alone give a rate of {at_least:.1e}, against an estimate "
            f"of {rate:.1e}. The decoder may have a blind spot: look at the failures."
        )
        rate, low, high = math.nan, at_least, max(at_most, at_least)
    is_settled = not warnings
    ratio = shares @ [descent.exclusion for descent in finished]
    if abs(ratio - 1) > _NOTABLE_EXCLUSION:
        warnings.append(
            "The circuit has errors that exclude each other, as in heralded noise, Pauli channels "
            "or ELSE_CORRELATED_ERROR. Its model takes them as independent, and the estimate is "
            f"for that model. The circuit's own rate may be about {ratio:.2f} times this one."
        )
    return Summary(
        rate=float(np.minimum(rate, 1)),
        low=min(low, 1.0),
        high=min(high, 1.0),
        discard_rate=discard_rate,
        is_settled=is_settled,
        warnings=tuple(warnings),
        budget=_budget(finished, shares, runs),
    )


def _budget(
    descents: list[Descent], shares: Floats, runs: Floats
) -> dict[str, tuple[float, float]]:
    budget, rate = {}, shares @ runs.mean(axis=1)
    for place, kind in enumerate(descents[0].kinds):
        parts = np.array([descent.budgets[place] for descent in descents]) / rate
        mean = float(shares @ parts.mean(axis=1))
        budget[kind] = mean, _reach(parts - mean * runs / rate, shares, 1e-12)[1]
    return dict(sorted(budget.items(), key=lambda item: -item[1][0]))


def _is_uneven(descent: Descent) -> bool:
    return descent.unevenness > MOST_UNEVENNESS


def _without_pilots(descents: list[Descent]) -> list[Descent]:
    """Leaves out uneven descents once a clearly larger one is even, as they are usually too low."""
    largest = max((descent.effort for descent in descents if not _is_uneven(descent)), default=0)
    return [each for each in descents if not _is_uneven(each) or 2 * each.effort > largest]


def _reach(runs: Floats, shares: Floats, least: list[float] | float) -> tuple[float, float]:
    """The standard error of the weighted mean of descents by runs, and Student's half interval."""
    variances = shares**2 * np.maximum(runs.var(axis=1, ddof=1) / runs.shape[1], least)
    freedom = (runs.shape[1] - 1) * variances.sum() ** 2 / (variances @ variances)
    error = math.sqrt(variances.sum())
    return error, float(scipy.special.stdtrit(freedom, 1 - _RISK)) * error
