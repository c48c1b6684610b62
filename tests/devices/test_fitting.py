"""`fit_model`, against the models that made the shots."""

import math
import re
import warnings

import numpy as np
import pymatching
import pytest
import stim
from zoo.devices import scattered

from sinterkit import SinterkitError, circuits, fit_model
from sinterkit._core import patches
from sinterkit.arrays import pack
from sinterkit.devices.signatures import Signatures
from sinterkit.devices.tally import Tally
from sinterkit.problem.reading import read_dem
from sinterkit.problem.rewriting import with_probabilities
from truth import listed_errors, noisy_circuit, random_model

pytestmark = pytest.mark.filterwarnings("error")

CIRCUIT = noisy_circuit(rounds=5)
DEM = CIRCUIT.detector_error_model(decompose_errors=True)


def shots_of(dem, count, seed=1):
    return dem.compile_sampler(seed=seed).sample(count)[0]


def probabilities(dem):
    return read_dem(dem).probabilities


def scaled(dem, factors):
    return with_probabilities(dem.flattened(), probabilities(dem) * factors)


def strengths(dem):
    """By set of detectors, from Stim's own listing."""
    totals = {}
    for error in dem.flattened():
        if error.type == "error":
            fired = set()
            for target in error.targets_copy():
                fired ^= {target.val} if target.is_relative_detector_id() else set()
            p, key = error.args_copy()[0], frozenset(fired)
            bias = max(abs(1 - 2 * p), 1e-9)
            totals[key] = totals.get(key, 0) - math.log(bias)
    return totals


def distance(dem, truth):
    """The root mean square of the logarithm of the ratio, over the errors that happen."""
    own, true = strengths(dem), strengths(truth)
    squares = sum(a * math.log(own[key] / a) ** 2 for key, a in true.items())
    return math.sqrt(squares / sum(true.values()))


def without_numbers(dem):
    return re.sub(r"(error(\[.*\])?)\(.*?\)", r"\1", str(dem))


def without_coordinates(dem):
    lines = str(dem.flattened()).splitlines()
    return stim.DetectorErrorModel("\n".join(line for line in lines if "error" in line))


def complaints(dem, shots):
    with warnings.catch_warnings(record=True, action="always") as caught:
        fitted = fit_model(dem, shots)
    assert {each.category for each in caught} <= {RuntimeWarning}
    assert ((probabilities(fitted) >= 0) & (probabilities(fitted) <= 1)).all()
    return fitted, "\n".join(str(each.message) for each in caught)


@pytest.mark.property
@pytest.mark.parametrize("seed", range(6))
def test_the_kernel_agrees_with_enumeration(seed):
    random = np.random.default_rng(seed)
    size = 13  # more than a patch, and so is the first error
    sets = [range(size), *(random.permutation(size)[: random.integers(1, 5)] for _ in range(30))]
    text = "".join(f"error(0.05) {' '.join(f'D{d}' for d in each)}\n" for each in sets)
    dem = stim.DetectorErrorModel(text)
    signatures, shots = Signatures.of(read_dem(dem)), shots_of(dem, 301, seed)
    tally, is_ignored = Tally(signatures), np.arange(size) == seed
    for batch in np.split(shots, [7, 100]):
        tally.add(pack(batch))
    columns = signatures.matrix.toarray().T
    for column in columns[columns.sum(axis=1) <= patches.PATCH_SIZE]:
        assert any(set(np.flatnonzero(column)) <= set(patch) for patch in tally.patches)
    tally.close(is_ignored)
    together = shots.T.astype(int) @ shots
    assert all((tally.pairs[: size - k, k] == together.diagonal(k)).all() for k in range(size))

    def chances_of(patch, given):
        chances, every = np.eye(1, patches.NUM_PATTERNS)[0], np.arange(patches.NUM_PATTERNS)
        for column, p in zip(columns, -np.expm1(-given) / 2, strict=True):
            chances = (1 - p) * chances + p * chances[every ^ pattern_of(patch, column)]
        return chances

    def pattern_of(patch, rows):
        return rows[..., patch].astype(int) @ ((patch >= 0) << np.arange(len(patch)))

    def likelihood(given, rows):
        each = [np.log(chances_of(p, given)[pattern_of(p, rows)]).sum() for p in tally.patches]
        return tally.votes @ each

    kernel = patches.PatchLikelihood(tally.patches, tally.votes, signatures.matrix.tocsr())
    given = signatures.strengths * random.uniform(0.5, 2, len(columns))
    nudged = given + 1e-6 * (np.arange(len(columns)) == 3)
    for counts, rows in [(tally.patterns, shots), (tally.odd_patterns, shots[1::2])]:
        total, slopes = kernel.evaluate(given, counts)
        assert total == pytest.approx(likelihood(given, rows))
        assert slopes[3] == pytest.approx(1e6 * (likelihood(nudged, rows) - total), abs=0.05)
    pairs = [(chances_of(patch, given), chances_of(patch, nudged)) for patch in tally.patches]
    fisher = tally.votes @ [
        ((1e6 * (new - old))[old > 0] ** 2 / old[old > 0]).sum() for old, new in pairs
    ]
    assert kernel.information(given)[3] == pytest.approx(fisher, rel=1e-3)


