"""The error budget: d ln(rate) / d ln(probability) for each kind of noise.

With the decoder held fixed, that is the mean over the failures of the same derivative of a shot's
own probability, less its mean over all kept shots. So one fair sample gives the whole budget.
"""

import numpy as np
import scipy.sparse
import stim

from ...arrays import Floats, Selection
from ..faults import FaultModel
from ..population import RUNS, Population
from .sources import numbered_by_kind, sources_of, sources_of_circuit


class Budgeting:
    """A model without its circuit has the kinds that its tags name, if it has any."""

    def __init__(self, model: FaultModel, given: stim.DetectorErrorModel | stim.Circuit) -> None:
        kinds: dict[str, int] = {}
        if isinstance(given, stim.Circuit):
            sources = sources_of_circuit(model, numbered_by_kind(given, kinds), len(kinds))
        elif "error[" in str(given):
            tags = [each.tag or "untagged" for each in given.flattened() if each.type == "error"]
            sources = sources_of(
                model, given, [kinds.setdefault(tag, len(kinds)) for tag in tags], len(kinds)
            )
        else:
            sources = scipy.sparse.csr_matrix((model.num_columns, 0))
        self.kinds, chances = tuple(kinds), model.probabilities
        # A column has p = (1 - product of (1 - 2p)) / 2. Folding it changes the sign twice.
        self._scores = scipy.sparse.diags((1 - 2 * chances) / (chances * (1 - chances))) @ sources
        self._model = model

    def of_runs(self, population: Population, kept: Selection | None) -> Floats:
        """Kinds by runs: each one's budget times its rate. `kept` is a sample of the kept shots."""
        width = self._model.num_columns
        usual = self._model.probabilities
        if kept is not None:
            usual = np.bincount(kept.members, minlength=width) / kept.size
        entries = population.masses, (population.runs, np.arange(population.size))
        by_run = scipy.sparse.csr_matrix(entries, shape=(RUNS, population.size))
        happened = (by_run @ population.failures.faults.as_rows(width)).toarray()
        return np.asarray(self._scores.T @ (happened - np.outer(population.rates(), usual)).T)
