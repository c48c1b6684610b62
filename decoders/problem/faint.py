"""Tells the errors that carry a model's probability from those that are too rare to shape it."""

import numpy as np

from ..arrays import Bools
from .folding import FoldedModel

# Under the usual circuit noise, the rarest column is about 200 times rarer than the likely ones.
FAINT = 1e-3


def faint_columns(model: FoldedModel) -> Bools:
    """The columns that are over a thousand times rarer than the likely ones."""
    return np.asarray(model.probabilities < FAINT * likely_probability(model))


def likely_probability(model: FoldedModel) -> float:
    """Zero if no column is in doubt.

    It takes as many columns as detectors to explain every shot. The median of that many likeliest
    ones sets the scale, so it stays however many rare errors are added. Gauges do not count.
    """
    chances = np.sort(model.probabilities[model.weights > 1e-9])[::-1][: model.num_detectors]
    return float(chances[len(chances) // 2]) if len(chances) else 0
