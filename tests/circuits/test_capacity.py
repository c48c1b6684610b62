"""Code-capacity circuits, against the codes' known parameters and exact failure rates."""

from functools import partial

import numpy as np
import pytest
from ldpc import mod2

from sinterkit import circuits

CODES = {
    "surface": (partial(circuits.surface_code_capacity, distance=5), 25, 1, 5),
    "even surface": (partial(circuits.surface_code_capacity, distance=4), 16, 1, 4),
    "color": (partial(circuits.color_code_capacity, distance=5), 19, 1, 5),
    "bicycle": (partial(circuits.bivariate_bicycle_capacity, code=72), 72, 12, 6),
}
each_code = pytest.mark.parametrize(("generate", "n", "k", "d"), CODES.values(), ids=CODES)


def symptoms(circuit):
    """A row an error: its detectors, then its observables."""
    model = circuit.detector_error_model()
    rows = np.zeros((model.num_errors, model.num_detectors + model.num_observables), np.uint8)
    for row, error in zip(rows, (e for e in model if e.type == "error"), strict=True):
        for target in error.targets_copy():
            row[target.val + model.num_detectors * target.is_logical_observable_id()] = 1
    return rows


@each_code
@pytest.mark.parametrize(("model", "bases"), [(circuits.bit_flip, 1), (circuits.depolarizing, 2)])
def test_checks_and_observables_are_independent_and_complete(generate, n, k, d, model, bases):
    circuit = generate(noise=model(0.1))
    rows = symptoms(circuit)
    assert (circuit.num_qubits, circuit.num_observables) == (n, bases * k)
    check_rank = mod2.rank(rows[:, : circuit.num_detectors])
    assert mod2.rank(rows) == check_rank + bases * k
    # The bases share the n - k independent checks as evenly as they can.
    assert abs(2 * check_rank - bases * (n - k)) <= 2 - bases


@each_code
def test_distance(generate, n, k, d):
    error = generate(noise=circuits.bit_flip(0.1)).search_for_undetectable_logical_errors(
        dont_explore_detection_event_sets_with_size_above=6,
        dont_explore_edges_with_degree_above=3,
        dont_explore_edges_increasing_symptom_degree=False,
    )
    assert len(error) == d


def optimal_failure_rate(circuit):
    """The rate of a maximum-likelihood table fitted to the samples themselves."""
    sampler = circuit.compile_detector_sampler(seed=0)
    detectors, observables = sampler.sample(400_000, separate_observables=True, bit_packed=True)
    counts = np.zeros((256, 4))
    np.add.at(counts, (detectors[:, 0], observables[:, 0]), 1)
    return 1 - counts.max(axis=1).sum() / counts.sum()


def test_steane_code_under_bit_flips():
    p, q = 0.1, 0.9
    # Corrected: a stabilizer (weight 0, or one of seven of weight 4) times at most one flip.
    success = q**7 + 7 * p * q**6 + 28 * p**3 * q**4 + 7 * p**4 * q**3 + 21 * p**5 * q**2
    circuit = circuits.color_code_capacity(distance=3, noise=circuits.bit_flip(p))
    assert optimal_failure_rate(circuit) == pytest.approx(1 - success, abs=0.002)


def test_steane_code_under_depolarizing_noise_counts_both_kinds_of_failure():
    p = 0.15
    flips = np.arange(128)[:, None] >> np.arange(7) & 1
    syndrome = np.bitwise_xor.reduce(flips * np.arange(1, 8), axis=1)
    logical = flips.sum(axis=1) % 2
    x, z = np.divmod(np.arange(128**2), 128)
    weight = flips[x | z].sum(axis=1)
    mass = np.zeros((64, 4))
    classes = (8 * syndrome[x] + syndrome[z], 2 * logical[x] + logical[z])
    np.add.at(mass, classes, (p / 3) ** weight * (1 - p) ** (7 - weight))
    circuit = circuits.color_code_capacity(distance=3, noise=circuits.depolarizing(p))
    assert optimal_failure_rate(circuit) == pytest.approx(1 - mass.max(axis=1).sum(), abs=0.003)


def test_circuit_noise_is_refused():
    with pytest.raises(TypeError, match=r"bit_flip\(p\) or depolarizing\(p\)"):
        circuits.surface_code_capacity(distance=3, noise=circuits.si1000(0.001))
