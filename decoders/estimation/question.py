"""What is to be estimated, in a form that can be sent to a worker."""

from dataclasses import dataclass, replace

import numpy as np
import sinter
import stim

from ..arrays import Bools, Integers
from ..exceptions import SinterkitError
from ..interface.decoder import Decoder
from ..problem.decoding_problem import DecodingProblem
from ..problem.reading import read_dem
from .faults import FaultModel

_MOST_UNUSED = 1 << 16  # detectors that no error fires. Any more are left out


@dataclass(frozen=True, eq=False)
class Question:
    dem: stim.DetectorErrorModel
    decoder: sinter.Decoder
    circuit: stim.Circuit | None = None
    postselect: Bools | None = None
    least_gap: float | None = None
    """In nats. A shot to which the decoder gives a smaller gap is discarded too."""

    @property
    def has_kinds(self) -> bool:
        """Whether anything tells its kinds of noise apart."""
        return bool(self.circuit) or self.dem != self.dem.without_tags()

    def fault_model(self) -> FaultModel:
        if not self.dem.num_observables:
            raise SinterkitError(
                "The model has no observables, so no shot can fail. Add OBSERVABLE_INCLUDE to the "
                "circuit."
            )
        listed, postselect = read_dem(self.dem), self.postselect
        size, symptoms = listed.num_detectors, listed.parts.shape[0]
        used = np.unique(listed.parts.indices[listed.parts.indices < size])
        # A budget derives the model again, with all its detectors.
        may_shrink = isinstance(self.decoder, Decoder) and not self.has_kinds
        if size - len(used) > _MOST_UNUSED and may_shrink:
            rows: Integers = np.concatenate([used, np.arange(size, symptoms)], dtype=np.int64)
            parts = listed.parts[rows, :]
            listed = replace(
                listed, num_detectors=len(used), parts=parts, coordinates=listed.coordinates[used]
            )
            postselect = None if postselect is None else postselect[used]
        model = FaultModel(DecodingProblem.from_listed(listed), postselect)
        if not model.num_columns:
            raise SinterkitError(
                "The model has no noise that flips a detector or an observable at random, so there "
                "is no rate to estimate. Add noise to the circuit."
            )
        return model