@pytest.mark.property
@pytest.mark.parametrize("seed", range(40))
def test_any_model_is_fitted_and_keeps_its_errors(seed):
    """From the true probabilities, but with each strength up to three times off."""
    truth = random_model(seed)
    true = probabilities(truth)
    biases = np.abs(1 - 2 * true) ** (3 ** np.random.default_rng(seed).uniform(-1, 1, len(true)))
    start = with_probabilities(truth.flattened(), (1 - np.sign(1 - 2 * true) * biases) / 2)
    shots = shots_of(truth, 50_000, seed)
    fitted, said = complaints(start, shots)
    assert not said and without_numbers(fitted) == without_numbers(truth.flattened())
    is_fixed = np.isin(true, [0, 0.5, 1])
    assert (probabilities(fitted)[is_fixed] == true[is_fixed]).all()
    assert ((probabilities(fitted) > 0.5) == (true > 0.5)).all()

    def histogram(rows):
        numbers = rows @ (1 << np.arange(truth.num_detectors))
        return np.bincount(numbers, minlength=1 << truth.num_detectors) / len(rows)

    assert np.abs(histogram(shots_of(fitted, 200_000)) - histogram(shots)).max() < 0.01


def test_errors_that_no_shot_tells_apart_keep_their_ratio():
    start = stim.DetectorErrorModel("""
        error[a tag (#1) \\C](0.01) D0 L0
        error(0.03) D0 D1 ^ D1
        error(0.002) L1
        error(0) D1
    """)
    fitted = fit_model(
        start, shots_of(stim.DetectorErrorModel("error(0.2) D0\ndetector D1"), 10**5)
    )
    first, second, silent, never = probabilities(fitted)
    assert first + second - 2 * first * second == pytest.approx(0.2, abs=0.005)
    assert math.log1p(-2 * first) / math.log1p(-2 * second) == pytest.approx(
        math.log(0.98) / math.log(0.94)
    )
    assert (silent, never) == (0.002, 0) and without_numbers(fitted) == without_numbers(start)


@pytest.mark.parametrize("start", ["circuit", "equal", "far too low", "far too high"])
def test_a_scattered_device_is_found_from_any_start(start):
    truth = scattered(CIRCUIT, 3, drifts=False, seed=1).detector_error_model()
    usual = probabilities(DEM)
    dem = {
        "circuit": CIRCUIT,
        "equal": scaled(DEM, usual.mean() / usual),
        "far too low": scaled(DEM, 1e-4),
        "far too high": scaled(DEM, 0.3 / usual),
    }[start]
    fitted = fit_model(dem, shots_of(truth, 100_000))
    assert distance(fitted, truth) < 0.1 < 0.25 < distance(DEM, truth)
    assert without_numbers(fitted) == without_numbers(DEM.flattened())
    assert pymatching.Matching(fitted).num_edges == pymatching.Matching(DEM).num_edges


