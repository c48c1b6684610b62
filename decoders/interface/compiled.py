"""Takes a batch of shots to a solver, and its answers back to the user's model."""

import threading
import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import numpy.typing as npt
import sinter

from ..arrays import Bools, Floats, Packed, Selection, unpack
from ..problem.corrections import errors_of
from ..problem.invariants import parity_invariants
from ..problem.reduction import Reduction
from .result import Decoded, Status
from .shots import check_packed, pack_checked, without_padding
from .solver import Corrections, Predictions, Solver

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


@dataclass(frozen=True)
class _Outcome:
    observables: Packed
    status: npt.NDArray[np.uint8]
    gap: Floats | None
    columns: Selection | None
    explained: Bools


class CompiledDecoder(sinter.CompiledDecoder):  # type: ignore[misc]
    """A decoder prepared for one model, as `compile_decoder_for_dem` returns it.

    Users call `decode`, and sinter calls `decode_shots_bit_packed`. The other members are for the
    rest of the package, and may change in any release.
    """

    def __init__(
        self,
        reduction: Reduction,
        solver: Solver,
        *,
        description: str,
        recompile: Callable[[], "CompiledDecoder"],
        advice: str = "",
    ) -> None:
        self.model = reduction.given
        self.solver = solver
        self.reduction = reduction
        """The solver works on its model, and not on `model`."""
        self._description = description
        self._advice = advice
        self._recompile = recompile
        self._invariants = parity_invariants(self.model.check_matrix)
        self._warned: set[str] = set()
        # Solvers keep scratch space and release the GIL.
        self._solver_lock = threading.Lock()

    def __reduce__(self) -> tuple[Callable[[], "CompiledDecoder"], tuple[()]]:
        """Pickles as its settings and its model, and compiles again when it is loaded."""
        return self._recompile, ()

    def decode(self, detection_events: npt.ArrayLike) -> Decoded:
        """Decodes a batch of shots.

        Args:
            detection_events: An array of (shots, detectors), bool or 0/1.

        Returns:
            A `Decoded`. A shot that is impossible or too hard gets a status, and raises nothing.

        Raises:
            SinterkitError: The array has the wrong shape or values.
            TypeError: It is sparse, or does not hold numbers.
        """
        return self.decode_packed(pack_checked(detection_events, self.model.num_detectors))

    def decode_packed(self, packed: Packed) -> Decoded:
        """As `decode`, for shots that the package has packed itself. They are not checked."""
        return self.decode_with(self.solver.solve, packed)

    def predict_packed(self, packed: Packed) -> tuple[Packed, npt.NDArray[np.uint8]]:
        """Only the observables and the status, which some solvers find faster."""
        outcome = self._run(self.solver.predict, packed)
        return outcome.observables, outcome.status

    def decode_with(
        self, solve: Callable[[Packed], Corrections | Predictions], packed: Packed
    ) -> Decoded:
        """As `decode_packed`, through a call to the solver that also keeps some report."""
        outcome = self._run(solve, packed)
        errors, weight = None, np.full(len(packed), np.nan)
        if outcome.columns is not None:
            errors, weight = errors_of(self.model, outcome.columns, outcome.explained)
        gap = np.full(len(packed), np.nan)
        if outcome.gap is not None:
            gap = np.where(outcome.status == Status.IMPOSSIBLE, np.nan, outcome.gap)
        return Decoded(
            observables=unpack(outcome.observables, self.model.num_observables),
            status=outcome.status,
            errors=errors,
            weight=weight,
            gap=gap,
        )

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
        given = check_packed(bit_packed_detection_event_data, self.model.num_detectors)
        packed = without_padding(given, self.model.num_detectors)
        if packed is not given:
            self._warn_once(_PADDING_WARNING)
        observables, statuses = self.predict_packed(packed)
        if statuses.any():
            self.warn_of_giving_up(statuses)
            if Status.IMPOSSIBLE in statuses:
                self._warn_once(_IMPOSSIBLE_WARNING)
        return observables

    def warn_of_giving_up(self, statuses: npt.NDArray[np.uint8]) -> None:
        if Status.GAVE_UP in statuses:
            self._warn_once(f"{_GAVE_UP_WARNING} {self._advice}".strip(), stacklevel=4)

    def _run(
        self, solve: Callable[[Packed], Corrections | Predictions], packed: Packed
    ) -> _Outcome:
        model = self.model
        syndromes = packed ^ model.presumed_detectors
        impossible = np.zeros(len(syndromes), dtype=np.bool_)
        if self._invariants.shape[0]:
            violated = Selection.of_bits(syndromes).xor_of(self._invariants)
            impossible |= violated.any(axis=1)
            syndromes[impossible] = 0
        with self._solver_lock:
            answers = solve(self.reduction.syndromes(syndromes))
        if self.reduction.gauge_free:
            answers = _with_gauges(self.reduction, answers, syndromes)

        status = answers.gave_up.astype(np.uint8) * np.uint8(Status.GAVE_UP)
        columns, explained = None, ~impossible
        if isinstance(answers, Corrections):
            columns = answers.columns
            observables = columns.xor_of(model.observable_matrix)
            # Every correction is checked, since libraries return wrong ones silently.
            explained &= model.is_explained(syndromes, columns)
            status[~explained] = Status.GAVE_UP
            if answers.best_guess is not None:
                observables[~explained] = answers.best_guess[~explained]
        else:
            observables = answers.observables
        observables = observables ^ model.presumed_observables
        observables[impossible] = 0
        status[impossible] = Status.IMPOSSIBLE
        return _Outcome(observables, status, answers.gap, columns, explained)

    def _warn_once(self, message: str, stacklevel: int = 3) -> None:
        if message not in self._warned:
            self._warned.add(message)
            warnings.warn(f"{self._description} {message}", RuntimeWarning, stacklevel=stacklevel)


def _with_gauges(
    reduction: Reduction, answers: Corrections | Predictions, syndromes: Packed
) -> Corrections | Predictions:
    """The answers for the reduced model, as answers for the given one."""
    if isinstance(answers, Predictions):
        observables = reduction.given_observables(answers.observables, syndromes)
        return replace(answers, observables=observables)
    guess = answers.best_guess
    return replace(
        answers,
        columns=reduction.given_columns(answers.columns, syndromes),
        best_guess=None if guess is None else reduction.given_observables(guess, syndromes),
    )
