"""Samples one job in a runner. It counts as `sinter collect` does, and adds counts of its own."""

import dataclasses
import time
from collections import Counter

import numpy as np
import sinter

from ....any_decoder import compile_any, is_out_of_memory, is_refusal, may_set_up_late
from ....arrays import Bools, Packed, unpack
from ....confidence.gap_counts import count_gaps, is_sure
from ....interface.batch_size import BatchSize
from ....interface.decoder import Decoder
from ....interface.predictions import checked_predictions
from ...observable_counts import count_by_observable
from ..jobs import Job, Refusal, refusal


class JobSampler:
    """Stim seeds each of these with 256 bits from the system, so no seed is ours to repeat."""

    def __init__(self, job: Job) -> None:
        self._job = job
        self._batches: _Batches | None = None

    def sample(self, most_shots: int) -> sinter.AnonTaskStats:
        """One batch, which grows from call to call. The first call compiles the decoder."""
        if self._batches is not None:
            return self._batches.next(most_shots)
        decoder = self._job.decoder
        try:
            self._batches = _Batches(self._job)
            first = self._batches.next(most_shots)
        except Exception as error:
            if is_out_of_memory(error):
                raise MemoryError("ran out of memory while compiling") from None
            if is_refusal(decoder, error) and (reason := refusal(self._job)):
                raise Refusal(reason) from None
            raise
        if not may_set_up_late(decoder) or first.shots >= most_shots:
            return first
        # The first call's time may be mostly set-up, so its shot is charged as the next ones are.
        second = self._batches.next(most_shots - first.shots)
        seconds = second.seconds * first.shots / max(second.shots, 1)
        return dataclasses.replace(first, seconds=seconds) + second


class _Batches:
    def __init__(self, job: Job) -> None:
        self._job, dem = job, job.task.detector_error_model
        self._num_observables = dem.num_observables
        if job.counts_gaps or job.least_gap is not None:
            assert isinstance(job.decoder, Decoder)
            self._compiled = job.decoder.compile_decoder_for_dem(dem=dem)
        else:
            self._predict = compile_any(job.decoder, dem)
        self._shots = job.task.circuit.compile_detector_sampler()
        self._size = BatchSize(seconds=1, most=1024)  # as in `sinter collect`

    def next(self, most_shots: int) -> sinter.AnonTaskStats:
        began, shots = time.monotonic(), min(most_shots, self._size.shots)
        with self._size.timing(shots):
            events, truth = self._shots.sample(shots, bit_packed=True, separate_observables=True)
            if (mask := self._job.task.postselection_mask) is not None:
                is_quiet = ~(events & mask).any(axis=1)
                events, truth = events[is_quiet], truth[is_quiet]
            mistakes, counts = self._decoded(events, truth) if len(events) else (truth, Counter())
        failed: Bools = np.asarray(mistakes.any(axis=1))
        if len(self._job.observables) > 1:
            flips = unpack(mistakes[failed], self._num_observables)
            counts.update(count_by_observable(flips, self._job.observables, len(mistakes)))
        return sinter.AnonTaskStats(
            shots=shots,
            errors=int(failed.sum()),
            discards=shots - len(mistakes),
            seconds=time.monotonic() - began,
            custom_counts=counts,
        )

    def _decoded(self, events: Packed, truth: Packed) -> tuple[Packed, Counter[str]]:
        """The observables that it got wrong in each shot that it keeps, and any counts by gap."""
        job = self._job
        if not job.counts_gaps and job.least_gap is None:
            predicted, is_discarded = checked_predictions(self._predict(events), truth.shape)
            return (predicted ^ truth)[~is_discarded], Counter()
        found = self._compiled.predict_with_gaps(events)
        self._compiled.warn_of_giving_up(found.status)
        kept = is_sure(found.gap, found.status, job.least_gap)
        mistakes = (found.observables ^ truth)[kept]
        if not job.counts_gaps:
            return mistakes, Counter()
        failed: Bools = np.asarray(mistakes.any(axis=1))
        return mistakes, count_gaps(found.gap[kept], found.status[kept], failed)
