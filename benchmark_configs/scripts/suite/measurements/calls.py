"""What each way of calling a decoder costs, on the same shots."""

import time

import sinter

import sinterkit
from sinterkit.arrays import unpack
from sinterkit.problem.error_model import error_model

from ..cases import Result
from ..sources import Source, build
from .sampling import batches

_ALONE = 64  # of each batch, so many are also decoded one at a time


def calls(*, circuit: Source, decoder: str, shots: int) -> Result:
    """Seconds per shot, in turns. The last two include Stim's sampling, of shots of their own."""
    built, settings = build(circuit), sinterkit.decoder(decoder)
    task = sinter.Task(circuit=built, detector_error_model=error_model(built))
    compiled = settings.compile_decoder_for_dem(dem=task.detector_error_model)
    with_gaps = sinterkit.GapSampler(settings).compiled_sampler_for_task(task)
    sampler = built.compile_detector_sampler()

    def predict(events: object) -> object:
        return compiled.decode_shots_bit_packed(bit_packed_detection_event_data=events)

    def sample_and_count(count: int) -> int:
        events, truth = sampler.sample(count, separate_observables=True, bit_packed=True)
        return int((predict(events) != truth).any(axis=1).sum())

    ways = {
        "sinter": lambda events, _: predict(events),
        "alone": lambda events, _: [predict(shot[None]) for shot in events[:_ALONE]],
        "decode": lambda _, bits: compiled.decode(bits),
        "sampling": lambda events, _: sample_and_count(len(events)),
        "gap_sampler": lambda events, _: with_gaps.sample(len(events)),
    }
    turns = [events for events, _ in batches(built, shots, 1)]
    seconds = dict.fromkeys(ways, 0.0)
    for turn, events in enumerate([turns[0], *turns]):  # a first call pays for touching memory
        bits = unpack(events, built.num_detectors)
        for name, way in ways.items():
            began = time.process_time()
            way(events, bits)
            count = _ALONE * len(turns) if name == "alone" else shots
            seconds[name] += (time.process_time() - began) / count if turn else 0
    return seconds
