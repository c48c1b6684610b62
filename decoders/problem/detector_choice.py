"""Chooses sparse detectors, so that decoding does not depend on how a model was written.

Any invertible mixing of the detectors gives the same decoding problem, and a detector that is the
XOR of others adds nothing to it. But decoders find their way by which errors share a detector. So
they get the sparsest detectors that can be found, and each shot is rewritten to match.
"""

from dataclasses import dataclass, replace

import numpy as np
import scipy.sparse

from ..arrays import BinaryMatrix, Integers, Packed, Selection, identity, product
from .faint import faint_columns
from .folding import FoldedModel, fold
from .sparse_rows import sparser_rows

# So small a model is cheap on any detectors, and its author means it as it stands.
_TOY_SIZE = 8  # detectors, or columns


@dataclass(frozen=True, eq=False)
class ChosenDetectors:
    model: FoldedModel
    """It has the same columns as the model that was given, in the same order."""
    _detectors: BinaryMatrix  # the chosen by the given

    def syndromes(self, given: Packed) -> Packed:
        return Selection.of_bits(given).xor_of(self._detectors)


def chosen_detectors(model: FoldedModel) -> ChosenDetectors | None:
    """`None` if the detectors are good as they are, as those of most circuits are."""
    used = np.flatnonzero(np.bincount(model.check_matrix.indices))
    if min(len(used), model.num_columns) <= _TOY_SIZE:
        return None
    checks = model.check_matrix
    if len(used) < model.num_detectors:
        checks = checks[used, :]
    mixing = sparser_rows(checks, model.probabilities, faint_columns(model))
    if mixing is None:
        return None
    kept = np.unique(product(mixing, checks).indices)
    entries = mixing[kept, :].tocoo()
    detectors = BinaryMatrix(
        (entries.data, (entries.row, used[entries.col])), shape=(len(kept), model.num_detectors)
    )
    return ChosenDetectors(_rewritten(model, detectors, used[kept]), detectors)


def _rewritten(model: FoldedModel, detectors: BinaryMatrix, replaced: Integers) -> FoldedModel:
    """Each new detector takes the coordinates of the one that it replaces."""
    problem, listed = model.problem, model.problem.listed
    symptoms = scipy.sparse.block_diag([detectors, identity(model.num_observables)], format="csc")
    listed = replace(
        listed,
        num_detectors=len(replaced),
        parts=product(BinaryMatrix(symptoms), listed.parts),
        coordinates=listed.coordinates[replaced],
    )
    checks = product(detectors, problem.check_matrix)
    return fold(replace(problem, check_matrix=checks, listed=listed))