@pytest.mark.parametrize(
    "circuit",
    [
        circuits.color_code(distance=3, rounds=6, noise=circuits.si1000(0.003)),
        circuits.bivariate_bicycle_capacity(code=72, noise=circuits.depolarizing(0.02)),
    ],
    ids=["colour", "bicycle"],
)
def test_hyperedges_are_fitted(circuit):
    truth = scattered(circuit, 3, drifts=True, seed=2).detector_error_model()
    fitted = fit_model(circuit, shots_of(truth, 50_000))
    assert distance(fitted, truth) < distance(circuit.detector_error_model(), truth) / 2


@pytest.mark.parametrize("rounds", [[3], range(6)], ids=["in one round", "in all"])
def test_one_bad_gate_is_not_shrunk_away(rounds):
    circuit = noisy_circuit(distance=5, rounds=6, p=0.001).flattened()
    places = [place for place, each in enumerate(circuit) if each.name == "DEPOLARIZE2"][1::4]
    device = circuit.copy()
    for place in sorted((places[each] for each in rounds), reverse=True):
        bad = stim.CircuitInstruction("DEPOLARIZE2", circuit[place].targets_copy()[20:22], [0.05])
        device.insert(place, bad)
    true, usual = (strengths(each.detector_error_model()) for each in (device, circuit))
    fitted = strengths(fit_model(circuit, device.compile_detector_sampler(seed=1).sample(20_000)))
    ratios = [fitted[key] / true[key] for key in true if true[key] > 5 * usual[key]]
    assert len(ratios) > 3 and min(ratios) > 0.6 and max(ratios) < 1.4


@pytest.mark.parametrize("form", ["coordinates", "numbering", "shuffled"])
def test_rounds_share_what_few_shots_tell(form):
    circuit = noisy_circuit(rounds=50)
    truth = scattered(circuit, 3, drifts=False, seed=1).detector_error_model()
    start = circuit.detector_error_model().flattened()
    if form == "numbering":
        start = without_coordinates(start)
    elif form == "shuffled":
        order = np.random.default_rng(1).permutation(start.num_detectors)
        start, truth = (
            stim.DetectorErrorModel(re.sub(r"D(\d+)", lambda m: f"D{order[int(m[1])]}", str(dem)))
            for dem in (start, truth.flattened())
        )
    assert distance(fit_model(start, shots_of(truth, 1000)), truth) < distance(start, truth) / 2


@pytest.mark.parametrize("has_coordinates", [True, False])
@pytest.mark.parametrize("rounds", [4, 40])
def test_a_fit_is_applied_to_other_rounds(rounds, has_coordinates):
    """From equal priors, so that the ends too must come from the fit."""

    def models(rounds):
        circuit = noisy_circuit(rounds=rounds)
        start = circuit.detector_error_model()
        start = stim.DetectorErrorModel(re.sub(r"error\(.*\)", "error(0.001)", str(start)))
        truth = scattered(circuit, 3, drifts=False, seed=1).detector_error_model()
        return start if has_coordinates else without_coordinates(start), truth

    (short, short_truth), (other, truth) = models(8), models(rounds)
    fitted = fit_model(short, shots_of(short_truth, 50_000), apply_to=other)
    assert distance(fitted, truth) < 0.12 and distance(other, truth) > 1
    assert without_numbers(fitted.flattened()) == without_numbers(other.flattened())


def test_a_long_loop_stays_a_loop():
    long = noisy_circuit(rounds=10**6)
    fitted = fit_model(CIRCUIT, shots_of(scaled(DEM, 2), 20_000), apply_to=long)
    start = long.detector_error_model(decompose_errors=True)
    assert without_numbers(fitted) == without_numbers(start)
    own, usual = (np.array(re.findall(r"error\((.*)\)", str(d)), float) for d in (fitted, start))
    assert np.median(own / usual) == pytest.approx(2, rel=0.1)


