"""Chooses sparse detectors, so that decoding does not depend on how a model was written.

Any invertible mixing of the detectors gives the same decoding problem, and a detector that is the
XOR of others adds nothing to it. But decoders find their way by which errors share a detector. So
they get the sparsest detectors that can be found, and each shot is rewritten to match.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import numpy.typing as npt
import scipy.sparse

from .._core import parity
from ..arrays import BinaryMatrix, Integers, Packed, Selection, identity, pack, product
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
        fired = Selection.of_bits(given)
        if self._dense_detectors is None:
            return fired.xor_of(self._detectors)
        words = parity.xor_rows(*fired, self._dense_detectors)
        return np.ascontiguousarray(words.view(np.uint8)[:, : -(-self.model.num_detectors // 8)])

    @cached_property
    def _dense_detectors(self) -> npt.NDArray[np.uint64] | None:
        """Each column as words, if those are fewer than its entries."""
        chosen, given = self._detectors.shape
        if self._detectors.nnz <= given * (chosen // 64 + 1):
            return None
        return pack(np.pad(self._detectors.T.toarray(), [(0, 0), (0, -chosen % 64)])).view(
            np.uint64
        )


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
