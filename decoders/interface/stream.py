"""Decodes shots whose detection events arrive a piece at a time."""

from collections.abc import Sequence

import numpy as np
import numpy.typing as npt

from ..arrays import Bools, Packed, pack, unpack
from ..exceptions import SinterkitError
from .result import Decoded
from .route import Route, outcome_of
from .shots import as_bits


class Stream:
    """Shots that are decoded while they arrive. Make one with a compiled decoder's `stream`.

    Examples:
        >>> import sinterkit, stim
        >>> dem = stim.DetectorErrorModel("error(0.1) D0 D1 L0\\nerror(0.1) D1")
        >>> stream = sinterkit.Cascade().compile_decoder_for_dem(dem=dem).stream()
        >>> stream.push([[1]])
        >>> stream.push([[0]])
        >>> stream.finish().observables.tolist()
        [[True]]
    """

    def __init__(self, route: Route, num_shots: int) -> None:
        self._route, self._progress = route, route.progress(num_shots)
        self._num_shots, self._received = num_shots, 0
        self._first = 0  # the detector with which the bytes begin
        self._bytes: list[Packed] = [np.zeros((num_shots, 0), dtype=np.uint8)]
        self._loose = np.zeros((num_shots, 0), dtype=np.bool_)  # too few bits for another byte
        self._result: Decoded | None = None

    @property
    def settled(self) -> int:
        """How many of the first detectors are explained for good. It never falls."""
        if self._result is not None:
            return self._received
        return self._progress.settled if self._progress else 0

    @property
    def observables(self) -> Bools:
        """The flips of the errors that explain those detectors, (shots, observables)."""
        if self._result is not None:
            return self._result.observables.copy()
        if self._progress is None:
            return np.zeros((self._num_shots, self._route.num_observables), dtype=np.bool_)
        return unpack(self._progress.observables, self._route.num_observables)

    def push(self, detection_events: npt.ArrayLike) -> None:
        """Takes the next detectors of every shot, and decodes as far as they allow.

        Args:
            detection_events: An array of (shots, any number of detectors), bool or 0/1.

        Returns:
            Nothing. See `settled` and `observables`.

        Raises:
            SinterkitError: The array has the wrong shape or values, or more detectors than are
                left. The stream is then as it was.
            TypeError: It is sparse, or does not hold numbers.
        """
        events = as_bits(detection_events, self._check_shape)
        bits = np.concatenate([self._loose, events], axis=1)
        whole = bits.shape[1] // 8 * 8
        if whole:
            self._bytes.append(pack(bits[:, :whole]))
        self._loose, self._received = bits[:, whole:].copy(), self._received + events.shape[1]
        if self._result is None and self._progress and self._progress.wanted.stop <= self._received:
            self._progress.advance(self._events(), self._first, self._received)
            spent = (min(self._progress.wanted.start, self._received) - self._first) // 8
            self._bytes, self._first = [self._bytes[0][:, spent:].copy()], self._first + 8 * spent

    def finish(self) -> Decoded:
        """Decodes what is left, once every detector has been pushed.

        Returns:
            A `Decoded` with the observables, statuses and gaps that `decode` gives. `errors` is
            `None`, and `weight` NaN.

        Raises:
            SinterkitError: Some detectors are missing. They can still be pushed.
        """
        if missing := self._route.num_detectors - self._received:
            raise SinterkitError(
                f"The stream has {self._received:,} of the model's {self._route.num_detectors:,} "
                f"detectors. Push the other {missing:,}, then call finish again."
            )
        if self._result is None:
            if self._progress is None:
                outcome = self._route.run(self._route.solver.predict, self._events())
            else:
                self._progress.advance(self._events(), self._first)
                answers = self._progress.predictions()
                outcome = outcome_of(answers.observables, answers, answers.is_impossible)
            self._result = Decoded(
                observables=unpack(outcome.observables, self._route.num_observables),
                status=outcome.status,
                errors=None,
                weight=np.full(self._num_shots, np.nan),
                gap=outcome.gap,
            )
            self._bytes.clear()
        return self._result

    def _events(self) -> Packed:
        self._bytes = [np.concatenate(self._bytes, axis=1)]
        return np.concatenate([self._bytes[0], pack(self._loose)], axis=1)

    def _check_shape(self, shape: Sequence[int]) -> None:
        if len(shape) != 2 or shape[0] != self._num_shots:
            raise SinterkitError(
                f"This stream takes arrays of shape ({self._num_shots}, detectors), not "
                f"{tuple(shape)}. For a single shot, push [events]. For another number of shots, "
                "call stream(shots=...)."
            )
        if shape[1] > (left := self._route.num_detectors - self._received):
            raise SinterkitError(
                f"The model has {self._route.num_detectors:,} detectors, so {left:,} are left, not "
                f"{shape[1]:,}. Leave out any observables, and start a new stream for new shots."
            )
