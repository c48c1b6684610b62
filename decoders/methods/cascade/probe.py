"""Searches the shot in which nothing fired, whose rivals are the model's light logical cycles."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...arrays import Bools, Indices, Selection, extend_span, unpack
from ...problem.folding import FoldedModel
from ...problem.symptoms import class_keys
from .kernel import cascade
from .layout import CascadeLayout
from .levels import Level, Schedule
from .structure import ends_of
from .windows import Windows

# These bound the time of the probe, to a fraction of that of compiling a large model.
_WIDE_COLUMNS, _NARROW_COLUMNS_PER_ERROR = 4000, 80
_COLUMNS_IN_ALL = 1 << 17  # a small model gets as many wide trials as this pays for
_LEAST_TRIALS, _MOST_TRIALS = 4, 64

_NEARLY_AS_LIGHT = 1.5  # times the lightest. Heavier ones are mostly poor forms of light ones
_MOST_SEARCHES = 4  # for the observables that the cycles found so far leave alone
_NARROW = 1 / 4  # of the greatest width
_OUT_OF_REACH = 1e5  # in nats


class Logicals(NamedTuple):
    """What the probe knows of the logical cycles. Weights are infinite if it found none."""

    gap: float
    """Against all of them, and the errors that fire nothing."""
    lightest: float
    lightest_likely: float
    """Without faint errors. Those may cut a cycle short, but it is the others that fail shots."""
    reach: float
    """In detectors: how far from its middle a light one of those can get, for any observable."""


class _Cycle(NamedTuple):
    weight: float
    columns: Indices


def probe(
    model: FoldedModel,
    layout: CascadeLayout,
    tables: cascade.Tables,
    windows: Windows,
    schedule: Schedule,
) -> Logicals:
    prober = _Prober(model, layout, tables, schedule, *_levels(layout, windows, schedule))
    gap, cycles = prober.census()
    likely = cycles if layout.is_structural.all() else prober.among(layout.is_structural) or cycles
    widths = layout.widths[ends_of(layout.check_matrix)[0]]
    every = list(likely)
    if windows.core < model.num_detectors:
        # A small patch has the lightest cycles, and would hide the long ones of a large patch.
        every += prober.for_other_observables(likely)
        is_wide = np.zeros(len(widths), dtype=np.bool_)
        is_wide[layout.model_columns] = widths > _NARROW * widths.max(initial=0)
        if any(not is_wide[layout.model_columns[cycle.columns]].any() for cycle in likely):
            every += prober.among(layout.is_structural & is_wide)
    gaps = np.append(layout.silent_weights[layout.silent_classes != 0] / cascade.NAT, gap)
    return Logicals(
        gap=max(-float(np.logaddexp.reduce(-gaps)), 0),
        lightest=min((cycle.weight for cycle in cycles), default=math.inf),
        lightest_likely=min((cycle.weight for cycle in likely), default=math.inf),
        # Each column can take a cycle one width further along the sweep.
        reach=max((float(widths[cycle.columns].sum()) / 2 for cycle in every), default=0),
    )


@dataclass(frozen=True, eq=False)
class _Prober:
    """Each search leaves the tables as it found them."""

    model: FoldedModel
    layout: CascadeLayout
    tables: cascade.Tables
    schedule: Schedule
    wide: Level
    narrow: Level

    def census(self) -> tuple[float, list[_Cycle]]:
        return self._run(self.narrow)

    def among(self, columns: Bools) -> list[_Cycle]:
        """The light cycles that have only those of the model's columns."""
        weights = self.model.weights
        self.tables.reweigh(*self.layout.scaled(np.where(columns, weights, _OUT_OF_REACH)))
        cycles = self._run(self.narrow._replace(trials=0))[1]
        self.tables.reweigh(*self.layout.scaled(weights))
        return [cycle for cycle in cycles if cycle.weight < _OUT_OF_REACH]

    def for_other_observables(self, known: list[_Cycle]) -> list[_Cycle]:
        """The light cycles of the observables that those leave alone."""
        unseen, found = self.model.observable_matrix[:, self.layout.model_columns], []
        for _ in range(_MOST_SEARCHES):
            flips = Selection.of_lists([cycle.columns for cycle in known]).xor_of(unseen)
            unseen = unseen[np.flatnonzero(~unpack(flips, unseen.shape[0]).any(axis=0)), :]
            if not (known and unseen.nnz):
                break
            self.tables.reclass(class_keys(unseen))
            known = self.among(self.layout.is_structural)
            found += known
        self.tables.reclass(self.layout.classes)
        return found

    def _run(self, narrow: Level) -> tuple[float, list[_Cycle]]:
        kernel = cascade.Probe(self.tables, self.schedule)
        gap, found = kernel.run(self.wide, narrow)
        return gap, [cycle for of_window in found for cycle in _light_ones(of_window)]


def _light_ones(found: list[tuple[int, float, Indices]]) -> Iterator[_Cycle]:
    """Of a window's cycles, lightest first, those that it takes to reach their classes."""
    classes: dict[int, int] = {}
    for flips, weight, columns in found:
        if weight <= _NEARLY_AS_LIGHT * found[0][1] and extend_span(classes, flips):
            yield _Cycle(weight, columns)


def _levels(layout: CascadeLayout, windows: Windows, schedule: Schedule) -> tuple[Level, Level]:
    """Of the wide trials and of the narrow ones."""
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
        trials=affordable**2,
    )
    return wide, narrow
