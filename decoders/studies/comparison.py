"""Runs the same shots through several decoders, and tests whether their failures differ."""

import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np
import scipy.special
import sinter
import stim

from ..any_decoder import compile_any, is_out_of_memory, is_refusal, may_set_up_late
from ..arrays import Packed
from ..exceptions import SinterkitError
from ..interface.predictions import checked_predictions

_FIRST_BATCH = 16
_LARGEST_BATCH = 1024  # as under sinter


@dataclass(frozen=True)
class Score:
    compile_seconds: float
    seconds: float = 0.0
    failures: int = 0
    discards: int = 0
    """These count as failures too, since every decoder is judged on every shot."""


@dataclass(frozen=True)
class Disagreement:
    only_first_right: int = 0
    only_second_right: int = 0

    @property
    def p_value(self) -> float:
        """McNemar's exact test: between equals, each such shot falls either way like a coin."""
        fewer, more = sorted((self.only_first_right, self.only_second_right))
        return min(1.0, 2 * float(scipy.special.bdtr(fewer, fewer + more, 0.5)))


@dataclass(frozen=True)
class Comparison:
    shots: int
    scores: dict[str, Score]
    disagreements: dict[tuple[str, str], Disagreement]
    skipped: dict[str, str]
    """Why each decoder that could not take the circuit was left out."""


def compare(
    circuit: stim.Circuit,
    dem: stim.DetectorErrorModel,
    decoders: dict[str, sinter.Decoder],
    *,
    max_shots: int,
    max_errors: int | None,
    seed: int,
) -> Iterator[Comparison]:
    """Yields the running totals after each batch, until every decoder has used a budget.

    Decoders take turns batch by batch, so a change in the machine's speed hits all alike.
    """
    easy_shot = _easy_shot(circuit, seed)
    compiled: dict[str, Callable[[Packed], Any]] = {}
    totals = Comparison(0, {}, {}, {})
    for name, decoder in decoders.items():
        start = time.perf_counter()
        try:
            compiled[name] = compile_any(decoder, dem)
        except Exception as error:
            if not is_refusal(decoder, error):
                cause = "It ran out of memory" if is_out_of_memory(error) else repr(error)
                raise SinterkitError(f"{name} failed to compile: {cause}. Leave it out.") from error
            totals.skipped[name] = str(error) or type(error).__name__
        else:
            if may_set_up_late(decoder):
                _predictions(name, compiled[name], easy_shot.copy())
            totals.scores[name] = Score(time.perf_counter() - start)
    totals.disagreements.update(dict.fromkeys(combinations(compiled, 2), Disagreement()))
    yield totals

    sampler = circuit.compile_detector_sampler(seed=seed)
    batch = _FIRST_BATCH
    while compiled and totals.shots < max_shots:
        if max_errors and all(score.failures >= max_errors for score in totals.scores.values()):
            return
        count = min(batch, max_shots - totals.shots)
        shots, truth = sampler.sample(count, separate_observables=True, bit_packed=True)
        totals = _with_batch(totals, compiled, shots, truth)
        yield totals
        batch = min(2 * batch, _LARGEST_BATCH)


def _easy_shot(circuit: stim.Circuit, seed: int) -> Packed:
    """A real one, since the model may not allow a shot in which nothing fires."""
    shots: Packed = circuit.compile_detector_sampler(seed=seed ^ 1).sample(64, bit_packed=True)
    return shots[[int(np.bitwise_count(shots).sum(axis=1).argmin())]]


def _predictions(name: str, decode: Callable[[Packed], Any], shots: Packed) -> Any:
    try:
        return decode(shots)
    except Exception as error:
        raise SinterkitError(f"{name} failed on a batch: {error!r}. Leave it out.") from error


def _with_batch(
    totals: Comparison, compiled: dict[str, Callable[[Packed], Any]], shots: Packed, truth: Packed
) -> Comparison:
    scores, failed = {}, {}
    for name, decode in compiled.items():
        own_shots = shots.copy()  # a decoder may write to them
        start = time.perf_counter()
        predictions = _predictions(name, decode, own_shots)
        seconds = time.perf_counter() - start
        predictions, discarded = checked_predictions(predictions, truth.shape, name)
        failed[name] = discarded | (predictions != truth).any(axis=1)
        before = totals.scores[name]
        scores[name] = Score(
            before.compile_seconds,
            before.seconds + seconds,
            before.failures + int(failed[name].sum()),
            before.discards + int(discarded.sum()),
        )
    disagreements = {
        (first, second): Disagreement(
            before.only_first_right + int((failed[second] & ~failed[first]).sum()),
            before.only_second_right + int((failed[first] & ~failed[second]).sum()),
        )
        for (first, second), before in totals.disagreements.items()
    }
    return Comparison(totals.shots + len(shots), scores, disagreements, totals.skipped)
