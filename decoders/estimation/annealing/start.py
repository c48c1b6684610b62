"""Direct sampling, at the real noise or at a raised one where failures are common."""

import math
from typing import NamedTuple

import numpy as np

from ...arrays import Selection
from ..faults import probabilities_of
from ..judge import Judge
from ..population import RUNS, Population

_LEAST_RATE = 0.01  # of the decoded shots. Below this, annealing is cheaper than more of them
_BATCH = 32


class Start(NamedTuple):
    """A boost at which failures are common, and roughly their rate there."""

    boost: float
    rate: float


def find_start(judge: Judge, random: np.random.Generator) -> Start | None:
    """None if too few shots fail even at even odds, or if hardly any are kept by then."""
    boost = 0.0
    while True:
        weights = judge.model.raised(boost)
        moves, before = judge.model.moves(random, weights), judge.shots
        # Shots at the real noise are the easiest to decode, and their rate needs no further stage.
        least_rate = (
            (_LEAST_RATE if boost else _LEAST_RATE / 10) if weights.any() else _LEAST_RATE**2
        )
        shots = failures = 0
        while (judge.shots - before) * least_rate < failures + 1:
            if shots * _LEAST_RATE > judge.shots - before + 1 / _LEAST_RATE:
                return None
            batch = max(_BATCH, shots // 4)
            failures += len(judge.failures(Selection(*moves.sample(batch)), are_rare=True)[0])
            shots += batch
            if failures >= RUNS / 2:
                return Start(boost, failures / shots)
        if not weights.any():
            return None
        # With more faults in a shot, the rate climbs more steeply and shots cost more.
        boost += 0.1 + 1 / math.sqrt(1 + float(probabilities_of(weights[weights > 0]).sum()))


def sampled(judge: Judge, start: Start, wanted: int, random: np.random.Generator) -> Population:
    """About `wanted` failures a run. Stopping at a failure would bias the rate."""
    moves = judge.model.moves(random, judge.model.raised(start.boost))
    shots, parts = math.ceil(wanted / start.rate), []
    for first in range(0, RUNS * shots, _BATCH**2):
        drawn = Selection(*moves.sample(min(_BATCH**2, RUNS * shots - first)))
        rows, failures = judge.failures(drawn, are_rare=start.rate < 0.1)
        parts.append(Population(failures, np.full(len(rows), 1 / shots), (first + rows) % RUNS))
    return Population.stacked(parts)
