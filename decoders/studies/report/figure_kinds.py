"""The figures that a study can ask for. Kept apart so that listing them needs no matplotlib."""

from collections.abc import Callable
from typing import NamedTuple

from .points import Point


class FigureKind(NamedTuple):
    x_label: str
    x_of: Callable[[Point], float | None]
    needs: str
    """What the statistics must hold for a point to have an x."""
    along_p: bool = False
    """Whether a curve runs over p for one code, rather than over a family's sizes."""


FIGURES = {
    "qubits": FigureKind("Qubits", lambda point: point.number("q"), "q in the metadata"),
    "threshold": FigureKind(
        "Noise strength p", lambda point: point.number("p"), "p in the metadata", along_p=True
    ),
    "time": FigureKind(
        "Seconds per shot", lambda point: point.seconds_per_shot or None, "seconds above zero"
    ),
}
GAP_FIGURES = ("postselection", "calibration")
"""Those in which one point's histogram of gaps makes a whole curve."""
FIGURE_NAMES = (*FIGURES, *GAP_FIGURES)
