"""Rare-event estimates, and sampling by the number of faults as a check of them."""

import math
import time

import numpy as np

import sinterkit
from sinterkit.any_decoder import find_decoder
from sinterkit.estimation.faults import FaultModel
from sinterkit.estimation.judge import Judge
from sinterkit.estimation.strata import sample_strata
from sinterkit.problem.error_model import error_model

from ..cases import Result
from ..sources import Source, build


def estimate(
    *, circuit: Source, decoder: str, precision: float, max_seconds: float, seed: int = 1
) -> Result:
    built, began = build(circuit), time.process_time()
    found = sinterkit.estimate_error_rate(
        built, decoder, precision=precision, max_seconds=max_seconds, seed=seed
    )
    return {
        "rate": None if math.isnan(found.rate) else found.rate,
        "low": found.low,
        "high": found.high,
        "reached_precision": found.reached_precision,
        "warnings": list(found.warnings),
        "fewest_faults": min(np.diff(found.failures.indptr).tolist(), default=None),
        "shots": found.shots,
        "seconds": round(time.process_time() - began, 1),
    }


def by_faults(*, circuit: Source, decoder: str, shots: list[int]) -> Result:
    """Samples that many sets of 1, 2, 3... faults."""
    dem = error_model(build(circuit))
    model = FaultModel(sinterkit.DecodingProblem.from_dem(dem))
    judge = Judge(find_decoder(decoder), dem, model)
    strata = sample_strata(model, judge, [1, *shots], np.random.default_rng(1))[0]
    return {
        "rate": strata.rate(),
        "failures": list(strata.failures[1:]),
        "masses": strata.masses(len(shots) + 1)[1:].tolist(),
    }
