"""The scales, limits and ticks of a panel of error rates."""

import math
from collections.abc import Sequence

import sinter
from matplotlib.axes import Axes
from matplotlib.ticker import (
    FuncFormatter,
    LogLocator,
    NullFormatter,
    NullLocator,
    StrMethodFormatter,
)

from ...exceptions import SinterkitError
from .figure_kinds import FIGURES, FigureKind
from .points import Point


def set_axes(axes: Axes, points: Sequence[Point], kind: FigureKind) -> None:
    xs = sorted({x for point in points if (x := kind.x_of(point)) is not None})
    if xs[-1] * 3.2 == math.inf:
        raise SinterkitError(f"{xs[-1]:g} is too large for the axis {kind.x_label!r}. Correct it.")
    axes.set_xlabel(kind.x_label)
    axes.set_yscale("log")
    bottoms, tops = zip(*(_extent(point.rate) for point in points), strict=True)
    lowest, highest = min(bottoms), max(tops)
    # Enough for two labels on a short axis, and for a marker on a long one.
    margin = max(1.3, math.sqrt(6 * lowest / highest), highest**0.04 / lowest**0.04)
    axes.set_ylim(lowest / margin, highest * margin)
    axes.yaxis.set_minor_locator(LogLocator(subs=range(2, 10)))
    if highest > 30 * lowest:
        axes.yaxis.set_minor_formatter(NullFormatter())
    else:
        axes.yaxis.set_minor_formatter(FuncFormatter(_label_2_and_5))
    if kind is FIGURES["time"]:
        axes.set_xscale("log")
        axes.set_xlim(xs[0] / 3.2, xs[-1] * 3.2)
        axes.xaxis.set_minor_formatter(NullFormatter())
    elif not kind.along_p or xs[-1] > 4 * xs[0]:
        axes.set_xscale("log")
        axes.set_xlim(xs[0] / 1.2, xs[-1] * 1.2)
        axes.xaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
        axes.xaxis.set_minor_locator(NullLocator())
        if kind.along_p:
            axes.xaxis.set_major_locator(
                LogLocator(subs=(1, 2, 5) if xs[-1] < 99 * xs[0] else (1,))
            )
        else:
            axes.set_xticks(_spread_out(xs))
    else:
        axes.locator_params(axis="x", nbins=5)


def _extent(rate: sinter.Fit) -> tuple[float, float]:
    """What the axis must show of a point."""
    if rate.best is None:
        return rate.low, 1.6 * rate.low
    # The interval of a point with one failure reaches down for decades, so it sets no limit.
    return max(rate.low, rate.best / 5) or rate.high / 2.5, rate.high


def _label_2_and_5(value: float, position: int | None) -> str:
    digit, exponent = f"{value:.0e}".split("e")
    return rf"${digit}\times10^{{{int(exponent)}}}$" if digit in "25" else ""


def _spread_out(values: Sequence[float]) -> list[float]:
    """Those of the sorted values whose labels do not collide on a logarithmic axis."""
    kept = [values[0]]
    for value in values[1:]:
        if value / kept[-1] >= (values[-1] / values[0]) ** 0.1:
            kept.append(value)
    return kept
