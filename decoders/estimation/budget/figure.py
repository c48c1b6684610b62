"""Draws an error budget."""

from collections.abc import Mapping

from matplotlib.figure import Figure

from ...files.text import printable


def draw_budget(
    budget: Mapping[str, float], intervals: Mapping[str, tuple[float, float]]
) -> Figure:
    figure = Figure(figsize=(6.4, min(1.2 + 0.35 * len(budget), 40)), layout="constrained")
    axes, places = figure.add_subplot(), range(len(budget))
    reaches = [intervals[kind][1] - share for kind, share in budget.items()]
    axes.barh(places, list(budget.values()), xerr=reaches, color="#56B4E9", capsize=3)
    axes.set_yticks(places, [printable(kind)[:60] for kind in budget], parse_math=False)
    axes.set_xlabel("d ln(rate) / d ln(probability), with 95% intervals")
    axes.invert_yaxis()
    return figure
