"""`circuit_distance` and its command, against enumeration and Stim's search."""

import functools
import itertools
import math
import operator
import signal
import threading

import numpy as np
import pytest
import stim

from sinterkit import SinterkitError, circuit_distance, circuits
from sinterkit.cli import main

NOISE = circuits.uniform(0.001)


def random_model(seed):
    """Sparse enough for long operators, with hyperedges, repeats and errors that never happen."""
    random = np.random.default_rng(seed)
    detectors, lines = random.integers(1, 13), ["logical_observable L2"]
    for _ in range(detectors + random.integers(1, 5)):
        size = min(random.choice([1, 2, 2, 2, 2 + seed % 3]), detectors)
        targets = [f"D{each}" for each in random.choice(detectors, size, replace=False)]
        targets += [f"L{each}" for each in range(3) if random.random() < 0.12]
        lines.append(f"error({random.choice([0, 0.9, *[0.01] * 10])}) {' '.join(targets)}")
    return stim.DetectorErrorModel("\n".join(lines))


def symptoms_of(dem):
    """As bits, with the observables lowest."""
    return [
        functools.reduce(
            operator.xor,
            (
                1 << target.val + dem.num_observables * target.is_relative_detector_id()
                for target in error.targets_copy()
                if not target.is_separator()
            ),
        )
        * (error.args_copy()[0] > 0)
        for error in dem.flattened()
        if error.type == "error"
    ]


def is_logical(dem, symptoms):
    return 0 < functools.reduce(operator.xor, symptoms) < 1 << dem.num_observables


@pytest.mark.property
def test_both_bounds_agree_with_enumeration():
    seen = set()
    for seed in range(150):
        dem = random_model(seed)
        symptoms = symptoms_of(dem)
        sizes = (
            size
            for size in range(1, len(symptoms) + 1)
            if any(is_logical(dem, each) for each in itertools.combinations(symptoms, size))
        )
        found, truth = circuit_distance(dem, seed=seed), next(sizes, math.inf)
        assert found.low == found.high == truth, seed
        if found.errors:
            assert len(found.errors) == truth
            assert is_logical(dem, [symptoms[each] for each in found.errors])
        seen.add(truth)
    assert seen >= {2, 3, 4, 5, 6, math.inf}


@pytest.mark.parametrize(
    "circuit",
    [
        circuits.surface_code(distance=4, rounds=3, noise=NOISE),
        circuits.transversal_cnot(distance=3, rounds=1, noise=NOISE),
        NOISE.apply(stim.Circuit.generated("color_code:memory_xyz", distance=5, rounds=2)),
    ],
    ids=["surface", "cnot", "colour with hooks"],
)
def test_it_agrees_with_stims_search_on_circuits(circuit):
    theirs = circuit.search_for_undetectable_logical_errors(
        dont_explore_detection_event_sets_with_size_above=4,
        dont_explore_edges_with_degree_above=99,
        dont_explore_edges_increasing_symptom_degree=False,
    )
    found = circuit_distance(circuit)
    assert found.low == found.high == len(theirs) == len(found.gates)
    assert is_logical(found.dem, np.array(symptoms_of(found.dem), object)[found.errors])


@functools.cache
def too_hard():
    return circuits.bivariate_bicycle(code=144, rounds=3, noise=NOISE).detector_error_model()


def test_an_upper_bound_is_never_called_the_distance():
    found = circuit_distance(too_hard(), max_seconds=1)
    assert found.low <= 10 <= found.high and found.low < found.high
    assert "at least" in str(found) and not found.interrupted


def test_ctrl_c_gives_what_it_has():
    dem = too_hard()
    threading.Timer(0.7, signal.raise_signal, [signal.SIGINT]).start()
    found = circuit_distance(dem, max_seconds=math.inf)
    assert found.interrupted and found.low < 10 <= found.high


def test_gauges_are_free():
    dem = stim.DetectorErrorModel("error(.1) D0 L0\nerror(.5) D0 D1\nerror(.1) D1")
    with pytest.warns(RuntimeWarning, match="gauges"):
        assert circuit_distance(dem).errors == [0, 2]


@pytest.mark.parametrize(
    "text, words",
    [("error(.1) D0", "no observable"), ("logical_observable L0", "Add noise")],
)
def test_a_model_without_a_distance_is_refused(text, words):
    with pytest.raises(SinterkitError, match=words):
        circuit_distance(stim.DetectorErrorModel(text))


def test_the_command_names_the_gates(tmp_path, capsys):
    circuits.color_code(distance=3, rounds=2, noise=NOISE).to_file(tmp_path / "a.stim")
    assert main(["distance", str(tmp_path / "a.stim")]) == 0
    first, _, *gates = capsys.readouterr().out.splitlines()
    assert first == "The distance is 3." and len(gates) == 3
    assert all(" from " in line for line in gates)
