"""Decides whether another descent is needed, and how large it should be."""

import math
from collections.abc import Sequence

from .descent import LEAST_EFFORT, MOST_EFFORT, Descent
from .summary import summarize

DEFAULT_PRECISION = 0.3
DEFAULT_SECONDS = 600

_MOST_GROWTH = 4  # a small descent says little about how large the next must be
_MARGIN = 1.2
_SHARE_OF_TIME = 0.65  # a descent that overruns is lost, and a larger one is slower for its size


def next_effort(descents: Sequence[Descent], *, precision: float, seconds: float) -> int | None:
    """None if the work is over. The `seconds` that remain matter only where they are too few."""
    if not descents:
        return LEAST_EFFORT
    summary = summarize(descents)
    finished = [descent for descent in descents if descent.rates]
    # Nothing has failed, or the floors contradict the rest, and a far larger descent agrees.
    is_in_vain = math.isnan(summary.rate) and len(finished) > 2
    if summary.is_within(precision) or is_in_vain:
        return None
    if not finished:
        # Another try needs clearly more time than the one that ran out.
        has_time = seconds > 1.5 * max(descent.seconds for descent in descents)
        return LEAST_EFFORT if has_time else None
    spent = sum(descent.effort for descent in finished)
    # Few large descents are better than many small ones, whose runs are more skewed.
    missing = missing_effort(descents, precision=precision) or math.inf
    wanted = min(max(missing, spent), _MOST_GROWTH * spent, MOST_EFFORT)
    largest = max(finished, key=lambda descent: descent.effort)
    pace = max(largest.seconds - largest.seconds_setting_up, 1e-6) / largest.effort
    affordable = _SHARE_OF_TIME * seconds / pace
    if affordable < max(LEAST_EFFORT, largest.effort / 4):
        return None
    # An uneven descent is outweighed only by one of twice its size, which must still fit after it.
    is_last = affordable < (1.5 if summary.is_settled else 3) * wanted
    return int(min(affordable, MOST_EFFORT) if is_last else max(wanted, LEAST_EFFORT))


def missing_effort(descents: Sequence[Descent], *, precision: float) -> int | None:
    """About how much more would reach the precision. None until the runs are fit to tell."""
    if not descents or not (summary := summarize(descents)).is_settled:
        return None
    spent = sum(descent.effort for descent in descents if descent.rates)
    ratio = min(math.log(summary.factor) / math.log1p(precision), 1e6)
    return max(math.ceil(spent * (_MARGIN * ratio**2 - 1)), 1)
