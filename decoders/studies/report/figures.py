"""Writes a study's figures, and draws error per round against qubits, noise strength or time."""

import math
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

import sinter
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import (
    FuncFormatter,
    LogLocator,
    NullFormatter,
    NullLocator,
    StrMethodFormatter,
)

from ...exceptions import SinterkitError
from ...files.figures import figure_settings, save_figure
from ...files.output import make_folder
from .curve_styles import decoder_styles
from .figure_kinds import FIGURE_NAMES, FIGURES, GAP_FIGURES, FigureKind
from .gap_figures import draw_gaps, fits_one_figure
from .panels import add_legend_and_caption, grid_columns, label_variants, panel_grid
from .points import Labels, Point, curves_over_size
from .qubits_needed import TARGET_RATE
from .rates import LIKELIHOOD_FACTOR
from .target_marks import mark_qubits_needed
from .wording import family_title, spell

_Curves = dict[tuple[str, Labels], list[Point]]


def write_figures(
    points: Sequence[Point],
    folder: Path,
    *,
    figures: Sequence[str] | None,
    formats: Sequence[str],
    note: Callable[[str], None],
    target_rate: float = TARGET_RATE,
) -> list[Path]:
    """Without a list of figures, draws those that suit the points."""
    paths = []
    for name in FIGURE_NAMES if figures is None else figures:
        choose = _points_with_gaps if name in GAP_FIGURES else _points_with_an_x
        usable = choose(points, name, figures is not None, note)
        if not usable:
            continue
        make_folder(folder)
        with figure_settings():
            if name in GAP_FIGURES:
                figure = draw_gaps(usable, name)
            else:
                figure = draw(usable, FIGURES[name], target_rate)
            for extension in formats:
                paths.append(folder / f"{name}.{extension}")
                save_figure(figure, paths[-1])
                figure.set_layout_engine("none")  # the other formats reuse the layout
    return paths


def _points_with_an_x(
    points: Sequence[Point], name: str, is_asked_for: bool, note: Callable[[str], None]
) -> list[Point]:
    kind = FIGURES[name]
    usable = [point for point in points if kind.x_of(point) is not None]
    sweeps_p = any(len(curve) > 1 for curve in _curves_over_p(usable).values())
    if kind.along_p and not (is_asked_for or sweeps_p):
        return []
    if missing := len(points) - len(usable):
        note(f"The {name} figure needs {kind.needs}: {missing} of {len(points)} points lack it.")
    return usable


def _points_with_gaps(
    points: Sequence[Point], name: str, is_asked_for: bool, note: Callable[[str], None]
) -> list[Point]:
    usable = [point for point in points if point.gaps.has_gaps]
    if not (is_asked_for or usable):
        return []
    if not (is_asked_for or fits_one_figure(usable)):
        note(f"The {name} figure is left out, as it would have too many panels.")
        return []
    if missing := len(points) - len(usable):
        note(
            f"The {name} figure needs gaps = true and a decoder that reports gaps: {missing} of "
            f"{len(points)} points lack that."
        )
    if partial := sum(point.has_partial_gaps for point in usable):
        note(
            f"The {name} figure shows only the shots whose gaps were counted, and {partial} of "
            f"{len(usable)} points have others too. Give a GapSampler a name of its own."
        )
    return usable


