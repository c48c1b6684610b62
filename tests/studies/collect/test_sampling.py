import errno
import time

import numpy as np
import pytest
import sinter
import stim

import sinterkit
from sinterkit.studies.collect.jobs import Job, Refusal
from sinterkit.studies.collect.pool.sampling import JobSampler
from sinterkit.studies.config.study import Budget

CIRCUIT = stim.Circuit("X_ERROR(0.1) 0\nM 0\nDETECTOR rec[-1]\nOBSERVABLE_INCLUDE(0) rec[-1]")
TASK = sinter.Task(
    circuit=CIRCUIT, detector_error_model=CIRCUIT.detector_error_model(), decoder="a"
)


def sampler(decoder, **more):
    return JobSampler(Job("a", TASK, decoder, Budget(1, 1), **more))


class Probe(sinter.Decoder):
    """Its first shot takes 100 seconds of its own clock, and each other one second."""

    def __init__(self, error=None):
        self.error, self.now = error, 0.0

    def compile_decoder_for_dem(self, *, dem):
        if self.error:
            raise self.error
        return self

    def decode_shots_bit_packed(self, *, bit_packed_detection_event_data):
        self.now += len(bit_packed_detection_event_data) if self.now else 100
        return bit_packed_detection_event_data


def test_set_up_in_the_first_call_is_not_counted(monkeypatch):
    probe = Probe()
    monkeypatch.setattr(time, "monotonic", lambda: probe.now)
    stats = sampler(probe).sample(1000)
    assert stats.seconds == stats.shots > 1


@pytest.mark.parametrize(
    ("error", "raised", "message"),
    [
        (ValueError("not for me"), Refusal, "not for me"),
        (MemoryError(), MemoryError, "out of memory while compiling"),
        (RuntimeError("std::bad_alloc"), MemoryError, "out of memory while compiling"),
        (OSError(errno.ENOSPC, "No space left"), OSError, "No space"),
    ],
)
def test_a_lack_of_memory_or_disk_is_a_failure_and_no_refusal(error, raised, message):
    with pytest.raises(raised, match=message):
        sampler(Probe(error)).sample(1)


@pytest.mark.parametrize("counts_gaps", [True, False])
@pytest.mark.parametrize(
    ("build", "raised"), [(lambda *_: np.zeros(2**57), MemoryError), (lambda *_: [][0], IndexError)]
)
def test_our_decoders_refuse_only_on_purpose(monkeypatch, counts_gaps, build, raised):
    monkeypatch.setattr(sinterkit.Frontier, "build_solver", build)
    with pytest.raises(raised):
        sampler(sinterkit.Frontier(), counts_gaps=counts_gaps).sample(1)
