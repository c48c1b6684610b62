"""A file of raw measurements: converts it, and recognises one that came as detection events."""

import math
import warnings

import numpy as np
import scipy.sparse
import stim

from ..arrays import BinaryMatrix, Floats, Packed, unpack
from ..exceptions import SinterkitError
from ..problem.measurements import has_pauli_observables
from .companion import Companion
from .excerpt import Excerpt
from .formats import FORMATS, Format
from .reading import ShotFile, ShotReader

_MOST_ENTRIES = 1 << 22  # shots times entries of the check matrix, for weighing a reading
# Real detection events take clearly fewer errors as such, so chance seldom comes near this.
_SIGMAS = 3


class MeasuredShots:
    def __init__(self, source: ShotFile, sweeps: ShotFile | None, circuit: stim.Circuit) -> None:
        self.has_truth = circuit.num_observables > 0 and not has_pauli_observables(circuit)
        self.reader = ShotReader(
            source,
            _bits_format(source, circuit.num_measurements),
            f"The circuit makes {circuit.num_measurements:,} measurements. Check that the file is "
            "whole and holds those, and that --in_format is right.",
        )
        self._converter = circuit.compile_m2d_converter()
        self._sweeps = None
        if sweeps is not None:
            if not circuit.num_sweep_bits:
                raise SinterkitError("The circuit uses no sweep bits. Leave out --sweep.")
            sweep_format = _bits_format(sweeps, circuit.num_sweep_bits)
            self._sweeps = Companion(
                sweeps, sweep_format, of=self.reader, content="sweep bits", flag="--sweep"
            )
        elif circuit.num_sweep_bits:
            warnings.warn(
                "The circuit uses sweep bits, and all are taken as 0. If the experiment set any, "
                "give them with --sweep.",
                RuntimeWarning,
                stacklevel=2,
            )

    def peek(self, count: int) -> Packed:
        sweeps = self._sweeps.peek(count) if self._sweeps else None
        return self._converted(self.reader.peek(count), sweeps)[0]

    def take(self, count: int) -> tuple[Packed, Packed | None]:
        sweeps = self._sweeps.take(count) if self._sweeps else None
        events, truth = self._converted(self.reader.take(count), sweeps)
        return events, truth if self.has_truth else None

    def _converted(self, measurements: Packed, sweeps: Packed | None) -> tuple[Packed, Packed]:
        events, observables = self._converter.convert(
            measurements=measurements, sweep_bits=sweeps, separate_observables=True, bit_packed=True
        )
        return np.ascontiguousarray(events), np.ascontiguousarray(observables)


def refuse_measurements(
    source: ShotFile, circuit: stim.Circuit, excerpt: Excerpt, *, appended: bool
) -> None:
    """Raises if the first shots make more sense as measurements than as detection events.

    Sizes do not tell. The right reading is the one that takes fewer errors to explain.
    """
    measured = source.first_shots(_bits_format(source, circuit.num_measurements))
    if (
        measured is None
        or not excerpt.problem.check_matrix.nnz
        or _lacks_random_bits(measured, circuit)
    ):
        return
    # Where the user's reading does not fit, only the message is at stake, and the other one may.
    for with_observables in (appended, not appended):
        num_observables = circuit.num_observables * with_observables
        event_format = FORMATS[source.format_name](circuit.num_detectors, num_observables)
        if (given := source.first_shots(event_format)) is None:
            continue
        converter = circuit.compile_m2d_converter()
        converted = converter.convert(
            measurements=measured, append_observables=True, bit_packed=True
        )
        as_events = _errors_in(excerpt, given, num_observables)
        # Converting drops the bits that no detector uses, and any errors that they would stand for.
        kept = min(1, (circuit.num_detectors + circuit.num_observables) / circuit.num_measurements)
        as_measurements = _errors_in(excerpt, converted, num_observables) / kept
        if source.format_name == "b8" and given.shape[1] != measured.shape[1]:
            # The shots fall differently, so compare equal lengths of the file.
            scale = given.shape[1] / measured.shape[1]
            is_likelier = _has_more(as_events, as_measurements, scale=scale)
        else:
            is_likelier = _has_more_by_shot(as_events, as_measurements)
        if is_likelier:
            break
        return
    raise SinterkitError(
        f"The shots in {source.name} look like the circuit's {circuit.num_measurements:,} raw "
        f"measurements, not its {circuit.num_detectors:,} detection events. Add "
        "--in_is_measurements, or convert them with stim m2d. If they are detection events, give "
        "the model with --dem."
    )


def _lacks_random_bits(shots: Packed, circuit: stim.Circuit) -> bool:
    """Most circuits have measurements that are coin tosses, while detection events are sparse."""
    sampler = circuit.without_noise().compile_sampler(skip_reference_sample=True, seed=0)
    tosses = sampler.sample(64).any(axis=0)
    return bool(tosses.any() and unpack(shots, len(tosses))[:, tosses].mean() < 1 / 4)


def _has_more(first: Floats, second: Floats, *, scale: float) -> bool:
    """Whether the first mean is above the scaled second beyond chance, for Poisson's counts."""
    noise = math.sqrt(first.mean() / len(first) + scale**2 * second.mean() / len(second))
    return bool(first.mean() - scale * second.mean() > _SIGMAS * noise)


def _has_more_by_shot(first: Floats, second: Floats) -> bool:
    """The same for two readings of the same shots, where only those that differ count."""
    shots = min(len(first), len(second))
    excess = first[:shots] - second[:shots]
    is_clear = excess.sum() > _SIGMAS * math.sqrt((excess**2).sum())
    return bool(is_clear) or _has_more(first, second, scale=1)  # which needs only one large shot


def _errors_in(excerpt: Excerpt, shots: Packed, num_observables: int) -> Floats:
    """A rough count for each of the first shots, without decoding.

    Each bit that is set takes its share of its best column. A column costs one error, and one more
    for each of its bits that is not set.
    """
    problem, shots = excerpt.problem, excerpt.of_shots(shots)
    stacked = [problem.check_matrix, problem.observable_matrix[:num_observables]]
    symptoms = BinaryMatrix(scipy.sparse.vstack(stacked)).tocsr().astype(np.float32)
    shots = shots[: max(1, _MOST_ENTRIES // symptoms.nnz)]
    presumed = symptoms @ (problem.probabilities > 0.5) % 2 == 1
    is_set = (unpack(shots, symptoms.shape[0]) ^ presumed).T
    covered = symptoms.T @ is_set.astype(np.float32)
    shares = (
        1 + np.bincount(symptoms.indices, minlength=symptoms.shape[1])[:, None] - covered
    ) / np.maximum(covered, 1)
    used = np.diff(symptoms.indptr) > 0
    best = np.minimum.reduceat(shares[symptoms.indices], symptoms.indptr[:-1][used])
    return np.asarray((best * is_set[used]).sum(axis=0) + 2 * is_set[~used].sum(axis=0))


def _bits_format(source: ShotFile, num_bits: int) -> Format:
    return FORMATS[source.format_name](num_bits, 0, measurements=True)
