"""Draws what the gaps are worth: failures after discarding, and failures against the gap."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import sinter
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

from ...confidence.gap_counts import (
    TOP_DECIBELS,
    GapHistogram,
    decibels_promising,
    promised_failure_rate,
)
from .curve_styles import decoder_styles, line_style
from .panels import MOST_PANELS, Panels, in_natural_order
from .points import SIZE_KEYS, Labels, Point
from .rates import LIKELIHOOD_FACTOR, rate_per_shot
from .wording import spell

_FAILURES_PER_MARK = 10
_LINEAR_FRACTION = 1e-3  # up to here the axis of discards is linear, so that it can show zero
_MOST_ON_A_LOG_AXIS = 0.1  # discarded from the start. Beyond, the curves would crowd at its end


class _Mark(NamedTuple):
    x: float
    shots: int
    failures: int

    def rate(self) -> sinter.Fit:
        return rate_per_shot(shots=self.shots, errors=self.failures)


def fits_one_figure(points: Sequence[Point]) -> bool:
    return len(_panels(points)) <= MOST_PANELS


def draw_gaps(points: Sequence[Point], name: str, given: Sequence[Axes] | None = None) -> Figure:
    """A panel for each family and noise, and in it a curve for each decoder and size."""
    is_calibration = name == "calibration"
    groups = _panels(points)
    if given is not None and len(given) == 1:
        groups = {(): list(points)}
    panels, styles = Panels(len(groups), given), decoder_styles(p.decoder for p in points)
    for axes, key in zip(panels.axes, sorted(groups, key=_natural_order), strict=True):
        members = groups[key]
        order = in_natural_order(point.labels() for point in members)
        variants = {labels: {"linestyle": line_style(place)} for place, labels in enumerate(order)}
        every_mark, rates = list[_Mark](), list[sinter.Fit]()
        for point in members:
            style = styles[point.decoder] | variants[point.labels()]
            marks = _calibration_marks(point.gaps) if is_calibration else _discard_marks(point)
            _draw_curve(axes, marks, style)
            every_mark, rates = every_mark + marks, rates + [mark.rate() for mark in marks]
            if point.is_estimated and not is_calibration:
                _draw_estimate(axes, point, style)
                rates.append(point.shot_rate)
        own = {} if panels.is_ours else {p.decoder: styles[p.decoder] for p in members}
        panels.label(axes, variants, own)
        _set_rate_axis(axes, rates)
        if is_calibration:
            _set_calibration_axes(axes, every_mark)
        else:
            _set_discard_axes(axes, min(mark.x for mark in every_mark))
    caption = f"Bands: rates within a factor {LIKELIHOOD_FACTOR} of the greatest likelihood."
    caption += " Arrows: upper bounds, with no failure seen."
    if is_calibration:
        caption += "\nThin black line: what the gap promises. Bins with few failures are pooled."
    elif any(point.is_estimated for point in points):
        caption += "\nFilled markers: rare-event estimates, with 95% intervals. !: with a warning."
    return panels.finish(styles, caption)


def _panels(points: Sequence[Point]) -> dict[Labels, list[Point]]:
    panels: dict[Labels, list[Point]] = sinter.group_by(
        points, key=lambda point: point.labels(without=SIZE_KEYS)
    )
    return panels


def _natural_order(labels: Labels) -> Any:
    return dict(labels).get("c", ""), sinter.better_sorted_str_terms(labels)


def _discard_marks(point: Point) -> list[_Mark]:
    """One for each threshold, up to the first that leaves no failure.

    The histogram holds only the shots that were kept, so it starts at the share that was not.
    """
    marks, kept = [], point.kept / point.stats.shots
    for _, shots, failures in point.gaps.after_discards():
        marks.append(_Mark(1 - kept * shots / point.gaps.shots, shots, failures))
        if not failures:
            break
    return marks


def _calibration_marks(histogram: GapHistogram) -> list[_Mark]:
    """Pooled bins stand at the gap that promises their mean rate, so honest ones lie on the line.

    Infinite gaps join the top bin: a failure among them must show.
    """
    marks, shots, failures, promised = [], 0, 0, 0.0
    bins = [each for each in histogram.bins if each.decibels > -math.inf]
    for each in bins:
        shots, failures = shots + each.shots, failures + each.failures
        centre = min(max(each.decibels, -TOP_DECIBELS), TOP_DECIBELS) + 0.5
        promised += each.shots * promised_failure_rate(centre)
        if max(failures, promised) >= _FAILURES_PER_MARK or each is bins[-1]:
            marks.append(_Mark(decibels_promising(promised / shots), shots, failures))
            shots, failures, promised = 0, 0, 0.0
    return marks


def _draw_curve(axes: Axes, marks: Sequence[_Mark], style: dict[str, Any]) -> None:
    xs = [mark.x for mark in marks if mark.failures]
    rates = [mark.rate() for mark in marks if mark.failures]
    axes.plot(xs, [rate.best for rate in rates], markerfacecolor="none", markersize=3.5, **style)
    lows, highs = [rate.low for rate in rates], [rate.high for rate in rates]
    if len(xs) == 1:  # a band would have no width
        axes.vlines(xs, lows, highs, color=style["color"], alpha=0.3, linewidth=3)
    axes.fill_between(xs, lows, highs, color=style["color"], alpha=0.15, linewidth=0)
    for mark in marks:
        if not mark.failures:
            bound = mark.rate().high
            axes.errorbar([mark.x], [bound], yerr=[bound / 2], uplims=True, color=style["color"])


def _draw_estimate(axes: Axes, point: Point, style: dict[str, Any]) -> None:
    x, rate = point.stats.discards / point.stats.shots, point.shot_rate
    bars = [[rate.best - rate.low], [rate.high - rate.best]]
    axes.errorbar([x], [rate.best], bars, color=style["color"], marker=style["marker"], capsize=2.5)
    if note := "! " * bool(point.warnings) + spell(map(point.label, {"d"} & {*point.metadata})):
        place: dict[str, Any] = {"xytext": (6, -3), "textcoords": "offset points"}
        axes.annotate(note, (x, rate.best), fontsize=7, parse_math=False, **place)


def _set_rate_axis(axes: Axes, rates: Sequence[sinter.Fit]) -> None:
    axes.set_yscale("log")
    lowest = min(rate.best or rate.high / 2 for rate in rates)
    axes.set_ylim(lowest / 3, min(1.2, 3 * max(rate.high for rate in rates)))


def _set_discard_axes(axes: Axes, least: float) -> None:
    if least < _MOST_ON_A_LOG_AXIS:
        axes.set_xscale("symlog", linthresh=_LINEAR_FRACTION, linscale=0.5)
        axes.set_xlim(-_LINEAR_FRACTION / 8, 1)
    else:
        axes.set_xlim(max(least - (1 - least) / 10, 0), 1)
    axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{100 * value:g}%"))
    axes.set_xlabel("Shots discarded, the least sure first")
    axes.set_ylabel("Logical error per kept shot")


def _set_calibration_axes(axes: Axes, marks: Sequence[_Mark]) -> None:
    xs = [mark.x for mark in marks]
    gaps = np.linspace(min(0, min(xs) - 0.5), max(10, max(xs) + 2), 200)
    axes.plot(gaps, list(map(promised_failure_rate, gaps)), color="black", linewidth=0.8, zorder=3)
    axes.set_xlim(gaps[0], gaps[-1])
    axes.set_xlabel("Gap (dB)")
    axes.set_ylabel("Logical error per shot")
