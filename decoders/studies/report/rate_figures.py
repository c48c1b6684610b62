"""Draws the error rate against qubits, noise strength or time."""

import dataclasses
from collections.abc import Iterable, Sequence
from typing import Any

import sinter
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .axes_limits import set_axes
from .curve_styles import MARKERS, decoder_styles, line_style, size_color
from .figure_kinds import FIGURES, FigureKind
from .panels import Panels, Style, grid_columns, in_natural_order
from .points import Labels, Point, curves_over_size
from .rates import LIKELIHOOD_FACTOR
from .target_marks import mark_qubits_needed
from .thresholds import Threshold, is_a_sweep, thresholds_of
from .wording import spell

_Fits = list[tuple[Threshold, list[Point]]]


def draw(
    points: Sequence[Point],
    kind: FigureKind,
    target_rate: float | None = None,
    given: Sequence[Axes] | None = None,
) -> Figure:
    """A panel per family, and for thresholds per decoder. One given axes takes all that it can."""

    def panel_of(point: Point) -> tuple[str, str, str]:
        if given is not None and len(given) == 1:
            return "", "", point.unit
        return point.family, point.decoder if kind.along_p else "", point.unit

    groups = sinter.group_by(points, key=panel_of)
    panels, styles = Panels(len(groups), given), decoder_styles(p.decoder for p in points)
    drawn: list[Point] = []
    text_heights: dict[int, float] = {}
    has_fit = False
    for place, (axes, key) in enumerate(zip(panels.axes, sorted(groups), strict=True)):
        members = groups[key]
        if kind.along_p:
            fits = [(fit, curve) for fit, curve in thresholds_of(members) if is_a_sweep(curve)]
            has_fit |= any(fit.p for fit, _ in fits)
            members = _draw_against_p(panels, axes, members, fits)
        else:
            _draw_over_size(panels, axes, members, kind, styles)
        set_axes(axes, members, kind)
        unit = max((point.unit_in_words for point in members), key=len)
        axes.set_ylabel(f"Logical error per {unit}")
        if kind is FIGURES["qubits"] and panels.is_ours:
            row = place // grid_columns(len(groups))
            height = mark_qubits_needed(axes, members, target_rate, styles)
            text_heights[row] = max(text_heights.get(row, 0), height)
        drawn += members
    if panels.is_ours:
        panels.figure.set_figheight(panels.figure.get_figheight() + sum(text_heights.values()))
    return panels.finish({} if kind.along_p else styles, _caption(drawn, has_fit))


def curves_over_p(points: Iterable[Point]) -> dict[tuple[str, Labels], list[Point]]:
    curves: dict[tuple[str, Labels], list[Point]] = sinter.group_by(
        points, key=lambda point: (point.decoder, point.labels(without=["p"]))
    )
    return curves


def _draw_over_size(
    panels: Panels, axes: Axes, points: list[Point], kind: FigureKind, styles: dict[str, Style]
) -> None:
    curves = curves_over_size(points)
    order = in_natural_order(labels for _, labels in curves)
    variants = {labels: {"linestyle": line_style(place)} for place, labels in enumerate(order)}
    for (decoder, labels), curve in curves.items():
        _draw_curve(axes, curve, kind, styles[decoder] | variants[labels])
    own = {} if panels.is_ours else {name: styles[name] for name, _ in sorted(curves)}
    panels.label(axes, variants, own)


def _draw_against_p(panels: Panels, axes: Axes, points: list[Point], fits: _Fits) -> list[Point]:
    """Returns the points as drawn. Rates per round do not cross where the fit has the threshold."""
    if any(fit.p and len({point.rounds for point in curve}) > 1 for fit, curve in fits):
        points = [dataclasses.replace(p, wanted_unit=p.wanted_unit or "shot") for p in points]
    curves = curves_over_p(points)
    variants = {
        labels: {"color": size_color(place), "marker": MARKERS[place % len(MARKERS)]}
        for place, labels in enumerate(in_natural_order(labels for _, labels in curves))
    }
    names = sorted({decoder for decoder, _ in curves})
    dashes: dict[str, Style] = {x: {"linestyle": line_style(n)} for n, x in enumerate(names)}
    for (decoder, labels), curve in curves.items():
        _draw_curve(axes, curve, FIGURES["threshold"], variants[labels] | dashes[decoder])
    entries = dict(dashes) if len(names) > 1 else {}
    for fit, curve in fits:
        if fit.p is not None and fit.low is not None and fit.high is not None:
            style: Style = {"color": "0.45", "linewidth": 0.9} | dashes[curve[0].decoder]
            axes.axvspan(fit.low, fit.high, color="0.5", alpha=0.2, linewidth=0)
            axes.axvline(fit.p, **style)
            name = f"{curve[0].decoder}: " if len(names) > 1 else ""
            entries[name + str(fit).removesuffix(f". {fit.remark}")] = style
    panels.label(axes, variants, entries, heading=names[0] if len(names) == 1 else "")
    return points


def _draw_curve(axes: Axes, curve: list[Point], kind: FigureKind, style: Style) -> None:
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
        place = x, rate.best or rate.high or rate.low
        text: dict[str, Any] = {"textcoords": "offset points", "color": style["color"]}
        if point.warnings:
            axes.annotate("!", place, xytext=(-9, -4), fontweight="bold", **text)
        if note := _note(point, kind):
            axes.annotate(note, place, xytext=(5, 3), fontsize=7, parse_math=False, **text)


def _note(point: Point, kind: FigureKind) -> str:
    """What neither its place nor its curve says of a point."""
    keys = [key for key in ("code", "d", "q") if key in point.metadata][:1]
    is_named = keys == ["code"] and not point.label("code")[1].isdecimal()
    shows_size = kind is FIGURES["time"] or (is_named and not kind.along_p)
    parts = [spell(map(point.label, keys))] if shows_size else []
    return "\n".join(parts + [f"{point.discarded} discarded"] * bool(point.stats.discards))


def _caption(points: Sequence[Point], has_fit: bool) -> str:
    caption = f"Bars: rates within a factor {LIKELIHOOD_FACTOR} of the greatest likelihood."
    if any(not point.shot_rate.best for point in points):
        caption += " Arrows down: upper bounds, with no failure seen."
    if any(point.rate.best is None for point in points):
        caption += "\nArrows up: lower bounds, where shots may fail as often as guesses."
    if any(point.is_estimated for point in points):
        caption += "\nFilled markers: rare-event estimates, with 95% intervals."
    if any(point.warnings for point in points):
        caption += "\n!: an estimate with a warning, which the table gives."
    if has_fit:
        caption += "\nGrey band: the threshold's 95% interval, from a fit to the rates per shot."
    return caption
