"""Cuts a long model into overlapping windows, if that leaves every rival whole in one of them."""

import math
from typing import NamedTuple

import numpy as np

from ...arrays import extend_span
from ...problem.folding import FoldedModel
from ...problem.symptoms import reachable_flips
from .kernel import cascade
from .layout import CascadeLayout
from .structure import ends_of

LEAST_CORE = 1024  # an elimination of fewer rows is no cheaper for each of them
_OVERLAPS_PER_CORE = 4  # so a detector is searched one and a half times
_LEAST_WIDTHS = 3  # of the overlap, for the cycles of a code whose distance is small
_FOLDS = 4  # the odds of a rival that runs on past those must fall by e to this power


class Windows(NamedTuple):
    overlap: int
    """In detectors: how far a search looks past its core, or past a doubt, on either side."""
    core: int
    """By how many detectors each window moves on."""
    most_rows: int
    """Of one elimination."""
    usual_parts: int
    """The correction of a window seldom has more deciding parts."""


def windows_for(model: FoldedModel, layout: CascadeLayout, rivals_reach: float = 0) -> Windows:
    """`rivals_reach` is in detectors. Until it is known, the model is taken for a square patch."""
    size, widths = layout.check_matrix.shape[0], layout.widths
    # Each cut counts by its own width, so that many small patches do not hide a large one.
    width = max(float(widths @ widths / max(widths.sum(), 1)), 1)
    overlap = math.ceil(max(width * max(_LEAST_WIDTHS, math.sqrt(width) / 2), rivals_reach))
    overlap = max(overlap, layout.span // 2)
    drift = _LEAST_WIDTHS + _FOLDS * (_persistence(model) - _LEAST_WIDTHS)
    overlap = max(overlap, min(math.ceil(width * drift), cascade.MOST_ROWS // 16))
    overlap = min(overlap, max(size, 1))
    core = max(_OVERLAPS_PER_CORE * overlap, LEAST_CORE)
    if not _see_every_class(model, layout, core, overlap):
        core = overlap = size
    return _windows(layout, overlap, core, core + 2 * overlap)


def as_one_window(windows: Windows, layout: CascadeLayout, rows: int) -> Windows:
    """For a section of that many rows, which has overlaps of its own."""
    return _windows(layout, windows.overlap, rows, rows)._replace(
        most_rows=min(rows, cascade.MOST_ROWS)
    )


def _windows(layout: CascadeLayout, overlap: int, core: int, rows: int) -> Windows:
    size = layout.check_matrix.shape[0]
    expected_parts = layout.expected_parts * min(rows / max(size, 1), 1)
    return Windows(
        overlap=overlap,
        core=core,
        most_rows=min(size, 4 * core, cascade.MOST_ROWS),
        usual_parts=math.floor(expected_parts + 2 * math.sqrt(expected_parts)),
    )


def _persistence(model: FoldedModel) -> float:
    """Over how many errors in a row the odds of a rival fall by a factor of e.

    By Bhattacharyya's bound. This is more than a few only for errors as likely as not.
    """
    chances = model.probabilities
    if not len(chances):
        return 0
    falls = -np.log(4 * chances * (1 - chances)) / 2
    return 1 / max(float(np.average(falls, weights=chances / chances.max())), 1e-9)


def _see_every_class(model: FoldedModel, layout: CascadeLayout, core: int, overlap: int) -> bool:
    """They do not if a logical error must run the model's length, as in a stability experiment."""
    if layout.check_matrix.shape[0] < 1.5 * core:
        return True
    main = layout.main_parts
    matrix = layout.check_matrix[:, main]
    observables = model.observable_matrix[:, layout.model_columns[main]]
    firsts, lasts = ends_of(matrix)
    wanted = len(reachable_flips(matrix, observables))
    seen: dict[int, int] = {}
    for start in range(0, matrix.shape[0], core):
        inside = (firsts >= start) & (lasts < start + core + overlap)
        checks = matrix[:, inside][start : start + core + overlap, :]
        for flips in reachable_flips(checks, observables[:, inside]):
            extend_span(seen, flips)
        if len(seen) == wanted:
            return True
    return False
