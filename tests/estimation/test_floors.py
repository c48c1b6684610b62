"""Failures of a few rare faults, planted beside a code whose own failures are rarer still."""

import itertools
import math

import numpy as np
import pytest
import stim

import truth
from exact_rates import Answering, repetition_code
from sinterkit import estimate_error_rate

FOREVER = {"max_seconds": math.inf}


def planted(seed):
    """A model with a floor of one, two or three rare faults, and its rate for a perfect decoder.

    The rare errors form a logical operator with checks of their own. Common errors among the code's
    detectors come with them, and other rare errors do no harm.
    """
    random, faults = np.random.default_rng(seed), 1 + seed % 3
    dem, rate = repetition_code(int(random.choice([13, 17, 21])), 10 ** random.uniform(-4, -3))
    first, floor = dem.num_detectors, rate * 10 ** random.uniform(-0.5, 3)
    length = 2 * faults - int(random.integers(2))
    chances = np.full(length, floor ** (1 / faults))
    ends = ["L0", *(f"D{first + index}" for index in range(length - 1)), ""]
    lines = str(dem).splitlines()
    lines += [f"error({p}) {ends[bit]} {ends[bit + 1]}" for bit, p in enumerate(chances)]
    lines += [f"error({10 ** random.uniform(-14, -4)}) D{first + length + k}" for k in range(40)]
    for bits in itertools.product([False, True], repeat=length):
        pair = [np.where(np.array(bits) ^ flip, chances, 1 - chances).prod() for flip in (0, 1)]
        rate += min(pair) / 2
    return stim.DetectorErrorModel("\n".join(random.permutation(lines))), rate


def test_planted_floors_are_found():
    covered = 0
    for seed in range(30):
        dem, exact = planted(seed)
        estimate = estimate_error_rate(
            dem, ["cascade", "pymatching"][seed % 2], precision=1, seed=seed, **FOREVER
        )
        covered += estimate.low <= exact <= estimate.high
        assert estimate.rate > exact / 3 or estimate.warnings
    assert covered >= 27


@pytest.mark.parametrize("faults", [1, 2, 3])
def test_a_rare_short_cut_through_a_surface_code_is_found(faults):
    """Its errors fire the code's own detectors, three at a time."""
    dem = truth.noisy_circuit(distance=7, rounds=2, p=1e-9).detector_error_model()
    detectors = np.random.default_rng(faults).permutation(dem.num_detectors)[:15].reshape(5, 3)
    ends = ["L0", *(" ".join(f"D{d}" for d in row) for row in detectors[: 2 * faults - 2]), ""]
    p = [1e-25, 1e-14, 1e-10][faults - 1]
    for bit in range(2 * faults - 1):
        dem += stim.DetectorErrorModel(f"error({p}) {ends[bit]} {ends[bit + 1]}")
    estimate = estimate_error_rate(dem, seed=1, precision=0.5, **FOREVER)
    assert estimate.rate == pytest.approx(math.comb(2 * faults - 1, faults) * p**faults, rel=0.3)
    assert not estimate.warnings


@pytest.mark.parametrize("spot", [[0], [20, 21], [20, 22, 24]])
def test_a_decoders_blind_spot_is_found(spot):
    """No operator leads to it, and the raised noise is too high for a shot to have just those."""
    dem = repetition_code(21, 1e-6)[0]
    dem += stim.DetectorErrorModel("\n".join(f"error(1e-11) D{20 + k}" for k in range(5)))
    shot = np.packbits(np.isin(range(25), spot), bitorder="little")
    decoder = Answering(lambda shots, answers: answers ^ (shots == shot).all(axis=1)[:, None])
    estimate = estimate_error_rate(dem, decoder, seed=1, **FOREVER)
    assert estimate.rate == pytest.approx(1e-11 ** len(spot) if spot[0] else 1e-6, rel=0.1)
    assert estimate.failures[0].sum() == len(spot)


def test_more_blind_spots_than_it_can_list_bring_a_warning():
    dem = repetition_code(17, 1e-5)[0]
    dem += stim.DetectorErrorModel("\n".join(f"error(1e-14) D{16 + k}" for k in range(1000)))

    def misled_by_any_two(shots, answers):
        return answers ^ (np.unpackbits(shots[:, 2:], axis=1).sum(axis=1) == 2)[:, None]

    estimate = estimate_error_rate(dem, Answering(misled_by_any_two), seed=1, **FOREVER)
    assert "blind spot" in " ".join(estimate.warnings)
    assert 5e-24 < estimate.low < math.comb(1000, 2) * 1e-28 < estimate.high
    assert math.isnan(estimate.rate)
