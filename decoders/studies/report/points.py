"""Turns counts into error rates, groups them into curves, and estimates Λ."""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import sinter

from ...confidence.gap_counts import GapHistogram
from ...exceptions import SinterkitError
from ...files.text import printable
from ..estimates_file import EstimateLine
from ..metadata import LOGICAL_QUBITS, with_plain_case
from .rates import (
    any_of,
    failures_for,
    guessing_rate,
    least_rate_per_round,
    rate_per_round,
    rate_per_shot,
)
from .units import WORDS, Unit

SIZE_KEYS = ("code", "d", "r", "q", "k", LOGICAL_QUBITS)

Labels = tuple[tuple[str, str], ...]


@dataclass(frozen=True, eq=False)
class Point:
    stats: sinter.TaskStats
    metadata: dict[str, Any]
    estimate: EstimateLine | None = None
    wanted_unit: Unit | None = None

    def number(self, key: str) -> float | None:
        value = self.metadata.get(key)
        is_number = isinstance(value, int | float) and not isinstance(value, bool)
        return value if is_number and value is not None and 0 < value < math.inf else None

    @property
    def family(self) -> str:
        return self.label("c")[1]

    @property
    def decoder(self) -> str:
        return printable(self.stats.decoder)

    @property
    def kept(self) -> int:
        return int(self.stats.shots - self.stats.discards)

    @property
    def discarded(self) -> str:
        """The share, which shows as none or all only if it is."""
        share = self.stats.discards / self.stats.shots
        nearest = min(share, 1 - share) or 1
        return f"{share:.{max(1, -1 - math.floor(math.log10(nearest)))}%}"

    @property
    def rounds(self) -> float:
        """Where the metadata has no `r`, a rate is per shot."""
        return self.number("r") or 1

    @property
    def observables(self) -> float:
        return self.number("k") or 1

    @property
    def logical_qubits(self) -> float:
        """Our code-capacity circuits observe both bases of each under depolarizing noise."""
        has_both = self.family.endswith("_capacity") and self.label("noise")[1] == "depolarizing"
        usual = max(self.observables / 2, 1) if has_both else self.observables
        return self.number(LOGICAL_QUBITS) or usual

    @property
    def seconds_per_shot(self) -> float:
        return float(self.stats.seconds / self.stats.shots)

    @property
    def unit(self) -> Unit:
        return (self.wanted_unit or "round") if self.number("r") else "shot"

    @property
    def unit_in_words(self) -> str:
        return "kept shot" if self.unit == "shot" and self.stats.discards else WORDS[self.unit]

    @cached_property
    def sampled_rate(self) -> sinter.Fit:
        """The chance that any observable fails, among the shots not discarded."""
        if not self.kept:
            return sinter.Fit(low=0, best=None, high=1)
        return rate_per_shot(shots=self.kept, errors=self.stats.errors)

    @cached_property
    def is_estimated(self) -> bool:
        """Whether the rate is the estimate's, which it is unless the shots say more."""
        estimate = self.estimate
        if estimate is None or estimate.rate is None:
            return False
        if self.stats.errors and self._contradicts_its_estimate():
            return False
        return bool(self.stats.errors < failures_for(estimate.high / estimate.rate - 1))

    @property
    def shot_rate(self) -> sinter.Fit:
        if self.estimate is None or not self.is_estimated:
            return self.sampled_rate
        return sinter.Fit(low=self.estimate.low, best=self.estimate.rate, high=self.estimate.high)

    @property
    def warnings(self) -> list[str]:
        """About the estimate, unless more shots have made it needless."""
        if self.estimate is None:
            return []
        if self._contradicts_its_estimate():
            return [
                f"Direct sampling contradicts the estimate of {self.estimate.low:.1e} to "
                f"{self.estimate.high:.1e} per shot.",
                *self.estimate.warnings,
            ]
        is_needless = self.estimate.rate is not None and not self.is_estimated
        return [] if is_needless else list(map(printable, self.estimate.warnings))

    def _contradicts_its_estimate(self) -> bool:
        assert self.estimate is not None
        sampled = self.sampled_rate
        return bool(sampled.low > self.estimate.high or sampled.high < self.estimate.low)

    @property
    def is_saturated(self) -> bool:
        """Whether the failures cannot be told from those of guessing, or are even more."""
        return bool(self.stats.errors and self.shot_rate.high >= guessing_rate(self.observables))

    @cached_property
    def rate(self) -> sinter.Fit:
        """In its unit."""
        if self.unit == "shot" or not self.kept:
            return self.shot_rate
        if self.unit == "round":
            return self.round_rate
        low, best, high = (
            value and any_of(value, 1 / self.logical_qubits)
            for value in (self.round_rate.low, self.round_rate.best, self.round_rate.high)
        )
        return sinter.Fit(low=low, best=best, high=high)

    @cached_property
    def round_rate(self) -> sinter.Fit:
        """The same chance in one round. Of a saturated point's many rounds, only `low` is known."""
        shot_rate = self.shot_rate
        if self.rounds == 1:
            return shot_rate
        sizes = {"rounds": self.rounds, "observables": self.observables}
        low = least_rate_per_round(shot_rate.low, **sizes)
        if self.is_saturated:
            return sinter.Fit(low=low, best=None, high=None)
        best, high = (rate_per_round(rate, **sizes) for rate in (shot_rate.best, shot_rate.high))
        return sinter.Fit(low=low, best=best, high=high)

    @cached_property
    def gaps(self) -> GapHistogram:
        """Empty unless a `GapSampler` took the shots."""
        return GapHistogram.read(self.stats.custom_counts)

    @property
    def has_partial_gaps(self) -> bool:
        """As after plain sinter resumed a decoder's statistics with a sampler of the same name."""
        return self.gaps.shots not in (0, self.kept)

    def label(self, key: str) -> tuple[str, str]:
        """Fit to show. A number loses the rounding that arithmetic leaves in its last digits."""
        value = self.metadata.get(key, "")
        plain = float(f"{value:.14g}") if isinstance(value, float) else value
        return printable(key), printable(str(plain))

    def labels(self, *, without: Sequence[str] = ()) -> Labels:
        return tuple(sorted(self.label(key) for key in self.metadata if key not in without))


