"""Models with errors of probability one half, against enumeration and against Stim."""

import math

import numpy as np
import pytest
import stim

import sinterkit
import truth
from sinterkit.cli import main
from sinterkit.methods.revisions import answers_as_at
from sinterkit.problem.folding import fold
from sinterkit.problem.gauges import without_gauges


def model_with_gauges(seed):
    random = np.random.RandomState(seed)
    dem = truth.random_model(seed, max_detectors=6)
    for _ in range(random.randint(1, 5)):
        detectors = random.randint(dem.num_detectors, size=random.randint(1, 5))
        targets = " ".join(f"D{detector}" for detector in detectors) + " L0" * random.randint(2)
        dem += stim.DetectorErrorModel(f"error(0.5) {targets}")
    return dem


def bacon_shor(gauge_detectors, size=3, rounds=3):
    """Compares each gauge operator with the round before, or else only their products."""
    grid = np.arange(size * size).reshape(size, size)
    qubits = grid.ravel().tolist()
    pairs_of = {
        "MXX": np.stack([grid.T[:-1], grid.T[1:]], axis=-1),
        "MZZ": np.stack([grid[:-1], grid[1:]], axis=-1),
    }
    count = size * (size - 1)
    groups = np.arange(-count, 0).reshape(-1, 1 if gauge_detectors else size).tolist()
    circuit = stim.Circuit()
    for step in range(rounds):
        circuit.append("DEPOLARIZE1", qubits, 0.02)
        for gate, pairs in pairs_of.items():
            circuit.append(gate, pairs.ravel().tolist(), 0.02 * (step < rounds - 1))
            for group in groups if step or gate == "MZZ" else []:
                lookbacks = group + [back - 2 * count for back in group if step]
                circuit.append("DETECTOR", list(map(stim.target_rec, lookbacks)))
    circuit.append("M", grid[0].tolist())
    circuit.append("OBSERVABLE_INCLUDE", list(map(stim.target_rec, range(-size, 0))), 0)
    return circuit


@pytest.mark.property
def test_class_probabilities_and_lightest_weights_are_kept():
    exact_sum = sinterkit.Frontier(score_gap=math.inf, max_states=10**6)
    reduced = 0
    for seed in range(40):
        dem = model_with_gauges(seed)
        masses, likeliest = truth.outcomes(dem, sum), truth.likeliest_error_probabilities(dem)
        possible = sorted(likeliest)
        shots = truth.every_shot(dem.num_detectors)[possible]
        compiled = exact_sum.compile_decoder_for_dem(dem=dem)
        reduced += compiled.reduction.gauge_free is not None
        report = compiled.diagnose(shots)
        lightest = sinterkit.Tesseract(exact=True).compile_decoder_for_dem(dem=dem).decode(shots)
        for shot, found in enumerate(truth.corrections(dem, lightest)):
            fired = possible[shot]
            assert found[:2] == (fired, truth.bit_set(lightest.observables[shot])), seed
            assert found[3] == pytest.approx(likeliest[fired], rel=1e-6, abs=0), seed
            expected = {key[1]: mass for key, mass in masses.items() if key[0] == fired}
            shares = {key: mass / sum(expected.values()) for key, mass in expected.items()}
            classes = list(map(truth.bit_set, report.classes[shot]))
            assert dict(zip(classes, report.probabilities[shot], strict=True)) == pytest.approx(
                shares
            ), seed
            chosen = truth.bit_set(report.decoded.observables[shot])
            assert shares[chosen] == pytest.approx(max(shares.values())), seed
    assert reduced >= 35


@pytest.mark.parametrize(
    "name", ["cascade", "tesseract", "integer-program", "frontier", "bposd", "libra"]
)
def test_gauge_detectors_decode_like_their_products(name):
    outcomes = []
    measured = bacon_shor(True).compile_sampler(seed=1).sample(300)
    for circuit in (bacon_shor(True), bacon_shor(False)):
        dem = circuit.detector_error_model(allow_gauge_detectors=True)
        converter = circuit.compile_m2d_converter()
        shots, actual = converter.convert(measurements=measured, separate_observables=True)
        compiled = sinterkit.decoder(name).compile_decoder_for_dem(dem=dem)
        failures = truth.failures(compiled.decode(shots), actual)
        is_unchanged = answers_as_at(1, sinterkit.decoder(name), dem)
        outcomes.append((failures, compiled.solver.work.total(), is_unchanged))
    failures, work, is_unchanged = zip(*outcomes, strict=True)
    assert failures[0] <= failures[1] + 5 and work[0] <= 4 * work[1]
    assert is_unchanged == (False, name != "cascade")


def test_wide_gauges_stay_if_they_would_fill_the_model():
    lines = [f"error(0.1) D{a} D{b}" for a in range(4) for b in range(4 + 5 * a, 9 + 5 * a)]
    dem = stim.DetectorErrorModel("\n".join([*lines, "error(0.5) D0 D1 D2 D3", "error(0.5) D4 D9"]))
    reduced = without_gauges(fold(sinterkit.DecodingProblem.from_dem(dem)), "sum").reduced
    assert reduced.num_detectors == 23 and (reduced.probabilities == 0.5).sum() == 1


def test_a_model_is_not_refused_for_what_elimination_makes_of_it():
    edges = "".join(f"error(0.1) D{d} D{d + 4}\nerror(0.1) D{d + 4} L0\n" for d in range(4))
    dem = stim.DetectorErrorModel(edges + "error(0.5) D0 D1 ^ D2 D3")
    assert without_gauges(fold(sinterkit.DecodingProblem.from_dem(dem)), "sum")
    result = sinterkit.Libra().compile_decoder_for_dem(dem=dem).decode([[1, 1, 1, 1, 1, 0, 0, 0]])
    assert result.observables.tolist() == [[True]]


def test_commands_take_gauge_detectors_and_say_so(tmp_path, capsys):
    bacon_shor(True).to_file(tmp_path / "gauges.stim")
    assert main(["compare", str(tmp_path / "gauges.stim"), "--decoders", "tesseract"]) == 0
    assert "decoded as gauge detectors" in capsys.readouterr().err
