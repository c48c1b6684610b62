"""Probabilities for each shot: what they cost, and how they compare with compiling again."""

import time
from collections.abc import Callable
from dataclasses import replace

import numpy as np
import scipy.sparse

import sinterkit
from sinterkit.arrays import Bools, Floats

from ..cases import Result
from ..sources import Source, build

_FEW = 0.05  # of the errors


def priors_time(*, circuit: Source, decoder: str, shots: int) -> Result:
    """The seconds of `decode`: as usual, with a few errors' own probabilities, and with all."""
    problem = sinterkit.DecodingProblem.from_dem(build(circuit).detector_error_model())
    compiled, random = sinterkit.decoder(decoder).compile(problem), np.random.default_rng(1)
    usual = np.tile(problem.listed.probabilities, (shots, 1))
    own, differs = _scattered(usual, random), random.random(usual.shape) < _FEW
    sparse = scipy.sparse.csr_matrix((own[differs], differs.nonzero()), differs.shape)
    seconds = []
    for true, given in [(usual, None), (np.where(differs, own, usual), sparse), (own, own)]:
        events = _sampled(problem, true, random)[0]
        seconds.append(
            _least_seconds(lambda e=events, p=given: compiled.decode(e, probabilities=p))
        )
    return {"seconds": seconds}


def priors_failures(*, circuit: Source, decoder: str, patterns: int, shots: int) -> Result:
    """Failures with the model's probabilities, with each pattern's, and compiled for those.

    Every second pattern erases errors, and the others scatter the probabilities of all.
    """
    problem = sinterkit.DecodingProblem.from_dem(build(circuit).detector_error_model())
    settings, random = sinterkit.decoder(decoder), np.random.default_rng(1)
    compiled, usual = settings.compile(problem), problem.listed.probabilities
    failures = np.zeros(3, dtype=int)
    for pattern in range(patterns):
        erased = np.where(random.random(len(usual)) < 2 * usual, 0.5, usual / 2)
        own = erased if pattern % 2 else _scattered(usual, random)
        given = np.tile(own, (shots, 1))
        events, truth = _sampled(problem, given, random)
        listed = replace(problem.listed, probabilities=own)
        results = [
            compiled.decode(events),
            compiled.decode(events, probabilities=given),
            settings.compile(sinterkit.DecodingProblem.from_listed(listed)).decode(events),
        ]
        failures += [(result.observables != truth).any(axis=1).sum() for result in results]
    return {"failures": failures.tolist()}


def _scattered(usual: Floats, random: np.random.Generator) -> Floats:
    """By a factor of e, with the same mean."""
    return np.minimum(usual * random.lognormal(-0.5, 1, usual.shape), 0.5)


def _sampled(
    problem: sinterkit.DecodingProblem, probabilities: Floats, random: np.random.Generator
) -> tuple[Bools, Bools]:
    errors = scipy.sparse.csr_matrix(random.random(probabilities.shape) < probabilities, dtype="u1")
    flips = (errors @ problem.listed.symptoms().T).toarray() % 2 == 1
    return flips[:, : problem.listed.num_detectors], flips[:, problem.listed.num_detectors :]


def _least_seconds(call: Callable[[], object]) -> float:
    """The first call also sets things up."""
    seconds = []
    for _ in range(3):
        began = time.process_time()
        call()
        seconds.append(time.process_time() - began)
    return round(min(seconds), 5)
