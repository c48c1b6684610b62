"""Gathers corrections of a batch from many sources, and joins them into one answer per shot."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..._core import synthesis
from ...arrays import Floats, Integers, Offsets, Packed, Selection, group_starts
from ...problem.folding import FoldedModel
from ...problem.symptoms import class_keys

LIGHT_CYCLES = 30  # as in the paper


class Candidates:
    """The corrections offered so far for each shot of a batch, in the order of their offers."""

    def __init__(self, model: FoldedModel, syndromes: Packed) -> None:
        self._model = model
        self._syndromes = syndromes
        self._shots: list[Integers] = [np.zeros(0, dtype=np.int64)]
        self._columns = [Selection.of_lists([])]

    def offer(self, shots: Integers, columns: Selection) -> None:
        """Takes a set of columns for each of the shots. Those that explain theirs are kept."""
        valid = np.flatnonzero(self._model.is_explained(self._syndromes[shots], columns))
        self._shots.append(shots[valid])
        self._columns.append(columns.take(valid))

    def first(self, num_offers: int) -> Candidates:
        """As they stood after that many offers."""
        earlier = Candidates(self._model, self._syndromes)
        earlier._shots = self._shots[: num_offers + 1]
        earlier._columns = self._columns[: num_offers + 1]
        return earlier

    def of(self, shots: Integers) -> tuple[Offsets, Selection]:
        """Where each shot's corrections start, and all of them. `shots` must be sorted."""
        owners = np.concatenate(self._shots)
        rows = np.flatnonzero(np.isin(owners, shots))
        rows = rows[np.argsort(owners[rows], kind="stable")]
        starts = group_starts(np.searchsorted(shots, owners[rows]), len(shots))
        return starts.astype(np.int64), Selection.stacked(self._columns).take(rows)


@dataclass(frozen=True)
class Choices:
    """The best correction for each shot. One without any candidate has none, and a gap of NaN."""

    columns: Selection
    gap: Floats

    def take(self, shots: Integers) -> Choices:
        return Choices(self.columns.take(shots), self.gap[shots])

    @staticmethod
    def stacked(parts: Sequence[Choices]) -> Choices:
        columns = Selection.stacked([part.columns for part in parts])
        return Choices(columns, np.concatenate([part.gap for part in parts]))


class Joiner:
    def __init__(self, model: FoldedModel, *, degeneracy: bool = False, tree: bool = False) -> None:
        self._model = model
        self.corrections_joined = 0
        self._class_keys = class_keys(model.observable_matrix)
        self._kernel = synthesis.Synthesizer(
            column_starts=model.check_matrix.indptr,
            column_detectors=model.check_matrix.indices,
            weights=model.weights,
            class_keys=self._class_keys,
            num_detectors=model.num_detectors,
            num_cycles=LIGHT_CYCLES if degeneracy else 0,
            tree=tree,
        )

    def synthesize(self, shot_starts: Offsets, candidates: Selection) -> Choices:
        self.corrections_joined += len(candidates.starts) - 1
        class_starts, starts, columns, log_odds = self._kernel.join(shot_starts, *candidates)
        return self._best(class_starts, Selection(starts, columns), log_odds)

    def lightest_whole(self, shot_starts: Offsets, candidates: Selection) -> Choices:
        return self._best(shot_starts, candidates, -candidates.sum_of(self._model.weights))

    def _best(self, shot_starts: Offsets, options: Selection, log_odds: Floats) -> Choices:
        counts = np.diff(shot_starts)
        owner = np.repeat(np.arange(len(counts)), counts)
        # The sort is stable, so a tie goes to the earliest offer. The extra row is the empty one.
        ranked = np.append(np.lexsort((-log_odds, owner)), len(owner))
        best = np.where(counts > 0, ranked[shot_starts[:-1]], len(owner))
        flipped = options.xor_of(self._model.observable_matrix)
        is_rival = (flipped != flipped[best[owner]]).any(axis=1)
        rival = np.full(len(counts), -np.inf)
        np.maximum.at(rival, owner[is_rival], log_odds[is_rival])
        columns = Selection.stacked([options, Selection.of_lists([[]])]).take(best)
        return Choices(columns, np.append(log_odds, np.nan)[best] - rival)
