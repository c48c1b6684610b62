"""Decodes measurements that each come with their own chance of having been misread."""

from dataclasses import dataclass, replace

import numpy as np
import numpy.typing as npt
import scipy.sparse
import stim

from .. import registry
from ..arrays import BinaryMatrix, Bools, Floats
from ..exceptions import SinterkitError
from ..interface.decoder import Decoder
from ..interface.result import Decoded, gathered
from ..problem.decoding_problem import DecodingProblem
from ..problem.error_model import named_error_model
from ..problem.faint import likely_probability
from ..problem.folding import fold
from ..problem.matrices import as_array
from ..problem.measurements import has_pauli_observables, measurement_symptoms
from ..problem.reading import ListedErrors, read_dem

_CHANCES_PER_BATCH = 1 << 22
_USUAL_MISREADING = 0.01  # for a circuit that has no other noise


@dataclass(frozen=True, kw_only=True, eq=False)
class SoftDecoded(Decoded):
    """A `Decoded`, whose `errors` go on past the model's own with one for each measurement."""

    measured_observables: Bools | None
    """Those that the likelier result of each measurement gives, as flips, (shots, observables).

    A shot fails if they differ from `observables`. `None` if an observable has Pauli targets.
    """


class SoftReadout:
    """Decodes analogue readout, which tells how sure each measurement's result is.

    Each result is taken as its likelier value, and may be wrong with the chance that is left. That
    adds to the circuit's own noise, so leave the misreading out of the circuit.

    Args:
        circuit: With its noise, detectors and observables.
        decoder: One of sinterkit's decoders, or its name. All but `cascade`, `tesseract` and
            `frontier` compile again for each shot.

    Raises:
        SinterkitError: The circuit has no usable error model, or the decoder refuses it.
        TypeError: An argument has the wrong type.
    """

    def __init__(self, circuit: stim.Circuit, decoder: str | Decoder = "cascade") -> None:
        if not isinstance(circuit, stim.Circuit):
            raise TypeError(
                f"Expected a stim.Circuit, got {type(circuit).__name__}. An error model does not "
                "say which measurements its detectors hold."
            )
        if not isinstance(decoder, str | Decoder):
            raise TypeError(
                f"Expected one of sinterkit's decoders or its name, such as 'cascade', got "
                f"{decoder!r}. Those of other packages take no probabilities for each shot."
            )
        settings = registry.decoder(decoder) if isinstance(decoder, str) else decoder
        self._circuit, self._settings = circuit.copy(), settings
        listed = read_dem(named_error_model(circuit, "that was given", may_be_noiseless=True))
        self._num_errors = len(listed.probabilities)
        self._compiled = settings.compile(_with_misreadings(listed, measurement_symptoms(circuit)))
        self._converter = circuit.compile_m2d_converter()
        self._is_measured = not has_pauli_observables(circuit)

    def __reduce__(self) -> tuple[type["SoftReadout"], tuple[stim.Circuit, Decoder]]:
        return type(self), (self._circuit, self._settings)

    def decode(
        self, chances: npt.ArrayLike, *, sweep_bits: npt.ArrayLike | None = None
    ) -> SoftDecoded:
        """Decodes a batch of shots.

        Args:
            chances: (shots, measurements): the chance that each result was 1, given its signal
                alone and even odds beforehand. Give 0 or 1 for a result that is certain.
            sweep_bits: (shots, sweep bits), bool or 0/1. A circuit that uses them needs them.

        Returns:
            A `SoftDecoded`. Its `observables` predict the flips of its `measured_observables`.

        Raises:
            SinterkitError: An array has the wrong shape or values, or sweep bits are missing.
            TypeError: An array does not hold numbers.

        Examples:
            >>> circuit = stim.Circuit('''
            ...     M 0 1
            ...     DETECTOR rec[-1] rec[-2]
            ...     OBSERVABLE_INCLUDE(0) rec[-1]
            ... ''')
            >>> SoftReadout(circuit).decode([[0.01, 0.6], [0.6, 0.01]]).observables.tolist()
            [[True], [False]]
        """
        given = self._checked_chances(chances)
        events, measured = self._converter.convert(
            measurements=np.ascontiguousarray(given > 0.5),
            sweep_bits=self._checked_sweeps(sweep_bits, len(given)),
            separate_observables=True,
        )
        size, pieces = 1 + _CHANCES_PER_BATCH // max(given.shape[1], 1), []
        for first in range(0, max(len(given), 1), size):
            shots = slice(first, first + size)
            decoded = self._compiled.decode(
                events[shots], probabilities=self._misreadings(given[shots].astype(np.float64))
            )
            pieces.append((np.arange(len(given))[shots], decoded))
        return SoftDecoded(
            **vars(gathered(pieces)), measured_observables=measured if self._is_measured else None
        )

    def _misreadings(self, chances: Floats) -> "scipy.sparse.csr_matrix[np.float64]":
        """All are stored, since a zero rules its error out."""
        shots, width = chances.shape
        columns = np.tile(np.arange(width, dtype=np.int32) + self._num_errors, shots)
        return scipy.sparse.csr_matrix(
            (np.minimum(chances, 1 - chances).reshape(-1), columns, np.arange(shots + 1) * width),
            shape=(shots, self._num_errors + width),
        )

    def _checked_chances(self, chances: npt.ArrayLike) -> Floats:
        given = _table("chances", chances, None, self._circuit.num_measurements, "measurement")
        if (wrong := ~((given >= 0) & (given <= 1))).any():
            shot, measurement = np.argwhere(wrong)[0]
            raise SinterkitError(
                f"chances must be from 0 to 1, but that of measurement {measurement} in shot "
                f"{shot} is {given[shot, measurement]}. For a signal x whose densities under the "
                "results 0 and 1 are f0 and f1, give f1(x) / (f0(x) + f1(x))."
            )
        return given

    def _checked_sweeps(self, sweep_bits: npt.ArrayLike | None, shots: int) -> Bools | None:
        width = self._circuit.num_sweep_bits
        if sweep_bits is None:
            if width:
                raise SinterkitError(
                    f"The circuit uses {width:,} sweep bits. Give them as sweep_bits, or zeros if "
                    "the experiment set none."
                )
            return None
        given = _table("sweep_bits", sweep_bits, shots, width, "sweep bit")
        if ((given != 0) & (given != 1)).any():
            raise SinterkitError("sweep_bits must be 0 or 1. Unpack them if they are packed.")
        return np.ascontiguousarray(given == 1)


