"""The four circuit families, checked by Stim's own analysis and against published facts."""

from functools import partial
from itertools import product

import numpy as np
import pymatching
import pytest
import stim

from sinterkit import DecodingProblem, SinterkitError, circuits

NOISE = circuits.si1000(0.001)
SMALL = {
    "surface 3": partial(circuits.surface_code, distance=3),
    "surface 4": partial(circuits.surface_code, distance=4),
    "color 3": partial(circuits.color_code, distance=3),
    "color 7": partial(circuits.color_code, distance=7),
    "cnot 3": partial(circuits.transversal_cnot, distance=3),
    "bicycle 72": partial(circuits.bivariate_bicycle, code=72),
}
each_family = pytest.mark.parametrize("generate", SMALL.values(), ids=SMALL)
each_basis = pytest.mark.parametrize("basis", "XZ")


def gate_names(circuit):
    return {instruction.name for instruction in circuit.flattened()}


def with_one_basis(circuit, basis):
    """Flattened, and without the detectors whose coordinates name the other basis."""
    kept = stim.Circuit()
    for instruction in circuit.flattened():
        is_detector = instruction.name == "DETECTOR"
        if not is_detector or (instruction.gate_args_copy()[3] >= 3) == (basis == "Z"):
            kept.append(instruction)
    return kept


def shortest_logical_error(circuit, basis, max_events=4):
    """Stim's search. The circuits are CSS, so the other basis's detectors only slow it down."""
    return len(
        with_one_basis(circuit, basis).search_for_undetectable_logical_errors(
            dont_explore_detection_event_sets_with_size_above=max_events,
            dont_explore_edges_with_degree_above=max_events,
            dont_explore_edges_increasing_symptom_degree=False,
            canonicalize_circuit_errors=True,
        )
    )


@each_family
@each_basis
def test_one_basis_drops_the_other_detectors_and_nothing_else(generate, basis):
    whole = generate(rounds=4, basis=basis, noise=NOISE)
    kept = with_one_basis(whole, basis)
    assert 0 < kept.num_detectors < whole.num_detectors
    assert generate(rounds=4, basis=basis, noise=NOISE, detectors="basis").flattened() == kept


def test_one_basis_of_the_gross_code_has_the_published_size():
    """Leverrier and Urbanke, arXiv:2606.20513."""
    noise = circuits.uniform(0.001)
    circuit = circuits.bivariate_bicycle(code=144, rounds=12, noise=noise, detectors="basis")
    assert DecodingProblem.from_dem(circuit.detector_error_model()).check_matrix.shape == (
        936,
        8784,
    )


@each_family
@each_basis
@pytest.mark.parametrize("gates", ["cx", "cz"])
def test_detectors_and_observables_are_deterministic(generate, basis, gates):
    for rounds in (1, 2, 3, 5):
        circuit = generate(rounds=rounds, basis=basis, gates=gates)
        # The analysis raises on anything that is random without noise.
        assert circuit.detector_error_model().num_errors == 0
        detector_signs, observable_signs = circuit.reference_detector_and_observable_signs()
        assert not detector_signs.any()
        assert not observable_signs.any()


@pytest.mark.skipif(not hasattr(stim.Circuit, "missing_detectors"), reason="it needs Stim 1.16")
@pytest.mark.parametrize("name", ["surface 3", "surface 4", "color 3", "color 7", "cnot 3"])
@each_basis
def test_no_detector_is_missing(name, basis):
    assert SMALL[name](rounds=3, basis=basis).missing_detectors().num_detectors == 0


