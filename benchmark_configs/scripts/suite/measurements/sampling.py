"""Counts and times decoders on sampled shots."""

import re
import time
from collections.abc import Iterator

import numpy as np
import stim

import sinterkit
from sinterkit.any_decoder import compile_any, find_decoder
from sinterkit.arrays import Packed
from sinterkit.problem.error_model import error_model

from ..cases import Result
from ..sources import Source, build

_BATCH = 1024  # as under sinter
_TURNS = 5


def batches(
    circuit: stim.Circuit, shots: int, seed: int, *, packed: bool = True, size: int = _BATCH
) -> Iterator[tuple[Packed, Packed]]:
    """Detection events and true observables."""
    sampler = circuit.compile_detector_sampler(seed=seed)
    for first in range(0, shots, size):
        yield sampler.sample(min(size, shots - first), separate_observables=True, bit_packed=packed)


def same_shots(*, circuit: Source, decoders: list[str], shots: int, seed: int = 1) -> Result:
    return decode_alike(build(circuit), decoders, shots, seed)


def decode_alike(built: stim.Circuit, decoders: list[str], shots: int, seed: int = 1) -> Result:
    """The decoders take turns on each batch, so that a change in the machine's speed hits all.

    For each it gives the failures, the CPU seconds of decoding, and how many of its failures the
    first decoder shares.
    """
    dem = error_model(built)
    compiled = [compile_any(find_decoder(name), dem) for name in decoders]
    for decode in compiled:  # a first call may finish compiling
        decode(next(batches(built, 1, seed))[0])
    failures, shared = np.zeros((2, len(decoders)), dtype=np.int64)
    seconds = np.zeros(len(decoders))
    for events, actual in batches(built, shots, seed):
        failed = np.zeros((len(decoders), len(events)), dtype=np.bool_)
        for index, decode in enumerate(compiled):
            began = time.process_time()
            predicted = decode(events.copy())
            seconds[index] += time.process_time() - began
            failed[index] = (predicted != actual).any(axis=1)
        failures += failed.sum(axis=1)
        shared += (failed & failed[0]).sum(axis=1)
    return {
        "shots": shots,
        "failures": failures.tolist(),
        "shared_with_first": shared.tolist(),
        "seconds": seconds.round(4).tolist(),
    }


def give_ups(*, circuit: Source, decoder: str, shots: int) -> Result:
    built = build(circuit)
    compiled = sinterkit.decoder(decoder).compile_decoder_for_dem(dem=error_model(built))
    status = compiled.decode(next(batches(built, shots, 1, packed=False))[0]).status
    return {"gave_up": int((status == sinterkit.Status.GAVE_UP).sum())}


def renumbered(*, circuit: Source, decoder: str, shots: int) -> Result:
    """As given, and then with the detectors and errors shuffled and without coordinates."""
    built = build(circuit)
    dem = built.detector_error_model()
    numbers = np.random.default_rng(1).permutation(dem.num_detectors)
    errors = "\n".join(re.findall("^error.*", str(dem.flattened()), re.MULTILINE))
    errors = re.sub(r"D(\d+)", lambda found: f"D{numbers[int(found[1])]}", errors)
    shuffled = stim.DetectorErrorModel("\n".join(sorted(errors.splitlines())))
    compiled = [find_decoder(decoder).compile_decoder_for_dem(dem=each) for each in (dem, shuffled)]
    failures, seconds = [0, 0], [0.0, 0.0]
    for events, actual in batches(built, shots, 1, packed=False):
        for index, given in enumerate([events, events[:, np.argsort(numbers)]]):
            began = time.process_time()
            predicted = compiled[index].decode(given).observables
            seconds[index] += time.process_time() - began
            failures[index] += int((predicted != actual).any(axis=1).sum())
    return {"failures": failures, "seconds": seconds}


def more_rounds(*, circuit: Source, decoder: str, shots: int, times: int) -> Result:
    """Seconds per shot, and the same for `times` the rounds on that much fewer shots."""
    longer = circuit | {"rounds": times * circuit["rounds"]}
    turns = []
    for source, count in [(circuit, shots), (longer, shots // times)]:
        built = build(source)
        decode = compile_any(find_decoder(decoder), built.detector_error_model())
        decode(next(batches(built, 1, 1))[0])  # a first call pays for touching its memory
        turns.append((decode, batches(built, _TURNS * count, 1, size=count)))
    seconds = [0.0, 0.0]
    for _ in range(_TURNS):
        for index, (decode, sampled) in enumerate(turns):
            events = next(sampled)[0]
            began = time.process_time()
            decode(events)
            seconds[index] += (time.process_time() - began) / len(events) / _TURNS
    return {"seconds_per_shot": seconds}


def one_at_a_time(*, circuit: Source, decoder: str, shots: int) -> Result:
    built = build(circuit)
    decode, seconds = compile_any(find_decoder(decoder), error_model(built)), []
    for events, _ in batches(built, shots, 1, size=1):
        began = time.perf_counter()
        decode(events)
        seconds.append(time.perf_counter() - began)
    return {"median": float(np.median(seconds)), "percentile_99": float(np.percentile(seconds, 99))}
