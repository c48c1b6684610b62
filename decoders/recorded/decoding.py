"""Takes a recording through a decoder in batches, writes the answers and counts them."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from ..arrays import pack
from ..exceptions import SinterkitError
from ..interface.batch_size import BatchSize
from ..interface.compiled import CompiledDecoder
from ..interface.result import Status
from . import stim_files
from .details import details_csv
from .formats import PTB64_SHOTS
from .recording import Recording

_SECONDS_PER_BATCH = 2.0
_MOST_SHOTS = 1 << 14
_MOST_BITS = 1 << 25
# Threads wait for each other at the end of a batch, so each needs several pieces of it.
_FEWEST_SHOTS_PER_THREAD = 256


@dataclass
class ShotCounts:
    shots: int = 0
    failures: int = 0
    gave_up: int = 0
    impossible: int = 0
    first_impossible: int | None = None
    saw_a_true_flip: bool = False


def largest_batch(num_detectors: int) -> int:
    shots = min(_MOST_SHOTS, _MOST_BITS // (num_detectors + 1))
    return max(1, shots // PTB64_SHOTS) * PTB64_SHOTS


def check_writable(num_shots: int, out_format: str) -> None:
    if out_format == "ptb64" and num_shots % PTB64_SHOTS:
        raise SinterkitError(
            f"ptb64 holds only multiples of {PTB64_SHOTS} shots, and there are {num_shots:,}. "
            "Choose another --out_format."
        )


def decode_recording(
    recording: Recording,
    compiled: CompiledDecoder,
    *,
    threads: int,
    out_format: str,
    write_predictions: Callable[[bytes], None],
    write_details: Callable[[bytes], None] | None,
) -> Iterator[ShotCounts]:
    """Yields the counts so far after each batch. No answer depends on how the batches fall."""
    counts = ShotCounts()
    fewest = PTB64_SHOTS if threads == 1 else _FEWEST_SHOTS_PER_THREAD * threads
    size = BatchSize(
        seconds=_SECONDS_PER_BATCH,
        fewest=fewest,
        most=largest_batch(compiled.num_detectors),
        multiple_of=PTB64_SHOTS,
    )
    while True:
        shots, truth = recording.take(size.shots)
        if not len(shots):
            return
        check_writable(counts.shots + len(shots), out_format)
        with size.timing(len(shots)):
            if write_details is None:
                predictions, status = compiled.predict_packed(shots)
            else:
                decoded = compiled.decode_packed(shots)
                predictions, status = pack(decoded.observables), decoded.status

        write_predictions(stim_files.serialize(predictions, out_format, compiled.num_observables))
        failed = None
        if truth is not None:
            failed = np.asarray((predictions != truth).any(axis=1))
            counts.failures += int(failed.sum())
            counts.saw_a_true_flip |= bool(truth.any())
        if write_details is not None:
            write_details(details_csv(decoded, failed, counts.shots))
        impossible = np.flatnonzero(status == Status.IMPOSSIBLE)
        if len(impossible) and not counts.impossible:
            counts.first_impossible = counts.shots + int(impossible[0])
        counts.impossible += len(impossible)
        compiled.warn_of_giving_up(status)
        counts.gave_up += int((status == Status.GAVE_UP).sum())
        counts.shots += len(shots)
        yield counts
