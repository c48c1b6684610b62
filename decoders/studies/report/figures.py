"""Chooses the figures that suit a study's points, and the points that each can show."""

from collections.abc import Callable, Sequence
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...files.figures import figure_settings, save_figure
from ...files.output import make_folder
from .figure_kinds import FIGURE_NAMES, FIGURES, GAP_FIGURES
from .gap_figures import draw_gaps, fits_one_figure
from .points import Point
from .rate_figures import curves_over_p, draw


def write_figures(
    points: Sequence[Point],
    folder: Path,
    *,
    figures: Sequence[str] | None,
    formats: Sequence[str],
    note: Callable[[str], None],
    target_rate: float | None = None,
) -> list[Path]:
    """Without a list of figures, draws those that suit the points."""
    paths = []
    for name in FIGURE_NAMES if figures is None else figures:
        figure = figure_of(points, name, target_rate, note, is_asked_for=figures is not None)
        if figure is None:
            continue
        make_folder(folder)
        for extension in formats:
            paths.append(folder / f"{name}.{extension}")
            save_figure(figure, paths[-1])
            figure.set_layout_engine("none")  # the other formats reuse the layout
    return paths


def figure_of(
    points: Sequence[Point],
    name: str,
    target_rate: float | None,
    note: Callable[[str], None],
    *,
    is_asked_for: bool = True,
    axes: Sequence[Axes] | None = None,
) -> Figure | None:
    """`None` if it has no points to show."""
    choose = _points_with_gaps if name in GAP_FIGURES else _points_with_an_x
    if not (usable := choose([point for point in points if point.kept], name, is_asked_for, note)):
        return None
    with figure_settings():
        if name in GAP_FIGURES:
            return draw_gaps(usable, name, axes)
        return draw(usable, FIGURES[name], target_rate, axes)


def _points_with_an_x(
    points: Sequence[Point], name: str, is_asked_for: bool, note: Callable[[str], None]
) -> list[Point]:
    kind = FIGURES[name]
    usable = [point for point in points if kind.x_of(point) is not None]
    sweeps_p = any(len(curve) > 1 for curve in curves_over_p(usable).values())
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
