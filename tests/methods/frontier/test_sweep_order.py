import sys

import numpy as np
import pytest
import stim
from threadpoolctl import threadpool_info, threadpool_limits

import truth
from sinterkit import DecodingProblem, circuits
from sinterkit.methods.frontier.sweep_order import sweep_order
from sinterkit.problem.folding import fold


def order_of(dem):
    order = sweep_order(fold(DecodingProblem.from_dem(dem)))
    assert sorted(order) == list(range(dem.num_detectors))
    return order


def mean_open(dem, order):
    """Counted directly: the detectors that some column has reached, until their own turn."""
    checks = DecodingProblem.from_dem(dem).check_matrix.toarray()[order] > 0
    first = checks.argmax(axis=0)
    return np.mean([turn - first[row].min() for turn, row in enumerate(checks)])


def shuffled(dem):
    names = np.random.RandomState(0).permutation(dem.num_detectors)
    lines = [
        f"error({p}) " + " ".join(f"D{new}" for old, new in enumerate(names) if fired >> old & 1)
        for p, fired, _ in truth.listed_errors(dem)
        if fired
    ]
    return stim.DetectorErrorModel("\n".join(lines))


@pytest.mark.parametrize(
    "circuit",
    [
        truth.noisy_circuit(distance=5, rounds=5),
        truth.noisy_circuit(distance=3, rounds=25),
        circuits.color_code(distance=5, rounds=5, noise=circuits.si1000(0.001)),
        circuits.surface_code_capacity(distance=11, noise=circuits.depolarizing(0.1)),
    ],
    ids=["cube", "long", "colour", "square"],
)
def test_a_shuffled_model_gets_as_narrow_an_order_as_the_original(circuit):
    dem = circuit.detector_error_model()
    given = mean_open(dem, np.arange(dem.num_detectors))
    assert mean_open(dem, order_of(dem)) < 1.05 * given
    assert mean_open(shuffled(dem), order_of(shuffled(dem))) < 1.15 * given


def test_interleaved_parts_come_one_after_another():
    lines = [f"error(0.1) D{index} D{index + 3}" for index in range(60)]
    order = order_of(stim.DetectorErrorModel("\n".join([*lines, "detector D70"])))
    assert np.count_nonzero(np.diff(order[order < 63] % 3)) == 2


def test_extreme_probabilities_do_not_break_the_spectral_order():
    random = np.random.RandomState(0)
    lines = [
        f"error({random.choice([0.5, 1e-3, 1e-300, 1e-320])}) D{first} D{second}"
        for first, second in random.randint(60, size=(200, 2))
    ]
    dem = stim.DetectorErrorModel("\n".join(lines))
    assert mean_open(dem, order_of(dem)) < mean_open(dem, np.arange(60))


def test_blas_gets_one_thread_and_then_its_own_number_back(monkeypatch):
    def threads():
        return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}

    seen, module = [], sys.modules[sweep_order.__module__]
    monkeypatch.setattr(module, "_lowest_modes", lambda graph: seen.append(threads()))
    with threadpool_limits(2):
        before = threads()
        order_of(truth.noisy_circuit(distance=5).detector_error_model())
        assert seen and all(each <= {1} for each in seen) and threads() == before
