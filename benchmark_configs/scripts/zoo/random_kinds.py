"""Kinds of model that nobody chose: a random code, under random noise, written in a random way."""

import math
from collections.abc import Callable

import numpy as np
import scipy.special
import stim

import sinterkit
from sinterkit.problem.error_model import error_model

from . import circuits, codes, models
from .rewriting import REWRITINGS, rewritten

Random = np.random.RandomState

_MOST_QUBITS = 700
_PILOT_SHOTS, _PILOT_FAILURES = 200, 4
_PILOT_COLUMNS = 5e6  # of work: a noisier model would take too long to audit
_NOISE_STEP = 1.25


def _product(random: Random) -> codes.Code:
    def checks() -> codes.Matrix:
        degree = random.randint(2, 5)
        return codes.random_sparse(
            random.randint(8, 20), degree, degree + random.randint(1, 4), random
        )

    return codes.hypergraph_product(checks(), checks())


def _bicycle(random: Random) -> codes.Code:
    orders = random.randint(2, 16, size=random.randint(1, 4))
    if not 12 <= orders.prod() <= _MOST_QUBITS // 2:
        return _bicycle(random)
    terms = random.randint(orders, size=(2, random.randint(2, 7), len(orders)))
    return codes.two_block(*(codes.polynomial(orders.tolist(), half.tolist()) for half in terms))


def _oblong(random: Random) -> codes.Code:
    sides = (codes.ring, codes.repetition)
    return codes.hypergraph_product(
        *(sides[random.randint(2)](random.randint(2, 30)) for _ in "xz")
    )


def _dense(random: Random) -> codes.Code:
    qubits = random.randint(20, 120)
    hx = (random.rand(random.randint(8, min(qubits // 2, 30)), qubits) < 0.5).astype(np.uint8)
    dual = codes.kernel(hx)
    return codes.css(hx, (random.randint(2, size=(len(hx), len(dual))) @ dual % 2).astype(np.uint8))


def _subsystem(random: Random) -> codes.Code:
    return codes.subsystem_product(codes.random_sparse(random.randint(8, 22), 3, 4, random))


def _concatenated(random: Random) -> codes.Code:
    checks = codes.concatenated(*(codes.bch(random.randint(3, 6), 1) for _ in "oi"))
    return codes.css(checks, checks)


def _bit_flips(code: codes.Code, random: Random) -> stim.DetectorErrorModel:
    return models.bit_flips(code, 1e-3)


def _any_bias(code: codes.Code, random: Random) -> stim.DetectorErrorModel:
    return models.pauli_noise(code, *1e-3 * 10 ** (-2 * random.rand(3)))


def _rounds(code: codes.Code, random: Random) -> stim.DetectorErrorModel:
    rounds = round(2 * max(1500 / len(code.hz), 1) ** random.rand())
    return models.phenomenological(
        code.hz, code.lz, rounds, 1e-3, 1e-3 * 10 ** random.uniform(-1, 1)
    )


def _circuit(code: codes.Code, random: Random) -> stim.DetectorErrorModel:
    if code.hx.sum() + code.hz.sum() > 3 * _MOST_QUBITS:
        return models.depolarizing(code, 1e-3)
    return error_model(circuits.memory(code, random.randint(2, 5), 1e-3, random))


_CODES: list[Callable[[Random], codes.Code]] = [
    *(_product, _bicycle, _bicycle, _oblong, _dense, _subsystem, _concatenated)
]
_NOISES = [_bit_flips, _any_bias, _rounds, _circuit]


def random_kind(seed: int) -> tuple[str, stim.DetectorErrorModel]:
    """Its name, and the model at a noise where about one shot in fifty fails."""
    random = Random(seed)
    build, noise = _CODES[random.randint(len(_CODES))], _NOISES[random.randint(len(_NOISES))]
    code = build(random)
    while not len(code.lz) or code.hx.shape[1] > _MOST_QUBITS:
        code = build(random)
    decades = random.choice([0, 0, 1, 3])
    dem = _noisy_enough(models.scattered(noise(code, random), decades, random))
    ways = [way for way in REWRITINGS if way != "scrambled" and random.rand() < 0.15]
    words = [f"{build.__name__} [[{code.hx.shape[1]},{len(code.lz)}]]", noise.__name__]
    words += [f"{decades} decades"] * int(decades > 0) + ways
    name = ", ".join(word.strip("_").replace("_", " ") for word in words)
    return name, rewritten(dem, ways, random).dem


def _noisy_enough(dem: stim.DetectorErrorModel) -> stim.DetectorErrorModel:
    """Raises all odds alike, from a tenth of an error a shot."""
    problem = sinterkit.DecodingProblem.from_dem(dem)
    log_odds = scipy.special.logit(problem.probabilities)
    boost = math.log(0.1 / problem.probabilities.sum())
    while True:
        chances = scipy.special.expit(log_odds + boost).clip(max=0.4)
        dem = models.model_of(problem.check_matrix, problem.observable_matrix, chances)
        events, actual, _ = dem.compile_sampler(seed=0).sample(_PILOT_SHOTS)
        compiled = sinterkit.Cascade(effort="fast").compile_decoder_for_dem(dem=dem)
        failures, promised = 0, 0.0
        for turn in np.array_split(np.arange(_PILOT_SHOTS), 20):
            decoded = compiled.decode(events[turn])
            failures += (decoded.observables != actual[turn]).any(axis=1).sum()
            promised += scipy.special.expit(-decoded.gap).sum()
            if failures >= _PILOT_FAILURES or compiled.solver.work["columns"] > _PILOT_COLUMNS:
                return dem
        # The gaps tell how far off that is.
        is_far = not failures and promised < 1e-3
        boost += math.log(_NOISE_STEP) * (1 + is_far)