def _table(name: str, given: npt.ArrayLike, shots: int | None, width: int, column: str) -> Floats:
    table = as_array(name, given)
    if table.dtype.kind not in "biuf":
        raise TypeError(f"{name} must be a dense array of real numbers, not of {table.dtype}.")
    if table.ndim != 2 or table.shape[1] != width or shots not in (None, len(table)):
        raise SinterkitError(
            f"{name} must have shape ({'shots' if shots is None else shots}, {width}), not "
            f"{table.shape}: a row for each shot, and a column for each {column} of the circuit."
        )
    return table


def _with_misreadings(listed: ListedErrors, symptoms: BinaryMatrix) -> DecodingProblem:
    """A decoder plans its search by the model, so they start as likely as its usual errors."""
    usual = likely_probability(fold(DecodingProblem.from_listed(listed))) or _USUAL_MISREADING
    numbers = len(listed.probabilities) + np.arange(symptoms.shape[1], dtype=np.int32)
    return DecodingProblem.from_listed(
        replace(
            listed,
            probabilities=np.append(listed.probabilities, np.full(len(numbers), usual)),
            parts=BinaryMatrix(scipy.sparse.hstack([listed.parts, symptoms])),
            error_of_part=np.append(listed.error_of_part, numbers),
        )
    )
