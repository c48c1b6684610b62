"""Rare-event estimates, and sampling by the number of faults as a check of them."""

import math
import time

import numpy as np

import sinterkit
from sinterkit.any_decoder import find_decoder
from sinterkit.estimation.faults import FaultModel, log_chance_of_no_fault
from sinterkit.estimation.floors.small_sets import without_repeats
from sinterkit.estimation.judge import Judge
from sinterkit.problem.error_model import error_model

from ..cases import Result
from ..sources import Source, build

_BATCH = 100_000


def estimate(
    *,
    circuit: Source,
    decoder: str,
    precision: float,
    max_seconds: float,
    seed: int = 1,
    postselects: bool = False,
) -> Result:
    built, began = build(circuit), time.process_time()
    found = sinterkit.estimate_error_rate(
        built,
        decoder,
        precision=precision,
        max_seconds=max_seconds,
        seed=seed,
        postselect=np.full(built.num_detectors, postselects),
    )
    return {
        "rate": None if math.isnan(found.rate) else found.rate,
        "low": found.low,
        "high": found.high,
        "reached_precision": found.reached_precision,
        "warnings": list(found.warnings),
        "fewest_faults": min(np.diff(found.failures.indptr).tolist(), default=None),
        "discard_rate": found.discard_rate,
        "shots": found.shots,
        "seconds": round(time.process_time() - began, 1),
    }


def by_faults(*, circuit: Source, decoder: str, shots: list[int]) -> Result:
    """Samples that many sets of 1, 2, 3... faults."""
    dem = error_model(build(circuit))
    model = FaultModel(sinterkit.DecodingProblem.from_dem(dem))
    judge, random = Judge(find_decoder(decoder), dem, model), np.random.default_rng(1)
    odds, masses, failures = np.exp(-model.weights), [], []
    for size, count in enumerate(shots, 1):
        # Columns are drawn by their odds, and a draw that repeats one counts as a success.
        masses.append(
            math.exp(log_chance_of_no_fault(model.weights))
            * odds.sum() ** size
            / math.factorial(size)
        )
        failures.append(0)
        for first in range(0, count, _BATCH):
            columns = random.choice(
                len(odds), (min(_BATCH, count - first), size), p=odds / odds.sum()
            )
            failures[-1] += len(judge.failures(without_repeats(columns), are_rare=True)[0])
    return {
        "rate": float(np.divide(failures, shots) @ masses),
        "failures": failures,
        "masses": masses,
    }
