"""Experiments of very many rounds: their time, memory, delay and failures. Linux only."""

import time
from pathlib import Path

import numpy as np

import sinterkit
from sinterkit.arrays import unpack
from sinterkit.methods.cascade.search_solver import PreparedSearch, SearchSolver
from sinterkit.problem.folding import fold

from ..cases import Result
from ..sources import Source, build
from .footprint import megabytes

_SHORT_ROUNDS, _SHORT_SHOTS = 100, 1024
_STREAMED_ROUNDS = 5000


def cascade_long(*, circuit: Source) -> Result:
    """The long experiment goes first, so that the peak is its own."""
    long, compiled, events = _timed(circuit, shots=1)
    peak, per_round = megabytes("VmHWM"), compiled.num_detectors // circuit["rounds"]
    stream, pushes, delay = compiled.stream(), [], 0
    for pushed, piece in enumerate(
        np.hsplit(unpack(events, _STREAMED_ROUNDS * per_round), _STREAMED_ROUNDS)
    ):
        began = time.perf_counter()
        stream.push(piece)
        pushes.append(time.perf_counter() - began)
        delay = max(delay, pushed + 1 - stream.settled // per_round)
    return {
        "long": long,
        "short": _timed(circuit | {"rounds": _SHORT_ROUNDS}, shots=_SHORT_SHOTS)[0],
        "megabytes": peak,
        "delay": delay,
        "push_99": float(np.percentile(pushes, 99)),
    }


def _timed(circuit: Source, shots: int) -> tuple[Result, sinterkit.CompiledDecoder, np.ndarray]:
    built = build(circuit)
    dem = built.detector_error_model()
    events = built.compile_detector_sampler(seed=1).sample(shots, bit_packed=True)
    Path("/proc/self/clear_refs").write_text("5")  # forgets the sampler's peak
    began = time.process_time()
    compiled = sinterkit.Cascade().compile_decoder_for_dem(dem=dem)
    ready = time.process_time()
    compiled.decode_shots_bit_packed(bit_packed_detection_event_data=events)
    per_round = (time.process_time() - ready) / shots / circuit["rounds"]
    return {"compiling": ready - began, "per_round": per_round}, compiled, events


def cascade_sections(*, circuit: Source, shots: int) -> Result:
    """Failures in sections, and in one window."""
    dem = build(circuit).detector_error_model()
    events, truth, _ = dem.compile_sampler(seed=1).sample(shots, bit_packed=True)
    compiled = sinterkit.Cascade().compile_decoder_for_dem(dem=dem)
    whole, size = PreparedSearch(fold(compiled.model.problem), "balanced"), dem.num_detectors
    whole.tables.cut_into(whole.windows._replace(core=size, most_rows=size))
    predictions = (
        compiled.predict_packed(events)[0],
        SearchSolver(whole).predict(events).observables,
    )
    return {"failures": [int((each != truth).any(axis=1).sum()) for each in predictions]}