@pytest.mark.parametrize(
    "other",
    [noisy_circuit(distance=5), noisy_circuit("repetition_code:memory"), without_coordinates(DEM)],
)
def test_a_fit_is_not_applied_to_another_experiment(other):
    with pytest.raises(SinterkitError, match="no counterpart"):
        fit_model(DEM, shots_of(DEM, 10), apply_to=other)


@pytest.mark.parametrize("count", [1, 10, 100])
def test_few_shots_leave_the_model_near_its_start(count):
    fitted, said = complaints(DEM, shots_of(DEM, count))
    assert "too few shots" in said and said.count("\n") == 0
    assert distance(fitted, DEM) < (1 if count == 1 else 0.4)


@pytest.mark.parametrize("value, word", [(False, "dead"), (True, "stuck")])
def test_a_broken_detector_is_named_and_spoils_nothing(value, word):
    shots = shots_of(DEM, 20_000)
    shots[:, 17] = value
    fitted, said = complaints(DEM, shots)
    assert word in said and re.findall(r"D\d+", said) == ["D17"]
    assert distance(fitted, DEM) < 0.1


def test_shots_in_which_nothing_fires_change_nothing():
    fitted, said = complaints(DEM, np.zeros((5000, DEM.num_detectors), bool))
    assert "never fired" in said and distance(fitted, DEM) < 1e-6


def test_events_that_no_error_makes_are_named():
    truth = DEM.flattened() + stim.DetectorErrorModel("error(0.02) D5 D30\nerror(0.1) D40")
    said = complaints(
        DEM.flattened() + stim.DetectorErrorModel("detector D40"), shots_of(truth, 20_000)
    )[1]
    assert "correlations of D5 and D30" in said and "can fire them: D40." in said
    assert "another circuit" not in said


@pytest.mark.parametrize("kind", ["shuffled", "noise", "coin tosses", "repetition code"])
def test_shots_of_another_circuit_are_noticed(kind):
    random, shape = np.random.default_rng(1), (20_000, DEM.num_detectors)
    other = noisy_circuit("repetition_code:memory", distance=11, rounds=3, p=0.02)
    shots = {
        "shuffled": shots_of(DEM, shape[0])[:, random.permutation(shape[1])],
        "noise": random.random(shape) < 0.05,
        "coin tosses": random.random(shape) < 0.5,
        "repetition code": other.compile_detector_sampler(seed=1).sample(shape[0]),
    }[kind]
    assert "another circuit" in complaints(DEM, shots)[1]


def test_packed_shots_give_the_same_fit():
    shots = shots_of(DEM, 3000)
    assert fit_model(DEM, pack(shots), bit_packed=True) == fit_model(DEM, shots.astype(int))


def test_a_model_without_detectors_or_errors_is_returned():
    for text, width in [("", 0), ("error(0.1) L0", 0), ("detector D2", 3), ("error(1) L0", 0)]:
        dem = stim.DetectorErrorModel(text)
        assert listed_errors(fit_model(dem, np.zeros((5, width), bool))) == listed_errors(dem)


@pytest.mark.parametrize(
    "dem, shots, options, message",
    [
        (DEM, np.zeros((0, 40)), {}, "no shots"),
        (DEM, np.zeros((9, 41)), {}, r"shape \(shots, 40\)"),
        (DEM, np.zeros((9, 5), np.uint8), {}, "bit_packed=True"),
        (DEM, np.full((9, 40), np.nan), {}, "0 or 1"),
        (DEM, np.zeros((9, 40), np.uint8), {"bit_packed": True}, "leave out bit_packed"),
        (
            stim.DetectorErrorModel("error(0.1) D0"),
            np.full((9, 1), 2, np.uint8),
            {"bit_packed": True},
            "bits past",
        ),
        (noisy_circuit(rounds=10**5), [[0]], {}, "apply_to"),
    ],
)
def test_bad_input_is_refused(dem, shots, options, message):
    with pytest.raises(SinterkitError, match=message):
        fit_model(dem, shots, **options)