def draw(points: Sequence[Point], kind: FigureKind, target_rate: float = TARGET_RATE) -> Figure:
    """A panel per family. Thresholds get one per decoder too, so that crossings can be seen."""

    def panel_of(point: Point) -> tuple[str, str, str]:
        decoder = point.stats.decoder if kind.along_p else ""
        return point.family, decoder, point.unit

    panels = sinter.group_by(points, key=panel_of)
    figure = panel_grid(len(panels))
    styles = decoder_styles(point.stats.decoder for point in points)
    if kind.along_p:  # there the markers stand for sizes
        styles = {name: {"color": style["color"]} for name, style in styles.items()}
    text_heights: dict[int, float] = {}
    for axes, key in zip(figure.axes, sorted(panels), strict=True):
        family, decoder, unit = key
        heading = ": ".join(filter(None, [family_title(family), decoder]))
        _draw_panel(axes, panels[key], kind, heading, styles)
        if kind is FIGURES["qubits"]:
            height = mark_qubits_needed(axes, panels[key], target_rate, styles)
            row = figure.axes.index(axes) // grid_columns(len(panels))
            text_heights[row] = max(text_heights.get(row, 0), height)
        axes.set_ylabel(f"Logical error per {unit}")
    figure.set_figheight(figure.get_figheight() + sum(text_heights.values()))

    caption = f"Bars: rates within a factor {LIKELIHOOD_FACTOR} of the greatest likelihood."
    if any(not point.shot_rate.best for point in points):
        caption += " Arrows down: upper bounds, with no failure seen."
    if any(point.rate.best is None for point in points):
        caption += "\nArrows up: lower bounds, where shots may fail as often as guesses."
    if any(point.is_estimated for point in points):
        caption += "\nFilled markers: rare-event estimates, with 95% intervals."
    if any(point.warnings for point in points):
        caption += "\n!: an estimate with a warning, which the table gives."
    add_legend_and_caption(figure, styles, caption)
    return figure


def _curves_over_p(points: Iterable[Point]) -> _Curves:
    curves: _Curves = sinter.group_by(
        points, key=lambda point: (point.stats.decoder, point.labels(without=["p"]))
    )
    return curves


def _draw_panel(
    axes: Axes,
    points: Sequence[Point],
    kind: FigureKind,
    heading: str,
    styles: dict[str, dict[str, Any]],
) -> None:
    curves = _curves_over_p(points) if kind.along_p else curves_over_size(points)
    variants = {labels for _, labels in curves}
    variant_styles = label_variants(axes, heading, variants, with_markers=kind.along_p)
    for (decoder, labels), curve in curves.items():
        _draw_curve(axes, curve, kind, styles[decoder] | variant_styles[labels])
    _set_axes(axes, points, kind)


def _draw_curve(axes: Axes, curve: list[Point], kind: FigureKind, style: dict[str, Any]) -> None:
    known = sorted((x, y) for point in curve if (x := kind.x_of(point)) and (y := point.rate.best))
    axes.plot([x for x, _ in known], [y for _, y in known], markerfacecolor="none", **style)
    for point in curve:
        x, rate = kind.x_of(point), point.rate
        assert x is not None
        bar: dict[str, Any] = {"color": style["color"], "elinewidth": 1, "capsize": 2.5}
        arrow: dict[str, Any] = bar | {"marker": style["marker"], "markerfacecolor": "none"}
        if rate.best is None:
            axes.errorbar([x], [rate.low], yerr=[rate.low / 2], lolims=True, **arrow)
        elif rate.best:
            below, above = max(0, rate.best - rate.low), max(0, rate.high - rate.best)
            axes.errorbar([x], [rate.best], yerr=[[below], [above]], alpha=0.6, **bar)
        else:
            axes.errorbar([x], [rate.high], yerr=[rate.high / 2], uplims=True, **arrow)
        if point.is_estimated:
            axes.plot([x], [rate.best], color=style["color"], marker=style["marker"])
        if point.warnings:
            axes.annotate(
                "!",
                (x, rate.best or rate.high or rate.low),
                xytext=(-9, -4),
                textcoords="offset points",
                fontweight="bold",
                color=style["color"],
            )
        if kind is FIGURES["time"]:
            axes.annotate(
                _size_name(point),
                (x, rate.best or rate.high or rate.low),
                xytext=(5, 3),
                textcoords="offset points",
                fontsize=7,
                color=style["color"],
                parse_math=False,
            )


def _set_axes(axes: Axes, points: Sequence[Point], kind: FigureKind) -> None:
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


def _size_name(point: Point) -> str:
    keys = [key for key in ("code", "d", "q") if key in point.metadata]
    return spell((key, str(point.metadata[key])) for key in keys[:1])
