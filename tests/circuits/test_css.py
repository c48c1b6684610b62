"""Circuits from any CSS code's matrices, against Stim's own checks."""

import hashlib

import numpy as np
import pytest
import scipy.sparse
import stim
from ldpc import mod2

from sinterkit import SinterkitError, circuit_distance, circuits

HAMMING = np.array([[1, 1, 1, 1, 0, 0, 0], [1, 1, 0, 0, 1, 1, 0], [1, 0, 1, 0, 1, 0, 1]])


def random_code(seed):
    """With redundant and empty rows, idle qubits, and at times no checks of a basis."""
    random = np.random.default_rng(seed)
    qubits = random.integers(3, 11)
    hx = (random.random((random.integers(qubits // 2), qubits)) < 0.45).astype(np.uint8)
    every = np.unpackbits(
        np.arange(1 << qubits, dtype="<u2")[:, None].view("u1"), 1, qubits, "little"
    )
    allowed = every[~(every @ hx.T % 2).any(axis=1)]
    hz = random.choice(allowed, random.integers(qubits - len(hx)))
    return np.vstack([hx, hx[:2].sum(axis=0) % 2]), hz


def rank(matrix):
    return mod2.rank(matrix.astype(np.uint8)) if matrix.any() else 0


def shuffled_surface_code(distance, seed):
    circuit = circuits.surface_code_capacity(distance=distance, noise=circuits.depolarizing(0))
    random, rows = np.random.default_rng(seed), {"X": [], "Z": []}
    columns = random.permutation(distance**2)
    for targets in next(each for each in circuit if each.name == "MPP").target_groups():
        rows[targets[0].pauli_type].append(np.isin(columns, [each.value for each in targets]))
    return {"hx": random.permutation(rows["X"]), "hz": random.permutation(rows["Z"])}


@pytest.mark.property
@pytest.mark.parametrize("seed", range(40))
def test_every_detector_and_observable_is_deterministic(seed):
    hx, hz = random_code(seed)
    logical_qubits = hx.shape[1] - rank(hx) - rank(hz)
    checks = {"X": hx.any(axis=1).sum(), "Z": hz.any(axis=1).sum()}
    rounds, noise = 1 + seed % 4, circuits.uniform(0.001)
    for basis, other in ["XZ", "ZX"]:
        for gates in ["cx", "cz"]:
            # The noise model refuses a qubit in two gates at once.
            settings = {"rounds": rounds, "basis": basis, "gates": gates, "noise": noise}
            circuit = circuits.css_memory(hx=hx, hz=hz, **settings)
            dem = circuit.detector_error_model()  # which refuses anything random
            assert dem.num_observables == logical_qubits
            assert dem.num_detectors == (rounds + 1) * checks[basis] + (rounds - 1) * checks[other]
            assert not any(circuit.reference_detector_and_observable_signs()[1])
    capacity = circuits.css_capacity(hx=hx, hz=hz, noise=circuits.depolarizing(0.1))
    flips = capacity.detector_error_model().compile_sampler(seed=1).sample(2000)
    # The observables are independent of the checks, and of each other.
    assert rank(np.hstack(flips[:2])) == hx.shape[1] + logical_qubits


@pytest.mark.parametrize("seed", [1, 2])
def test_a_shuffled_surface_code_keeps_its_distance(seed):
    code = shuffled_surface_code(5, seed)
    for basis in "XZ":
        circuit = circuits.css_memory(**code, rounds=3, basis=basis, noise=circuits.uniform(0.001))
        assert len(circuit.shortest_graphlike_error()) == circuit_distance(circuit).low == 5
        assert circuit.num_ticks <= 1 + 3 * 8  # one basis after the other would take 10 a round


def test_the_circuit_never_changes():
    """Stored statistics are keyed by it, so a change would orphan them."""
    circuit = circuits.css_memory(**shuffled_surface_code(4, 0) | {"rounds": 2})
    assert hashlib.sha256(str(circuit).encode()).hexdigest()[:16] == "261eb37f98b3ee6d"


def test_any_form_of_the_matrices_gives_the_same_circuit():
    forms = [HAMMING.tolist(), HAMMING == 1, HAMMING * 1.0, scipy.sparse.coo_array(HAMMING)]
    found = {str(circuits.css_memory(hx=form, hz=HAMMING, rounds=2)) for form in forms}
    assert len(found) == 1 and stim.Circuit(found.pop()).num_observables == 1


@pytest.mark.parametrize(
    "hx, hz, words",
    [
        (HAMMING, [HAMMING[0], [0, 0, 0, 0, 0, 0, 1]], "Row 2 of hx and row 1 of hz"),
        (HAMMING, HAMMING.T, "a column for each qubit"),
        (2 * HAMMING, HAMMING, "only 0 and 1"),
        ([[1, 1]], [[1, 1]], "no logical qubit"),
        (scipy.sparse.coo_matrix((1, 10**9)), HAMMING, "limit is 10,000"),
        (np.ones((1, 4000)), np.ones((1, 4000)), "too dense"),
    ],
)
def test_bad_matrices_are_refused(hx, hz, words):
    with pytest.raises(SinterkitError, match=words):
        circuits.css_memory(hx=hx, hz=hz, rounds=1)


@pytest.mark.parametrize(
    "generate, size",
    [
        (circuits.surface_code, {"distance": 1001}),
        (circuits.transversal_cnot, {"distance": 10**30}),
        (circuits.color_code, {"distance": 100_001}),
        (
            circuits.bivariate_bicycle,
            {"code": circuits.BicycleCode(x_order=3000, y_order=3000, a="1+x", b="1+y")},
        ),
    ],
)
def test_oversized_families_are_refused_from_their_parameters(generate, size):
    capacity = getattr(circuits, f"{generate.__name__}_capacity", circuits.surface_code_capacity)
    with pytest.raises(SinterkitError, match="too large"):
        generate(**size, rounds=1)
    with pytest.raises(SinterkitError, match="too large"):
        capacity(**size, noise=circuits.bit_flip(0.1))
