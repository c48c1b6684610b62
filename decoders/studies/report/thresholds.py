"""Gathers the curves that should share a threshold, and says what the fit found."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.special

from .points import SIZE_KEYS, Point, curves_over_size
from .scaling_fit import NoCrossing, Samples, fit_crossing

_LEAST_COUNT = 5  # of failures, and of successes. With fewer, a logit is far from normal


@dataclass(frozen=True, kw_only=True)
class Threshold:
    """A finite-size fit to the rates per shot of one family and decoder."""

    family: str
    """The metadata's `c`."""
    decoder: str
    """The decoder's name."""
    metadata: dict[str, Any]
    """What its points have in common."""
    p: float | None
    """The threshold. `None` if the curves do not cross or the fit is poor."""
    low: float | None
    """The lower end of its 95% bootstrap interval."""
    high: float | None
    """The upper end."""
    remark: str
    """What the number rests on, or why there is none."""

    def __str__(self) -> str:
        if self.p is None or self.low is None or self.high is None:
            return f"No threshold. {self.remark}"
        # One decimal finer than the interval is wide, and the ends rounded outwards.
        width = max(100 * (self.high - self.low), 1e-6 * self.p)
        decimals = max(1 - math.floor(math.log10(width)), 0)
        scale = 100 * 10**decimals
        ends = math.floor(self.low * scale) / scale, math.ceil(self.high * scale) / scale
        best, low, high = (f"{value:.{decimals}%}" for value in (self.p, *ends))
        return f"Threshold {best} ({low} to {high}). {self.remark}"


def thresholds_of(points: Sequence[Point], seed: int = 0) -> list[tuple[Threshold, list[Point]]]:
    """Each with its points. A curve's random numbers do not depend on the other curves."""
    curves = curves_over_size((point for point in points if point.number("p")), also="p")
    return [(_threshold(curve, seed), curve) for curve in curves.values()]


def is_a_sweep(points: Sequence[Point]) -> bool:
    """Whether they were meant to show a threshold, so that a table should say why they do not."""
    sizes, strengths = ({*map(get, points)} for get in (_size, lambda point: point.number("p")))
    return len(sizes) > 1 and len(strengths) > 2


def _threshold(points: list[Point], seed: int) -> Threshold:
    first = points[0]
    common = set.intersection(*({*point.labels()} for point in points))
    metadata = {key: first.metadata[key] for key in first.metadata if first.label(key) in common}
    names: dict[str, Any] = {"decoder": first.stats.decoder, "metadata": metadata}
    names["family"] = str(first.metadata.get("c", ""))
    try:
        found = fit_crossing(_samples(points), np.random.default_rng(seed))
    except NoCrossing as reason:
        return Threshold(**names, p=None, low=None, high=None, remark=str(reason))
    sizes = [f"{size if first.number('d') else size**2:g}" for size in found.sizes]
    remark = f"From {'d' if first.number('d') else 'q'} = {', '.join(sizes)}."
    if found.drift == "proved":
        remark += " Their crossings drift, so it is extrapolated to large codes."
    elif found.drift == "unknown":
        remark += " These counts cannot show whether the crossing drifts in larger codes."
    best, low, high = map(math.exp, found[:3])
    return Threshold(**names, p=best, low=low, high=high, remark=remark)


def _samples(points: list[Point]) -> Samples:
    if len({bool(point.number("d")) for point in points}) > 1 or not all(map(_size, points)):
        raise NoCrossing("It needs d, or else q, in the metadata of every point.")
    if len({point.observables for point in points}) > 1:
        raise NoCrossing("The codes differ in their numbers of observables.")
    codes = {tuple(point.label(key) for key in SIZE_KEYS) for point in points}
    if len(codes) > len({*map(_size, points)}):
        raise NoCrossing("Different codes have the same size. Fit one family at a time.")
    rows = []
    for point in points:
        failures, rate = point.stats.errors, point.shot_rate
        successes, place = point.kept - failures, (math.log(point.metadata["p"]), _size(point))
        if point.is_estimated and not point.warnings and 0 < rate.low < rate.high < 1:
            low, best, high = scipy.special.logit([rate.low, rate.best, rate.high])
            rows.append((*place, best, (high - low) / (2 * 1.96)))
        elif min(failures, successes) >= _LEAST_COUNT:
            deviation = math.sqrt(1 / failures + 1 / successes)
            rows.append((*place, math.log(failures / successes), deviation))
    return Samples(*np.array(rows).reshape(-1, 4).T)


def _size(point: Point) -> float:
    return point.number("d") or math.sqrt(point.number("q") or 0)
