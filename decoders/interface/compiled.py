"""What a decoder compiles to: the calls of users and of sinter, with their checks and warnings."""

import functools
import numbers
import warnings
from collections.abc import Callable

import numpy as np
import numpy.typing as npt
import sinter

from ..arrays import Packed
from ..exceptions import SinterkitError
from ..problem.decoding_problem import DecodingProblem
from ..problem.folding import FoldedModel
from ..problem.matrices import MatrixLike
from ..problem.reduction import Reduction
from ..problem.shot_probabilities import ShotProbabilities
from .priors import PriorDecoder
from .result import Decoded, Status
from .route import Outcome, Route
from .shots import check_packed, pack_checked, without_padding
from .solver import Answers
from .stream import Stream

_GAVE_UP_WARNING = (
    "gave up on a shot and returned its best guess. Raise its limits, or call decode() to see how "
    "often this happens."
)
_IMPOSSIBLE_WARNING = (
    "got a shot that no set of errors can explain, and predicted no flips. Check that the shots "
    "and the model come from the same circuit."
)
_PADDING_WARNING = (
    "ignored bits that were set past the last detector. Check that the shots are packed with "
    "bitorder='little' and belong to this model."
)


class CompiledDecoder(sinter.CompiledDecoder):  # type: ignore[misc]
    """A decoder prepared for one model, as `compile_decoder_for_dem` returns it.

    Users call `decode`, and sinter calls `decode_shots_bit_packed`. The other members are for the
    rest of the package, and may change in any release.
    """

    def __init__(
        self,
        route: Route,
        *,
        description: str,
        route_for: Callable[[DecodingProblem], Route],
        recompile: Callable[[], "CompiledDecoder"],
        advice: str = "",
    ) -> None:
        self._route, self._route_for, self._recompile = route, route_for, recompile
        self.num_detectors, self.num_observables = route.num_detectors, route.num_observables
        self.solver = route.solver
        self._description = description
        self._advice = advice
        self._warned: set[str] = set()

    @property
    def model(self) -> FoldedModel:
        return self.reduction.given

    @property
    def reduction(self) -> Reduction:
        """It unrolls a long loop, which the solver may do without."""
        return self._route.unrolled().reduction

    def __reduce__(self) -> tuple[Callable[[], "CompiledDecoder"], tuple[()]]:
        """Pickles as its settings and its model, and compiles again when it is loaded."""
        return self._recompile, ()

    def decode(
        self, detection_events: npt.ArrayLike, *, probabilities: "MatrixLike | None" = None
    ) -> Decoded:
        """Decodes a batch of shots.

        Args:
            detection_events: An array of (shots, detectors), bool or 0/1.
            probabilities: Each shot's own probability of each error, (shots, `dem.num_errors`),
                from 0 to 1. A SciPy sparse matrix stores just those that differ from the model's,
                and a zero that it stores rules the error out.

        Returns:
            A `Decoded`. A shot that is impossible or too hard gets a status, and raises nothing.

        Raises:
            SinterkitError: An array has the wrong shape or values.
            TypeError: The events are sparse, or an array does not hold numbers.
        """
        packed = pack_checked(detection_events, self.num_detectors)
        if probabilities is None:
            return self.decode_packed(packed)
        usual = self.model.problem.listed.probabilities
        given = ShotProbabilities(probabilities, len(packed), usual)
        return self._with_priors.decode(packed, given)

    def stream(self, shots: int = 1) -> Stream:
        """Starts shots whose detection events will arrive in pieces, in the detectors' order.

        Args:
            shots: How many go side by side.

        Returns:
            A `Stream`. A compiled decoder may have many at once.

        Raises:
            SinterkitError: `shots` is negative.
            TypeError: It is not a whole number.
        """
        if isinstance(shots, bool) or not isinstance(shots, numbers.Integral):
            raise TypeError(f"shots must be a whole number such as 1, not {shots!r}.")
        if shots < 0:
            raise SinterkitError(f"shots must be a number of shots such as 1, not {shots}.")
        return Stream(self._route, int(shots))

    @functools.cached_property
    def _with_priors(self) -> PriorDecoder:
        return PriorDecoder(self._route.unrolled(), self._route_for)

    def decode_packed(self, packed: Packed) -> Decoded:
        """As `decode`, for shots that the package has packed itself. They are not checked."""
        return self._route.decode(packed)

    def predict_packed(self, packed: Packed) -> tuple[Packed, npt.NDArray[np.uint8]]:
        """Only the observables and the status, which some solvers find faster."""
        outcome = self.predict_with_gaps(packed)
        return outcome.observables, outcome.status

    def predict_with_gaps(self, packed: Packed) -> Outcome:
        return self._route.run(self.solver.predict, packed)

    def decode_with(self, solve: Callable[[Packed], Answers], packed: Packed) -> Decoded:
        """As `decode_packed`, through a call to the solver that also keeps some report."""
        return self._route.decode(packed, solve)

    def decode_shots_bit_packed(self, *, bit_packed_detection_event_data: Packed) -> Packed:
        """Predicts packed observables for sinter. It never discards; trouble is warned of once.

        Args:
            bit_packed_detection_event_data: `uint8`, (shots, detectors / 8 rounded up), with the
                first detector in the lowest bit.

        Returns:
            The predicted flips, packed the same way.

        Raises:
            SinterkitError: The array has the wrong shape.
            TypeError: It is not an array of `uint8`.
        """
        given = check_packed(bit_packed_detection_event_data, self.num_detectors)
        packed = without_padding(given, self.num_detectors)
        if packed is not given:
            self._warn_once(_PADDING_WARNING)
        observables, statuses = self.predict_packed(packed)
        if np.count_nonzero(statuses):
            self.warn_of_giving_up(statuses)
            if Status.IMPOSSIBLE in statuses:
                self._warn_once(_IMPOSSIBLE_WARNING)
        return observables

    def warn_of_giving_up(self, statuses: npt.NDArray[np.uint8]) -> None:
        if Status.GAVE_UP in statuses:
            self._warn_once(f"{_GAVE_UP_WARNING} {self._advice}".strip(), stacklevel=4)

    def _warn_once(self, message: str, stacklevel: int = 3) -> None:
        if message not in self._warned:
            self._warned.add(message)
            warnings.warn(f"{self._description} {message}", RuntimeWarning, stacklevel=stacklevel)
