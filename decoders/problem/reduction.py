"""The model that a solver gets in place of the user's, and the ways between the two."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..arrays import Packed, Selection
from .detector_choice import ChosenDetectors, chosen_detectors
from .folding import FoldedModel
from .gauges import GaugeFreeModel, Merging, without_gauges


@dataclass(frozen=True, eq=False)
class Reduction:
    """First the detectors are chosen, then the gauges are multiplied out. Either may be skipped."""

    given: FoldedModel
    chosen: ChosenDetectors | None = None
    gauge_free: GaugeFreeModel | None = None

    @property
    def with_gauges(self) -> FoldedModel:
        """The given columns, on the chosen detectors."""
        return self.chosen.model if self.chosen else self.given

    @property
    def model(self) -> FoldedModel:
        return self.gauge_free.reduced if self.gauge_free else self.with_gauges

    def syndromes(self, given: Packed) -> Packed:
        chosen = self._chosen_syndromes(given)
        return self.gauge_free.syndromes(chosen) if self.gauge_free else chosen

    def given_observables(self, observables: Packed, given: Packed) -> Packed:
        """Classes of `model`, as those of the given model for these syndromes of it."""
        if not self.gauge_free:
            return observables
        return observables ^ self.gauge_free.observable_flips(self._chosen_syndromes(given))

    def given_columns(self, columns: Selection, given: Packed) -> Selection:
        """The same for corrections."""
        if not self.gauge_free:
            return columns
        return self.gauge_free.original_columns(columns, self._chosen_syndromes(given))

    def _chosen_syndromes(self, given: Packed) -> Packed:
        return self.chosen.syndromes(given) if self.chosen else given


def reductions(
    model: FoldedModel, merging: Merging | None, *, keeps_edges: bool = False
) -> Iterator[Reduction]:
    """The best first, and the model as it was given last, for a decoder that refuses some.

    With `keeps_edges`, a model whose errors come split into edges keeps its detectors.
    """
    chosen = None if keeps_edges and is_split_into_edges(model) else chosen_detectors(model)
    for detectors in [chosen, None] if chosen else [None]:
        plain = Reduction(model, detectors)
        if merging and (gauge_free := without_gauges(plain.with_gauges, merging)):
            yield Reduction(model, detectors, gauge_free)
        yield plain


def is_split_into_edges(model: FoldedModel) -> bool:
    detectors = model.problem.listed.parts[: model.num_detectors, :]
    return bool(np.diff(detectors.indptr).max(initial=0) <= 2)
