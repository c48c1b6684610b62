"""Writes the qubits needed for the target rate under a panel of error against qubits."""

import textwrap
from collections.abc import Sequence
from typing import Any

from matplotlib.axes import Axes

from .points import Point
from .qubits_needed import TARGET_RATE, qubits_needed

_MOST_CURVES = 6
_LETTERS_PER_LINE = 72
_POINTS_PER_LINE = 10


def mark_qubits_needed(
    axes: Axes,
    points: Sequence[Point],
    asked_for: float | None,
    styles: dict[str, dict[str, Any]],
) -> float:
    """Returns the text's height in inches. The target gets a line only if it is on the axis."""
    (bottom, top), target_rate = axes.get_ylim(), asked_for or TARGET_RATE
    if bottom < target_rate < top:
        axes.axhline(target_rate, color="0.35", linewidth=0.8, linestyle="--")
    needs = qubits_needed(points, asked_for)
    if not needs:
        return 0
    lines = [(f"Qubits needed for {target_rate:g}", "0.2")]
    for need in needs[:_MOST_CURVES]:
        # Without their ranges, extrapolations would seem to rank decoders that they cannot.
        limits = f" ({need.limits})" if need.limits else ""
        parts = textwrap.wrap(f"{need.curve}: {need.answer}{limits}", _LETTERS_PER_LINE)
        lines += [(part, styles[need.decoder]["color"]) for part in parts]
    if needs[_MOST_CURVES:]:
        lines.append((f"and {len(needs) - _MOST_CURVES} more in the table", "0.2"))
    # Inside the panel, the text would cover a curve or the legend.
    for place, (text, color) in enumerate(lines, start=1):
        axes.annotate(
            text,
            (0.5, 0),
            xycoords=axes.xaxis.label,
            xytext=(0, -place * _POINTS_PER_LINE),
            textcoords="offset points",
            horizontalalignment="center",
            color=color,
            fontsize=8,
            parse_math=False,
        )
    return len(lines) * _POINTS_PER_LINE / 72
