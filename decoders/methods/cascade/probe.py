"""Searches the shot in which nothing fired, whose rivals are the model's light logical cycles."""

import math
from typing import NamedTuple

import numpy as np

from ..._core import cascade
from ...arrays import extend_span
from .layout import CascadeLayout
from .levels import Level, Schedule
from .windows import Windows

# These bound the time of the probe, to a fraction of that of compiling a large model.
_WIDE_COLUMNS, _NARROW_COLUMNS_PER_ERROR = 4000, 80
_COLUMNS_IN_ALL = 1 << 17  # a small model gets as many wide trials as this pays for
_LEAST_TRIALS, _MOST_TRIALS = 4, 64

_NEARLY_AS_LIGHT = 1.5  # times the lightest. Heavier ones are mostly poor forms of light ones


class Logicals(NamedTuple):
    """What the probe knows of the logical cycles."""

    gap: float
    """Against all of them, and the errors that fire nothing. It is infinite if none is found."""
    lightest: float
    """The weight of the lightest, likewise."""
    length: int
    """The most columns in any of the light ones that it takes to reach their classes."""


def probe(
    tables: cascade.Tables, layout: CascadeLayout, windows: Windows, schedule: Schedule, *, takes_census: bool = True
) -> Logicals:
    """Without the census, the gap counts only the few lightest cycles."""
    affordable = min(_COLUMNS_IN_ALL // max(len(layout.weights), 1), _MOST_TRIALS)
    rows = min(windows.most_rows, windows.core + 2 * windows.overlap)
    wide = Level(
        least_columns=max(_WIDE_COLUMNS, 2 * rows),
        columns_per_error=0,
        caution=schedule.screen[-1].caution,
        trials=max(affordable, _LEAST_TRIALS),
        spread=schedule.screen[-1].spread,
        rivals=2 * schedule.screen[-1].rivals,
    )
    narrow = wide._replace(
        caution=16,  # the beliefs of an empty shot say nothing of where a cycle's variants lie
        least_columns=0,
        columns_per_error=_NARROW_COLUMNS_PER_ERROR,
        trials=affordable**2 * takes_census,
    )
    gap, found = cascade.Probe(tables, schedule, path=cascade.vector_paths()[0]).run(wide, narrow)
    lightest, longest = math.inf, 0
    for cycles in found:
        classes: dict[int, int] = {}
        for flips, weight, length in cycles:
            if weight <= _NEARLY_AS_LIGHT * cycles[0][1] and extend_span(classes, flips):
                lightest, longest = min(lightest, weight), max(longest, length)
    gaps = np.append(layout.silent_weights[layout.silent_classes != 0] / cascade.NAT, gap)
    return Logicals(
        gap=max(-float(np.logaddexp.reduce(-gaps)), 0), lightest=lightest, length=longest
    )
