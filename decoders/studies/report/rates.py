"""Error rates with their intervals, per shot and per round.

sinter has both formulas. But it sums likelihoods in float32, which narrows an interval from about
a million errors on, and its rate per round turns over where shots fail as often as guesses.
"""

import math

import sinter

LIKELIHOOD_FACTOR = 1000
"""An interval holds the rates that are within this factor of the likeliest, as in `sinter plot`."""


def rate_per_shot(*, shots: int, errors: int) -> sinter.Fit:
    best = errors / shots

    def is_likely(rate: float) -> bool:
        # As a ratio to the greatest likelihood, so that no large terms cancel.
        log_ratio = errors * math.log(rate / best) if errors else 0.0
        if errors < shots:
            log_ratio += (shots - errors) * (math.log1p(-rate) - math.log1p(-best))
        return log_ratio >= -math.log(LIKELIHOOD_FACTOR)

    def end_towards(outside: float) -> float:
        inside = best
        while (middle := (inside + outside) / 2) not in (inside, outside):
            inside, outside = (middle, outside) if is_likely(middle) else (inside, middle)
        return inside

    return sinter.Fit(low=end_towards(0.0), best=best, high=end_towards(1.0))


def failures_for(precision: float) -> float:
    """About how many sampled failures put a 95% interval within a factor of 1 + precision."""
    return (1.96 / max(math.log1p(precision), 1e-9)) ** 2


def guessing_rate(observables: float) -> float:
    """How often a shot fails once every observable is as good as a coin toss."""
    return 1 - math.pow(0.5, observables)


def rate_per_round(shot_rate: float, *, rounds: float, observables: float) -> float:
    """The chance that any observable flips in a round, if all flip alike and independently.

    No such chance makes shots fail more often than guesses, so the result stops at that rate.
    """
    if shot_rate >= guessing_rate(observables):
        return guessing_rate(observables)
    flip_per_shot = any_of(shot_rate, 1 / observables)
    flip_per_round = any_of(2 * flip_per_shot, 1 / rounds) / 2
    return any_of(flip_per_round, observables)


def least_rate_per_round(shot_rate: float, *, rounds: float, observables: float) -> float:
    """As `rate_per_round`, for the lower end of an interval.

    Shots that fail more often than guesses contradict that formula, as when `k` is missing. The
    bound then assumes only that a shot fails through a failure in some round.
    """
    if shot_rate >= guessing_rate(observables):
        return any_of(shot_rate, 1 / rounds)
    return rate_per_round(shot_rate, rounds=rounds, observables=observables)


def any_of(chance: float, tries: float) -> float:
    """1 - (1 - chance)^tries, without losing a small chance to rounding."""
    return 1.0 if chance >= 1 else -math.expm1(tries * math.log1p(-chance))
