"""Samples failures at a raised noise, and follows them down to the real one.

The *boost* is ln of the factor on every fault's odds; the decoder never hears of it. Each step
moves the failures at one boost, then lowers it and multiplies each failure's mass by the change in
its probability. This is splitting (Bravyi and Vargo), in the form of sequential Monte Carlo, so
the sum of a run's masses has the true rate as its mean.

It needs to know nothing of the code or the decoder. But small runs are usually far too low, and it
can miss failures that are rare at the top and dominate at the bottom.
"""

import itertools
import math
from dataclasses import replace

import numpy as np

from ..._core import moves as kernel
from ..chains import Chains
from ..faults import log_chance_of_no_fault
from ..judge import Judge, Judged
from ..population import NO_CLAIM, RUNS, Claim, Population
from .start import Start, sampled

# A step lowers the boost by this over the spread in the number of faults, so masses stay similar.
_STRIDE = 0.5
# A few small runs can agree by luck, all too low. On circuits, each step adds to the variance of
# a run's logarithm at least this, over the number of moves that the run makes in it.
_LEAST_VARIANCE = 8


def anneal(judge: Judge, start: Start | None, effort: int, random: np.random.Generator) -> Claim:
    """It answers for all failures. The effort is the number of moves in each step, in all."""
    if start is None:
        return NO_CLAIM
    model, chains, boost = judge.model, Chains(judge), start.boost
    moves = max(min(math.isqrt(effort // 2), 16 * len(chains.cycle)), len(chains.cycle))
    members, steps = max(round(effort / (moves * RUNS)), 1), 0
    population = sampled(judge, start, max(members, 3) if boost else effort // 16, random)
    while boost > 0 and population.masses.any():
        before = model.raised(boost)
        population = _moved(
            chains, population.resampled(members, random), moves, model.moves(random, before)
        )
        spread = population.failures.faults.sum_of(
            np.where(model.weights > boost - _STRIDE, 1.0, 0)
        ).std()
        # Steps that are smaller than a small run can resolve would only cost time.
        boost = max(boost - max(_STRIDE / max(spread, 0.75), start.boost / (2 * moves)), 0)
        after, steps = model.raised(boost), steps + 1
        change = population.failures.faults.sum_of(before - after)
        change += log_chance_of_no_fault(after) - log_chance_of_no_fault(before)
        population = replace(population, masses=population.masses * np.exp(change))
    logs = np.log(population.rates()[population.rates() > 0])
    variance = float(logs.var(ddof=1)) if len(logs) > 1 else math.inf
    variance = max(variance, _LEAST_VARIANCE * steps / (members * moves))
    return Claim(population, lambda _: NO_CLAIM.population, math.expm1(min(variance / 2, 50)))


def _moved(chains: Chains, population: Population, count: int, moves: kernel.Moves) -> Population:
    """Every state in the later half of each chain, since their mean mass is steadier."""
    states = [population.failures]
    for kind in itertools.islice(itertools.cycle(chains.cycle), count):
        states.append(chains.move(kind, states[-1], moves))
    chains.tune()
    states = states[count // 2 + 1 :]
    # With a chain's states side by side, resampling keeps about one state of every chain.
    chain, turn = np.divmod(np.arange(len(states) * population.size), len(states))
    return Population(
        Judged.stacked(states).take(turn * population.size + chain),
        population.masses[chain] / len(states),
        population.runs[chain],
    )