def points_of(
    all_stats: Iterable[sinter.TaskStats],
    estimates: Iterable[EstimateLine] = (),
    unit: Unit | None = None,
) -> list[Point]:
    """Those with a shot. Different circuits with equal metadata get an `id`."""
    latest = {line.strong_id: line for line in estimates}
    points = [Point(s, metadata_of(s), latest.get(s.strong_id), unit) for s in all_stats if s.shots]
    for point in points:
        for key in ("r", "k"):
            if key in point.metadata and point.number(key) is None:
                raise SinterkitError(
                    f"The metadata {point.stats.json_metadata} needs a positive number for {key}, "
                    "as r counts the rounds and k the observables. Correct it or remove it."
                )
    namesakes = Counter((point.stats.decoder, point.labels()) for point in points)
    for point in points:
        if namesakes[point.stats.decoder, point.labels()] > 1:
            point.metadata["id"] = point.stats.strong_id[:8]
    return points


def metadata_of(stats: sinter.TaskStats) -> dict[str, Any]:
    if isinstance(stats.json_metadata, dict):
        return with_plain_case(stats.json_metadata)
    return {} if stats.json_metadata is None else {"c": str(stats.json_metadata)}


def curves_over_size(
    points: Iterable[Point], also: str | None = None
) -> dict[tuple[str, Labels], list[Point]]:
    """Points that differ only in their code's size or that key, by decoder and common labels."""
    curves: dict[tuple[str, Labels], list[Point]] = {}
    free = [*SIZE_KEYS, *filter(None, [also])]
    groups = sinter.group_by(points, key=lambda point: point.labels(without=free))
    for labels, group in groups.items():
        rounds_label = _rounds_label(group)
        for point in group:
            key = (point.decoder, labels + rounds_label(point))
            curves.setdefault(key, []).append(point)
    return curves


def own_labels(curves: Sequence[Sequence[Point]]) -> list[list[str]]:
    """For each curve, what all its points have and some other curve's lack, as `key=value`."""
    shared = [set.intersection(*({*point.labels()} for point in curve)) for curve in curves]
    everywhere = set.intersection(*shared) if shared else set()
    return [[f"{key}={value}" for key, value in sorted(each - everywhere)] for each in shared]


def _rounds_label(points: Sequence[Point]) -> Callable[[Point], Labels]:
    """Rounds may grow along a curve. Only where one code has several do they tell curves apart."""

    def fixed(point: Point) -> Labels:
        return (("r", f"{point.rounds:g}"),)

    def scaled(point: Point) -> Labels:
        distance = point.number("d")
        return (("r", f"{point.rounds / distance:g}d"),) if distance else fixed(point)

    if len({(point.stats.decoder, point.labels(without=["r"])) for point in points}) == len(points):
        return lambda point: ()
    return min(fixed, scaled, key=lambda label: len(set(map(label, points))))


def suppression_factors(points: Iterable[Point]) -> dict[Point, sinter.Fit]:
    """Λ, the factor by which the rate falls when d grows by 2, from the next smaller distance.

    Codes with different numbers of observables are not compared, and nor are saturated points.
    Where the larger code never failed, only `low` is known.
    """
    factors = {}
    for curve in curves_over_size(points).values():
        sized = [(point, d) for point in curve if (d := point.number("d")) and point.number("r")]
        for point, distance in sized:
            smaller = [
                (other, d)
                for other, d in sized
                if d < distance and other.observables == point.observables
            ]
            if smaller:
                before, its_distance = max(smaller, key=lambda pair: pair[1])
                if before.shot_rate.best and not (before.is_saturated or point.is_saturated):
                    power = 2 / (distance - its_distance)
                    factors[point] = _ratio(before.round_rate, point.round_rate, power)
    return factors


def _ratio(above: sinter.Fit, below: sinter.Fit, power: float) -> sinter.Fit:
    if not below.best:
        return sinter.Fit(low=(above.low / below.high) ** power, best=None, high=None)

    def spread(larger: float, smaller: float) -> float:
        return math.log(larger / smaller) if smaller else math.inf

    # The two rates are independent, so their intervals' widths add in quadrature.
    down = math.hypot(spread(above.best, above.low), spread(below.high, below.best))
    up = math.hypot(spread(above.high, above.best), spread(below.best, below.low))
    best = (above.best / below.best) ** power
    return sinter.Fit(
        low=best * math.exp(-power * down), best=best, high=best * math.exp(power * up)
    )
