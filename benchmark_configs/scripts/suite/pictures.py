"""Turns figures into the manual's PNG files."""

import io

import scipy.stats
from matplotlib.figure import Figure


def png(figure: Figure) -> bytes:
    file = io.BytesIO()
    figure.savefig(file, format="png", dpi=120)
    return file.getvalue()


def bars(failures: int, shots: int) -> list[list[float]]:
    """The exact 95% interval, as `errorbar` takes it."""
    low, high = scipy.stats.binomtest(failures, shots).proportion_ci()
    return [[failures / shots - low], [high - failures / shots]]
