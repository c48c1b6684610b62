"""Draws measured against predicted firing rates and correlations, before a fit and after."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..arrays import Floats
from .fitting import Fit

_MOST_VECTOR_POINTS = 5000
_STAGES = [("Starting model", "0.6"), ("Fitted", "#0072B2")]


def draw_fit(fit: Fit) -> Figure:
    figure = Figure(figsize=(8.8, 4.4), layout="constrained")
    left, right = figure.subplots(1, 2)
    _scatter(left, "Firing rate", [(each.predicted, each.measured) for each in fit.rates])
    pairs = [(each.predicted, each.measured) for each in fit.correlations]
    _scatter(right, "Correlation of two detectors", pairs)
    left.legend(loc="upper left", markerscale=2)
    return figure


def _scatter(axes: Axes, title: str, stages: list[tuple[Floats, Floats]]) -> None:
    for (predicted, measured), (label, colour) in zip(stages, _STAGES, strict=True):
        is_large = len(measured) > _MOST_VECTOR_POINTS
        axes.plot(predicted, measured, ".", ms=3, color=colour, label=label, rasterized=is_large)
    high = max(float(np.max(each, initial=1e-6)) for stage in stages for each in stage)
    axes.plot([0, high], [0, high], color="black", linewidth=0.6)
    axes.set(title=title, xlabel="Predicted", ylabel="Measured")
