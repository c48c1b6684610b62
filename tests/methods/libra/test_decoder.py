import numpy as np
import pytest
import stim

import sinterkit
import truth
from sinterkit import BpLsd, CorrelatedMatching, Libra, SinterkitError, Tesseract


def decode(decoder, dem, shots):
    return decoder.compile_decoder_for_dem(dem=dem).decode(shots)


@pytest.fixture(scope="module")
def case():
    circuit = truth.noisy_circuit(distance=5, rounds=3, p=0.008)
    dem, shots = circuit.detector_error_model(decompose_errors=True), truth.sample(circuit, 1000)[0]
    return circuit, dem, shots, decode(Tesseract(exact=True), dem, shots)


def share_optimal(result, optimal):
    assert not result.status.any() and (result.weight >= optimal.weight - 1e-9).all()
    return np.isclose(result.weight, optimal.weight).mean()


@pytest.mark.property
@pytest.mark.parametrize("tree", [False, True])
def test_synthesis_is_lighter_than_whole_answers_which_are_lighter_than_matching(case, tree):
    _, dem, shots, optimal = case
    matched = decode(CorrelatedMatching(), dem, shots)
    whole = decode(Libra(gate="open", ensemble_size=10, form="global"), dem, shots)
    joined = decode(Libra(gate="open", ensemble_size=10, tree=tree), dem, shots)
    assert (joined.weight <= whole.weight + 1e-9).all()
    assert (whole.weight <= matched.weight + 1e-9).all()
    assert share_optimal(matched, optimal) < share_optimal(joined, optimal) > 0.97


@pytest.fixture(scope="module")
def noisy_case():
    circuit = truth.noisy_circuit(distance=5, rounds=2, p=0.016)
    shots = truth.sample(circuit, 1000)[0]
    return circuit, shots, decode(Tesseract(), circuit.detector_error_model(), shots).observables


@pytest.mark.parametrize("gate", ["staged", "gap", "disagreement"])
@pytest.mark.parametrize("decomposed", [True, False])
def test_every_gate_lets_through_the_shots_that_matter(noisy_case, gate, decomposed):
    circuit, shots, likeliest = noisy_case
    dem = circuit.detector_error_model(decompose_errors=decomposed)
    result = decode(Libra(gate=gate, ensemble_size=20), dem, shots)
    matched = decode(CorrelatedMatching(), dem, shots)
    assert truth.failures(result, likeliest) < truth.failures(matched, likeliest) / 2
    assert np.isfinite(result.gap).all() == (gate != "disagreement")


@pytest.mark.parametrize("gate", ["staged", "gap", "disagreement"])
def test_only_the_whole_ensemble_overturns_the_base_matcher(noisy_case, gate):
    circuit, shots, _ = noisy_case
    dem = circuit.detector_error_model(decompose_errors=True)
    settings = {"ensemble_size": 20, "gate": gate, "gate_size": 2}
    narrow = decode(Libra(gap_db=0, **settings), dem, shots)
    overturned = (narrow.observables != decode(CorrelatedMatching(), dem, shots).observables)[:, 0]
    wide = decode(Libra(gap_db=1000, **settings), dem, shots[overturned])
    assert overturned.sum() >= 5
    np.testing.assert_array_equal(narrow.gap[overturned], wide.gap)


def test_the_gap_is_the_weight_between_the_two_classes():
    chain = [f"error(0.1) D{index} D{index + 1}" for index in range(5)]
    dem = stim.DetectorErrorModel("\n".join(["error(0.1) D0 L0", *chain, "error(0.1) D5"]))
    result = decode(Libra(), dem, np.vstack([np.zeros(6), np.eye(6)]))
    np.testing.assert_allclose(result.gap / np.log(9), [7, 5, 3, 1, 1, 3, 5])


def test_without_a_boundary_and_with_two_observables_rivals_come_from_the_ensemble():
    size, random = 5, np.random.RandomState(0)
    lines = []
    for x in range(size):
        for y in range(size):
            here, right, up = x * size + y, (x + 1) % size * size + y, x * size + (y + 1) % size
            lines.append(f"error({random.uniform(0.05, 0.15)}) D{here} D{right}" + " L0" * (x == 2))
            lines.append(f"error({random.uniform(0.05, 0.15)}) D{here} D{up}" + " L1" * (y == 2))
    torus = stim.DetectorErrorModel("\n".join(lines))
    shots = torus.compile_sampler(seed=0).sample(200)[0]
    result, optimal = decode(Libra(), torus, shots), decode(Tesseract(exact=True), torus, shots)
    assert share_optimal(result, optimal) == 1
    assert np.isfinite(result.gap).any() and (result.gap >= 0).all()


@pytest.mark.parametrize("member", [Tesseract(beam=0, orders=1), BpLsd(max_iter=2)], ids=str)
def test_another_member_takes_synthesis_to_a_colour_code(member):
    circuit = truth.noisy_circuit("color_code:memory_xyz", distance=5, rounds=2, p=0.01)
    dem, shots = circuit.detector_error_model(), truth.sample(circuit, 40)[0]
    optimal = decode(Tesseract(exact=True), dem, shots)
    joined = decode(Libra(member=member, ensemble_size=8), dem, shots)
    assert share_optimal(joined, optimal) > share_optimal(decode(member, dem, shots), optimal)


def test_a_member_that_reports_no_errors_is_refused(case):
    with pytest.raises(SinterkitError, match="Frontier reports no errors"):
        Libra(member=sinterkit.Frontier()).compile_decoder_for_dem(dem=case[1])


def test_the_seed_decides_the_ensemble(case):
    _, dem, shots, _ = case
    gaps = [decode(Libra(ensemble_size=2, seed=seed), dem, shots).gap for seed in (0, 0, 1)]
    assert np.array_equal(gaps[0], gaps[1]) and not np.array_equal(gaps[0], gaps[2])


def test_a_member_is_named_with_dotted_settings():
    name = "libra:member=tesseract:member.beam=2:ensemble_size=8"
    assert sinterkit.decoder(name) == Libra(member=Tesseract(beam=2), ensemble_size=8)
    with pytest.raises(SinterkitError, match="Did you mean 'beam'"):
        sinterkit.decoder("libra:member=tesseract:member.bean=2")
    with pytest.raises(TypeError, match="a sinterkit decoder"):
        Libra(member="tesseract")
