"""The `custom_counts` in which a `GapSampler` reports, written and read back."""

import math
import re
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import numpy.typing as npt

from ..arrays import Bools, Floats
from ..interface.result import Status

# Users' statistics hold these keys, so they and the bins must never change.
TOP_DECIBELS = 100
_OUTCOMES = ("success", "failure")
_NO_GAP = "none"
_BIN_KEY = re.compile(rf"({'|'.join(_OUTCOMES)}):(-?\d{{1,3}}|inf|{_NO_GAP})")
_STATUS_KEYS = {Status.GAVE_UP: "gave_up", Status.IMPOSSIBLE: "impossible"}
DECIBELS_PER_NAT = 10 / math.log(10)


def count_gaps(gap: Floats, status: npt.NDArray[np.uint8], failed: Bools) -> Counter[str]:
    """A shot that was not solved has no gap that its decoder stands behind."""
    bins = np.floor(gap.clip(-TOP_DECIBELS, TOP_DECIBELS) * DECIBELS_PER_NAT)
    bins = np.where(gap == np.inf, np.inf, bins.clip(-TOP_DECIBELS, TOP_DECIBELS))
    bins[status != Status.SOLVED] = np.nan
    counts = Counter({key: int((status == value).sum()) for value, key in _STATUS_KEYS.items()})
    for outcome, shots in zip(_OUTCOMES, (~failed, failed), strict=True):
        for low, count in zip(*np.unique(bins[shots], return_counts=True), strict=True):
            name = _NO_GAP if np.isnan(low) else "inf" if low == np.inf else int(low)
            counts[f"{outcome}:{name}"] = int(count)
    return +counts  # without the zeros


def is_sure(gap: Floats, status: npt.NDArray[np.uint8], least_gap: float | None) -> Bools:
    """Which shots post-selection by a gap keeps. As in the histogram, unsolved ones have none."""
    if least_gap is None:
        return np.ones(len(gap), dtype=np.bool_)
    return np.asarray((gap >= least_gap) & (status == Status.SOLVED))


class GapBin(NamedTuple):
    decibels: float
    """The lower edge. Minus infinity for the shots without a gap, which are the least sure."""
    shots: int
    failures: int


@dataclass(frozen=True)
class GapHistogram:
    bins: list[GapBin]
    """From the least sure to the surest."""
    gave_up: int

    @classmethod
    def read(cls, custom_counts: Mapping[str, int]) -> "GapHistogram":
        shots: Counter[float] = Counter()
        failures: Counter[float] = Counter()
        for key, count in custom_counts.items():
            if count > 0 and (found := _BIN_KEY.fullmatch(key.lower())):
                decibels = -math.inf if found[2] == _NO_GAP else float(found[2])
                shots[decibels] += count
                failures[decibels] += count if found[1] == _OUTCOMES[1] else 0
        bins = [GapBin(low, shots[low], failures[low]) for low in sorted(shots)]
        return cls(bins, custom_counts.get(_STATUS_KEYS[Status.GAVE_UP], 0))

    @property
    def shots(self) -> int:
        return sum(each.shots for each in self.bins)

    @property
    def has_gaps(self) -> bool:
        return any(each.decibels > -math.inf for each in self.bins)

    def after_discards(self) -> list[GapBin]:
        """For each bin, the totals that are left if all the less sure bins are discarded."""
        left, shots, failures = [], 0, 0
        for each in reversed(self.bins):
            shots, failures = shots + each.shots, failures + each.failures
            left.append(GapBin(each.decibels, shots, failures))
        return left[::-1]


def promised_failure_rate(decibels: float) -> float:
    """1 / (1 + e^gap), for a gap in dB."""
    return 1 / (1 + math.exp(decibels / DECIBELS_PER_NAT))


def decibels_promising(failure_rate: float) -> float:
    return DECIBELS_PER_NAT * (math.log1p(-failure_rate) - math.log(failure_rate))
