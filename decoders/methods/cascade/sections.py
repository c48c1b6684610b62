"""Cuts a long model into sections: see `cython_core/cascade/sections.pxi`."""

import hashlib
import math
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ...arrays import Indices, group_starts
from ...problem.invariants import parity_invariants
from ...problem.symptoms import class_keys
from .kernel import cascade
from .layout import CascadeLayout
from .levels import Schedule
from .pairs import Keys
from .search_solver import PreparedSearch
from .structure import ends_of
from .windows import as_one_window

_OVERLAPS_PER_SECTION = 8  # it also looks at three more, so this bounds the work that is done twice


@dataclass(frozen=True, kw_only=True, eq=False)
class Section:
    tables: cascade.Tables
    schedule: Schedule
    sources: Indices
    """The model's detector for each row that it reads."""
    parity_keys: Keys
    length: int
    """How many rows it commits."""
    settled: int
    """The detectors before this one have all been committed when its turn comes."""
    wanted: range
    """From the first detector that it or a later section reads, to past the last that it does."""
    digest: bytes
    """Sections with the same digest differ only in where they are."""


class Run(NamedTuple):
    """A section, once or several times in a row."""

    section: Section
    repeats: int = 1
    shift: int = 0
    """How many detectors later than in the model it first comes."""


def section_length(prepared: PreparedSearch) -> int | None:
    """`None` if some rival or stray could reach past any section."""
    windows = prepared.windows
    if len(prepared.layout.strays) or windows.core >= prepared.model.num_detectors:
        return None
    return max(windows.core, _OVERLAPS_PER_SECTION * windows.overlap)


class Cutter:
    """Rows are numbered as in the layout."""

    def __init__(self, prepared: PreparedSearch, length: int) -> None:
        self._prepared, self._layout, self._length = prepared, prepared.layout, length
        layout, overlap = prepared.layout, prepared.windows.overlap
        self.size = layout.check_matrix.shape[0]
        self.behind = overlap + layout.span
        self.ahead = max(2 * overlap, layout.span) + layout.span
        """How many rows a section holds before and after those that it commits."""
        self._sources = np.argsort(layout.detector_places).astype(np.int32)
        self._earliest = np.minimum.accumulate(self._sources[::-1])[::-1]
        self._parity_keys = class_keys(parity_invariants(layout.check_matrix))
        self._firsts = ends_of(layout.check_matrix)[0]

    def tiles(self, first: int, end: int) -> list[Run]:
        """Sections of about the usual length, from one row to another."""
        count = max(round((end - first) / self._length), 1)
        cuts = [first + (end - first) * index // count for index in range(count + 1)]
        return [Run(self.cut(*rows)) for rows in pairwise(cuts)]

    def cut(self, first: int, end: int) -> Section:
        """The section that commits those rows."""
        span, schedule = self._layout.span, self._prepared.schedule
        low, high = max(first - self.behind, 0), min(end + self.ahead, self.size)
        searched_end = high if high == self.size else high - span
        layout = self._layout_of(low, high, searched_end, has_silent=end == self.size)
        tables = cascade.Tables(
            layout, as_one_window(self._prepared.windows, self._layout, high - low)
        )
        tables.make_section(
            believed=span if low else 0,
            first=first - low,
            committed_end=end - low,
            end=searched_end - low,
        )
        is_dense, parity_keys = schedule.is_dense[low:high], self._parity_keys[low:high]
        # The quiet shot's rivals are spread over the model's length.
        quiet_gap = schedule.quiet_gap + math.log(self.size / (end - first))
        return Section(
            tables=tables,
            schedule=schedule._replace(is_dense=is_dense, quiet_gap=quiet_gap),
            sources=self._sources[low:searched_end],
            parity_keys=parity_keys,
            length=end - first,
            settled=int(self._earliest[first]),
            wanted=range(self._earliest[low], self._sources[low:searched_end].max() + 1),
            digest=_digest(layout, parity_keys),
        )

    def _layout_of(self, low: int, high: int, end: int, *, has_silent: bool) -> CascadeLayout:
        """Of the rows from `low` to `high`, with the columns that begin before `end`."""
        whole = self._layout
        starts = whole.group_starts[:-1].reshape(3, self.size + 1)
        deciding, other, pairs = (np.arange(row[low], row[end]) for row in starts)
        parts = np.concatenate([deciding, other])
        pair_parts = whole.pair_parts[pairs - len(whole.merged_weights)]
        is_inside = (self._firsts[pair_parts] < end).all(axis=1)
        columns = np.concatenate([parts, pairs[is_inside]])
        groups = np.repeat(np.arange(3), [len(deciding), len(other), is_inside.sum()])
        places = groups * (high - low + 1) + self._firsts[columns] - low
        silent = slice(None if has_silent else 0)
        return replace(
            whole,
            check_matrix=whole.check_matrix[:, columns][low:high, :],
            classes=whole.classes[columns],
            weights=whole.weights[columns],
            byte_weights=whole.byte_weights[columns],
            merged_weights=whole.merged_weights[parts],
            pair_parts=np.searchsorted(parts, pair_parts[is_inside]).astype(np.int32),
            group_starts=group_starts(places, 3 * (high - low + 1)),
            detector_places=np.arange(high - low, dtype=np.int32),
            is_deciding=whole.is_deciding[low:high],
            model_columns=whole.model_columns[columns],
            invariant_keys=whole.invariant_keys[low:high],
            silent_weights=whole.silent_weights[silent],
            silent_classes=whole.silent_classes[silent],
        )


def _digest(layout: CascadeLayout, parity_keys: Keys) -> bytes:
    matrix, digest = layout.check_matrix, hashlib.sha256()
    for array in (
        *(matrix.indptr, matrix.indices, layout.group_starts, layout.pair_parts),
        *(layout.classes, layout.weights, layout.is_deciding, parity_keys),
    ):
        digest.update(array.tobytes())
    return digest.digest()
