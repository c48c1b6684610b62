"""Combines descents into a rate, an interval and warnings."""

import functools
import math
import operator
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy.special

from .descent import Descent
from .strata import Strata

_RISK = 0.025  # on each side of the interval
_RISK_OF_A_FALSE_ALARM = 0.001
# With this, the upper limit of a few lognormal runs holds about as often as it claims to.
_ALLOWANCE_FOR_SKEW = 2
_MOST_SEPARATION = 0.5
_MOST_LIFT = 3
_MOST_UNEVENNESS = 0.5
_MOST_UNEVEN_SHARE = 1 / 3
_MOST_SHARE_OF_ONE_RUN = 0.5


@dataclass(frozen=True, kw_only=True)
class Summary:
    """`rate` is NaN where only the bounds are known."""

    rate: float
    low: float
    high: float
    is_settled: bool
    """Whether the runs were large enough for their spread to mean what it says."""
    is_final: bool = False
    """Whether more effort would be in vain."""
    warnings: tuple[str, ...]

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
    strata = functools.reduce(operator.add, (descent.strata for descent in descents))
    finished = _without_pilots([descent for descent in descents if descent.rates])
    if not any(any(descent.rates) for descent in finished):
        return _bounds(descents, strata)
    # Weights are set by the effort, not by the spread, since low runs also have a low spread.
    shares = np.array([descent.effort for descent in finished], dtype=np.float64)
    shares /= shares.sum()
    rate = float(shares @ [np.mean(descent.rates) for descent in finished])
    low, high = _interval(finished, shares.tolist(), rate)
    missed = float(shares @ [descent.missed for descent in finished])
    is_settled = bool(shares @ list(map(_is_uneven, finished)) <= _MOST_UNEVEN_SHARE)
    warnings = _doubts_about_the_runs(finished, shares.tolist(), rate)
    if not is_settled:
        warnings.insert(
            0,
            "The runs disagree, or were too small to converge. Such runs are usually too low, so "
            "the rate may be many times higher than the interval says. Allow more time.",
        )
    is_final = is_settled and high / rate - 1 < missed / 2
    if is_final:
        warnings.append(
            f"The rate may be {missed:.0%} higher, for failures that the runs do not reach. The "
            "interval allows for that, so more time would hardly narrow it."
        )
    high *= 1 + missed
    if contradiction := _contradiction(strata, low, high):
        # The strata rest on no chain's mixing, so theirs are the limits to keep.
        rate, low, high = math.nan, strata.at_least(_RISK), strata.at_most(_RISK)
        warnings.append(contradiction)
        is_final = is_settled  # the two methods disagree, and not for lack of effort
    return Summary(
        rate=float(np.minimum(rate, 1)),
        low=min(low, 1.0),
        high=min(high, 1.0),
        is_settled=is_settled,
        is_final=is_final,
        warnings=tuple(warnings),
    )


def _contradiction(strata: Strata, low: float, high: float) -> str | None:
    opening = (
        f"Sampling by the number of faults contradicts annealing's interval of {low:.1e} to "
        f"{high:.1e}, so only its own bounds are given."
    )
    if strata.at_least(_RISK_OF_A_FALSE_ALARM) > high:
        fewest = int(np.flatnonzero(strata.failures)[0])
        return (
            f"{opening} It found failures of as few faults as {fewest}, where the decoder may "
            "have a blind spot."
        )
    if strata.at_most(_RISK_OF_A_FALSE_ALARM) < low:
        return f"{opening} Check that the decoder always gives the same answer to the same shot."
    return None


def _is_uneven(descent: Descent) -> bool:
    return descent.unevenness > _MOST_UNEVENNESS


def _without_pilots(descents: list[Descent]) -> list[Descent]:
    """Leaves out uneven descents once a clearly larger one is even, as they are usually too low."""
    largest = max((descent.effort for descent in descents if not _is_uneven(descent)), default=0)
    return [each for each in descents if not _is_uneven(each) or 2 * each.effort > largest]


def _interval(descents: list[Descent], shares: list[float], rate: float) -> tuple[float, float]:
    """Student's interval on a log scale, and wider above, since rare runs carry part of a mean."""
    variances, freedoms = [], []
    for descent, share in zip(descents, shares, strict=True):
        runs = np.array(descent.rates) / rate
        # Runs that agree to the last digit may still have missed something rare.
        variances.append(share**2 * max(runs.var(ddof=1) / len(runs), 0.25 / descent.effort))
        freedoms.append(len(runs) - 1)
    freedom = sum(variances) ** 2 / float(np.sum(np.square(variances) / freedoms))
    error = math.sqrt(sum(variances))
    reach = float(scipy.special.stdtrit(freedom, 1 - _RISK)) * error
    return rate * math.exp(-reach), rate * math.exp(reach * (1 + _ALLOWANCE_FOR_SKEW * error))


def _doubts_about_the_runs(descents: list[Descent], shares: list[float], rate: float) -> list[str]:
    doubts = []
    largest = max(
        share * max(descent.rates) / len(descent.rates) / rate
        for descent, share in zip(descents, shares, strict=True)
    )
    if largest > _MOST_SHARE_OF_ONE_RUN:
        doubts.append(
            f"The runs disagree: one of them makes up {largest:.0%} of the estimate, so the "
            "interval may be too narrow. Allow more time."
        )
    if np.dot(shares, [descent.separation for descent in descents]) > _MOST_SEPARATION:
        doubts.append(
            "The population did not mix: each run ended with its own kind of failure, so the "
            "rate may be higher than the interval says. Allow more time."
        )
    lift = math.exp(np.dot(shares, [math.log(descent.lift) for descent in descents]))
    if lift > _MOST_LIFT:
        doubts.append(
            f"Sampling around light logical operators contradicts annealing, and raised its rate "
            f"{lift:.2g} times. Failures around operators that were not found may be missing "
            "too, so read the estimate as a lower bound, or allow more time."
        )
    return doubts


def _bounds(descents: Sequence[Descent], strata: Strata) -> Summary:
    """From the shots at the real noise and from the strata, each with half of the risk."""
    shots = sum(descent.direct_shots for descent in descents)
    failures = sum(descent.direct_failures for descent in descents)
    risk = _RISK / 2
    low, high = strata.at_least(risk), strata.at_most(risk)
    if failures:
        low = max(low, float(scipy.special.betaincinv(failures, shots - failures + 1, risk)))
    if failures < shots:
        high = min(high, float(scipy.special.betaincinv(failures + 1, shots - failures, 1 - risk)))
    if any(descent.never_fails for descent in descents):
        reason = (
            "The decoder never or hardly ever failed, even with every error at even odds, so only "
            "bounds are known. Check that some set of errors flips an observable and no detector."
        )
    else:
        reason = "Time ran out before any run had finished, so only bounds are known. Allow more."
    return Summary(
        rate=math.nan, low=min(low, high), high=high, is_settled=False, warnings=(reason,)
    )