@each_basis
@pytest.mark.parametrize("distance", [3, 5, 9])
def test_sizes(distance, basis):
    def size(generate):
        circuit = generate(distance=distance, rounds=4, basis=basis)
        assert len(circuit.get_final_qubit_coordinates()) == circuit.num_qubits
        return circuit.num_qubits, circuit.num_detectors, circuit.num_observables

    squared = distance**2
    assert size(circuits.surface_code) == (2 * squared - 1, 4 * (squared - 1), 1)
    assert size(circuits.transversal_cnot) == (4 * squared - 2, 16 * (squared - 1), 2)
    assert size(circuits.color_code) == ((3 * squared - 1) // 2, 3 * (squared - 1), 1)


@each_basis
@pytest.mark.parametrize(("n", "k"), [(72, 12), (90, 8), (108, 8), (144, 12), (288, 12)])
def test_published_bicycle_codes(n, k, basis):
    circuit = circuits.bivariate_bicycle(code=n, rounds=2, basis=basis)
    assert (circuit.num_qubits, circuit.num_detectors, circuit.num_observables) == (2 * n, 2 * n, k)
    assert sum(instruction.name == "CZ" for instruction in circuit.flattened()) == 2 * 7
    assert circuit.detector_error_model().num_errors == 0


def test_bicycle_cycle_has_the_papers_depth_under_uniform_noise():
    def ticks(rounds):
        noise = circuits.uniform(0.001)
        return circuits.bivariate_bicycle(code=72, rounds=rounds, noise=noise).num_ticks

    assert ticks(4) - ticks(3) == 8


@each_basis
@pytest.mark.parametrize("gates", ["cx", "cz"])
@pytest.mark.parametrize(
    ("orders", "a", "b", "k"),
    # k is twice the dimension of the polynomials modulo A, B, x^l - 1 and y^m - 1.
    [
        ((3, 3), "1 + x", "1 + y", 2),
        ((3, 3), "1 + x + x^2", "1 + y", 4),
        ((4, 3), "1 + x + x^2 + x^3", "1 + y + y^2", 12),
        ((3, 5), "x y + x^2*y + y", "1 + y + y^2 + y^3 + y^4", 16),
    ],
)
def test_own_polynomials_of_any_weight(orders, a, b, k, basis, gates):
    code = circuits.BicycleCode(x_order=orders[0], y_order=orders[1], a=a, b=b)
    circuit = circuits.bivariate_bicycle(
        code=code, rounds=3, basis=basis, gates=gates, noise=circuits.uniform(0)
    )
    assert circuit.detector_error_model().num_errors == 0
    assert (circuit.num_qubits, circuit.num_observables) == (4 * orders[0] * orders[1], k)


def test_own_code_equals_the_published_one():
    code = circuits.BicycleCode(x_order=6, y_order=6, a="x^9+y+y^-4", b="Y**3 + x + x*x")
    own = circuits.bivariate_bicycle(code=code, rounds=2)
    assert own == circuits.bivariate_bicycle(code=72, rounds=2)


@each_basis
@pytest.mark.parametrize("noise", [NOISE, circuits.uniform(0.001)], ids=repr)
@pytest.mark.parametrize(
    ("generate", "distance"),
    [
        *product([circuits.surface_code], [2, 3, 4, 5]),
        *product([circuits.color_code, circuits.transversal_cnot], [3, 5]),
    ],
)
def test_circuit_keeps_the_codes_distance(generate, distance, noise, basis):
    rounds = 2 if generate is circuits.transversal_cnot else 3
    circuit = generate(distance=distance, rounds=rounds, basis=basis, noise=noise)
    assert shortest_logical_error(circuit, basis) == distance


@each_basis
@pytest.mark.parametrize("noise", [NOISE, circuits.uniform(0.001)], ids=repr)
def test_bicycle_circuit_keeps_distance_6(noise, basis):
    circuit = circuits.bivariate_bicycle(code=72, rounds=2, basis=basis, noise=noise)
    assert shortest_logical_error(circuit, basis) == 6


@pytest.mark.parametrize(
    ("basis", "flipped", "spreads"),
    [("Z", 0, True), ("Z", 1, False), ("X", 1, True), ("X", 0, False)],
)
def test_transversal_gate_is_a_cnot_from_patch_0_to_patch_1(basis, flipped, spreads):
    circuit = circuits.transversal_cnot(distance=3, rounds=1, basis=basis, gates="cx")
    data = [
        qubit
        for qubit, (x, _) in circuit.get_final_qubit_coordinates().items()
        if x % 2 == 1 and (x > 7) == flipped
    ]
    # On a patch of odd width, a Pauli on every data qubit is the logical Pauli.
    flip = stim.CircuitInstruction("X_ERROR" if basis == "Z" else "Z_ERROR", data, [1])
    circuit.insert([instruction.name for instruction in circuit].index("TICK"), flip)
    sampler = circuit.compile_detector_sampler(seed=0)
    detectors, observables = sampler.sample(1, separate_observables=True)
    assert not detectors.any()
    assert observables[0, flipped]
    assert observables[0, 1 - flipped] == spreads


@each_basis
def test_surface_code_fails_as_often_as_stims_own(basis):
    def failures(circuit):
        # Noise on the CNOTs alone, since the two circuits differ in their other time steps.
        noisy = stim.Circuit()
        for instruction in circuit.flattened():
            noisy.append(instruction)
            if instruction.name == "CX":
                noisy.append("DEPOLARIZE2", instruction.targets_copy(), 0.02)
        sampler = noisy.compile_detector_sampler(seed=1)
        detectors, observables = sampler.sample(100_000, separate_observables=True)
        matching = pymatching.Matching(noisy.detector_error_model(decompose_errors=True))
        return np.sum(matching.decode_batch(detectors) != observables)

    task = f"surface_code:rotated_memory_{basis.lower()}"
    theirs = failures(stim.Circuit.generated(task, distance=3, rounds=3))
    ours = failures(circuits.surface_code(distance=3, rounds=3, basis=basis, gates="cx"))
    assert theirs > 3000
    assert ours == pytest.approx(theirs, rel=0.15)


@each_family
def test_length_does_not_grow_with_rounds(generate):
    long, short = generate(rounds=10**9, noise=NOISE), generate(rounds=5, noise=NOISE)
    assert len(str(long).splitlines()) == len(str(short).splitlines())
    per_round = generate(rounds=6).num_detectors - short.num_detectors
    assert long.num_detectors == short.num_detectors + (10**9 - 5) * per_round


@each_family
@each_basis
def test_detector_coordinates_are_distinct_and_ordered_in_time(generate, basis):
    coordinates = list(generate(rounds=5, basis=basis).get_detector_coordinates().values())
    assert len(set(map(tuple, coordinates))) == len(coordinates)
    times = [time for _, _, time, _ in coordinates]
    assert times == sorted(times)
    assert {tag >= 3 for _, _, time, tag in coordinates if time == 0} == {basis == "Z"}


def test_colours_of_neighbouring_hexagons_differ():
    circuit = circuits.color_code_capacity(distance=7, noise=circuits.bit_flip(0.1))
    coordinates = circuit.get_detector_coordinates()
    for error in circuit.detector_error_model():
        tags = [coordinates[t.val][3] for t in error.targets_copy() if t.is_relative_detector_id()]
        assert len(set(tags)) == len(tags)


@each_family
def test_gate_set_follows_the_noise_model(generate):
    uniform = circuits.uniform(0.001)
    assert generate(rounds=4, noise=NOISE) == NOISE.apply(generate(rounds=4))
    assert generate(rounds=4, noise=uniform) == uniform.apply(generate(rounds=4, gates="cx"))
    assert generate(rounds=4, noise=uniform, gates="cz") == uniform.apply(generate(rounds=4))
    assert gate_names(generate(rounds=2)).isdisjoint({"CX", "RX", "MX"})
    assert gate_names(generate(rounds=2, gates="cx")).isdisjoint({"CZ", "H"})


def test_numpy_integers_and_any_letter_case_are_accepted():
    odd = circuits.transversal_cnot(distance=np.int8(3), rounds=np.int64(2), basis="z", gates="CZ")
    assert odd == circuits.transversal_cnot(distance=3, rounds=2, basis="Z")


@pytest.mark.parametrize(
    ("arguments", "fault", "message"),
    [
        ({"distance": 1}, SinterkitError, "distance must be at least"),
        ({"distance": 3.0}, TypeError, "distance must be an integer"),
        ({"rounds": 0}, SinterkitError, "rounds must be at least 1"),
        ({"rounds": True}, TypeError, "rounds must be an integer"),
        ({"basis": "Y"}, SinterkitError, "'X' or 'Z'"),
        ({"gates": "iswap"}, SinterkitError, "'cx' or 'cz'"),
        ({"noise": 0.001}, TypeError, r"si1000\(p\)"),
        ({"noise": circuits.bit_flip(0.1)}, TypeError, "code-capacity"),
    ],
)
@pytest.mark.parametrize(
    "generate", [circuits.surface_code, circuits.color_code, circuits.transversal_cnot]
)
def test_bad_arguments_are_named(generate, arguments, fault, message):
    with pytest.raises(fault, match=message):
        generate(**{"distance": 3, "rounds": 3, **arguments})


def test_even_colour_code_is_refused():
    with pytest.raises(SinterkitError, match="use 3 or 5"):
        circuits.color_code(distance=4, rounds=3)


@pytest.mark.parametrize(
    ("code", "fault"), [(12, SinterkitError), (0, SinterkitError), ("72", TypeError)]
)
def test_unknown_bicycle_code_lists_the_known(code, fault):
    with pytest.raises(fault, match="72, 90, 108, 144, 288"):
        circuits.bivariate_bicycle(code=code, rounds=3)


@pytest.mark.parametrize(
    ("arguments", "fault", "message"),
    [
        ({"a": "1 + z"}, SinterkitError, "Cannot read the term 'z'"),
        ({"a": "1 + x2"}, SinterkitError, "Cannot read the term 'x2'"),
        ({"a": "1 + x^1 2"}, SinterkitError, "Cannot read"),
        ({"b": ""}, SinterkitError, "Cannot read"),
        ({"b": "1 + y^3"}, SinterkitError, "cancel"),
        ({"b": [(0, 1)]}, TypeError, "must be a polynomial"),
        ({"x_order": 0}, SinterkitError, "x_order must be at least 1"),
        ({"a": "x"}, SinterkitError, "encodes no logical qubit"),
    ],
)
def test_bad_bicycle_codes_are_named(arguments, fault, message):
    toric = {"x_order": 3, "y_order": 3, "a": "1 + x", "b": "1 + y"}
    with pytest.raises(fault, match=message):
        circuits.bivariate_bicycle(code=circuits.BicycleCode(**toric | arguments), rounds=2)
