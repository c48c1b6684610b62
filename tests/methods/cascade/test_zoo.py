"""A slice of the zoo: one model for each way in which a search has been seen to go wrong."""

import itertools

import numpy as np
import pytest
import scipy.special
import stim
from zoo import awkward, codes, kinds, models

import sinterkit
import truth
from sinterkit import Cascade, circuits
from sinterkit.arrays import pack
from sinterkit.methods.cascade.search_solver import PreparedSearch, SearchSolver
from sinterkit.problem.folding import fold


def decoded(dem, shots, decoder=Cascade()):  # noqa: B008
    return decoder.compile_decoder_for_dem(dem=dem).decode(shots)


def faint_logical_errors(detectors, *, every):
    lines = (f"error(1e-9) D{first} D{first + 1} L0" for first in range(0, detectors, every))
    return stim.DetectorErrorModel("\n".join(lines))


@pytest.mark.parametrize(
    "model",
    [
        kinds.Model("flat and past one window", 40, 0.1, kinds.toric),
        kinds.Model("dense", 127, 0.02, kinds.bch),
        kinds.Model("subsystem", 225, 0.018, kinds.subsystem_simplex),
        kinds.Model("hyperbolic", 168, 0.003, kinds.hyperbolic_floquet),
        kinds.Model("long hook errors", 8, 0.005, kinds.careless_schedule),
        kinds.Model("scattered", 5, 0.06, kinds.ten_decades),
        kinds.Model("biased towards Y", 7, 0.2, awkward.y_biased),
        kinds.Model("poor readout", "5x100", 0.001, awkward.drifting),
        kinds.Model("a large patch among small ones", 40, 0.095, awkward.unequal_patches),
        kinds.Model("the same with one observable", 40, 0.095, awkward.growing),
    ],
    ids=lambda model: model.kind,
)
def test_few_failures_are_avoidable(model):
    if model.kind == "hyperbolic":
        pytest.importorskip("stim", minversion="1.16", reason="its detectors come from Stim")
    report = sinterkit.audit(model.dem(), max_failures=30, seed=1)
    assert report.failures == 30
    assert report.avoidable <= 6  # one in ten, and two standard errors


@pytest.mark.parametrize(
    "dem",
    [
        kinds.toric(42, 0.08),
        kinds.repetition("41x40", 0.08),
        kinds.repetition("25x130", 0.06),
        awkward.drifting("13x150", 0.005),
        kinds.repetition("41x60", 0.08) + faint_logical_errors(40 * 60, every=40),
    ],
    ids=["toric", "square", "long", "poor readout", "with faint short cuts"],
)
def test_windows_cut_no_rival_of_a_flat_model(dem):
    shots, actual, _ = dem.compile_sampler(seed=1).sample(300)
    matched = truth.failures(decoded(dem, shots, sinterkit.CorrelatedMatching()), actual)
    assert truth.failures(decoded(dem, shots), actual) <= matched + 3


@pytest.mark.parametrize("make", [circuits.surface_code, circuits.color_code])
def test_a_window_does_not_overturn_what_the_one_before_it_settled(make):
    """With such short cores, the next window sees every place again."""
    circuit = make(distance=3, rounds=40, noise=circuits.si1000(0.002))
    prepared = PreparedSearch(
        fold(sinterkit.DecodingProblem.from_dem(circuit.detector_error_model())), "balanced"
    )
    shots = pack(truth.sample(circuit, 1500)[0])
    whole = SearchSolver(prepared).predict(shots)
    prepared.tables.cut_into(prepared.windows._replace(core=prepared.windows.overlap))
    differs = (SearchSolver(prepared).predict(shots).observables != whole.observables).any(axis=1)
    is_clear = whole.gap > 1
    assert is_clear.sum() > 300 and differs[is_clear].mean() < 0.003


@pytest.mark.property
@pytest.mark.parametrize(("degree", "corrects"), [(6, 1), (6, 3), (7, 2), (7, 4)])
def test_dense_checks_correct_every_error_under_half_the_distance(degree, corrects):
    checks = codes.bch(degree, corrects)
    code, random = codes.css(checks, checks), np.random.RandomState(0)
    errors = random.rand(200, checks.shape[1]).argsort(axis=1) < corrects
    result = decoded(models.bit_flips(code, 0.001), errors @ code.hz.T % 2)
    assert truth.failures(result, errors @ code.lz.T % 2) == 0


@pytest.mark.parametrize(("p", "bits"), [(0.001, [19, 61, 70, 110]), (0.01, [10, 13, 23, 100])])
def test_dense_checks_distrust_even_a_correction_that_the_beliefs_back(p, bits):
    checks = codes.bch(7, 4)
    result = decoded(kinds.bch(127, p), checks[None, :, bits].sum(axis=2) % 2)
    assert result.errors.indices.tolist() == bits


def test_the_gap_gives_no_assurance_where_the_search_is_lost():
    """The true error is much the lightest, but no search of this length can find it."""
    random = np.random.RandomState(0)
    checks = (random.rand(90, 180) < 0.5).astype(np.uint8)
    errors = random.rand(6, 180).argsort(axis=1) < 16
    compiled = Cascade(effort="fast").compile_decoder_for_dem(dem=models.classical(checks, 0.05))
    result = compiled.decode(shots := errors @ checks.T % 2)
    wrong = (result.observables != errors).any(axis=1)
    assert wrong.sum() >= 3 and result.gap[wrong].max() == 0
    gave_up = result.status == sinterkit.Status.GAVE_UP
    assert gave_up[wrong].mean() > 0.5
    packed = np.packbits(shots[gave_up][:1], axis=1, bitorder="little")
    with pytest.warns(RuntimeWarning, match="search was lost"):
        compiled.decode_shots_bit_packed(bit_packed_detection_event_data=packed)


def test_many_tied_classes_are_no_lost_search():
    """Two errors of a Hamming code are far from decodable, but the lightest correction is plain."""
    dem = kinds.hamming(127, 0.03)
    shots, actual, _ = dem.compile_sampler(seed=1).sample(100)
    result = decoded(dem, shots)
    assert truth.failures(result, actual) > 50 and (result.status == sinterkit.Status.SOLVED).all()


def test_a_code_with_heavy_checks_is_decoded_near_where_beliefs_stop_converging():
    """Min-sum alone fails about one in fifty of these shots."""
    dem = kinds.heavy_bicycle(127, 0.08)
    shots, actual, _ = dem.compile_sampler(seed=1).sample(400)
    assert truth.failures(decoded(dem, shots), actual) <= 3


@pytest.mark.parametrize(
    "circuit",
    [
        circuits.color_code(distance=5, rounds=3, noise=circuits.si1000(0.001)),
        circuits.bivariate_bicycle(code=72, rounds=2, noise=circuits.si1000(0.0005)),
        circuits.surface_code(distance=5, rounds=5, noise=circuits.si1000(0.001)),
    ],
    ids=["colour", "bicycle", "surface"],
)
def test_the_shot_in_which_nothing_fired_is_the_surest(circuit):
    shots = truth.sample(circuit, 2000)[0]
    shots[0] = False
    gaps = decoded(circuit.detector_error_model(), shots).gap
    assert gaps[0] == gaps.max() > gaps.mean()


def test_the_gap_of_that_shot_sums_the_logical_errors():
    """Five layers of three detectors, each joined to all of the next, have 3^5 lightest ones."""
    edges = [
        (f"D{3 * layer + a}" * (layer >= 0), f"D{3 * layer + 3 + b}" * (layer < 4))
        for layer in range(-1, 5)
        for a, b in itertools.product(range(3 if layer >= 0 else 1), range(3 if layer < 4 else 1))
    ]
    lines = [f"error(0.0001) {first} {second}" + " L0" * (not first) for first, second in edges]
    dem, shots = truth.padded(stim.DetectorErrorModel("\n".join(lines)), np.zeros((1, 15), bool))
    exact = -6 * scipy.special.logit(0.0001) - 5 * np.log(3)
    assert decoded(dem, shots).gap[0] == pytest.approx(exact, abs=0.2)


@pytest.mark.parametrize("patches", [2, 40], ids=["tables", "search"])
def test_the_gap_counts_the_rivals_of_every_observable(patches):
    """One error in each patch of three bits leaves each a rival that is one error heavier."""
    dem = models.side_by_side([kinds.repetition("3x1", 0.001)] * patches)
    gap = decoded(dem, np.tile([1, 0], (1, patches))).gap[0]
    exact = -scipy.special.logit(0.001) - np.log(patches)
    assert gap == pytest.approx(exact, abs=0.7 if patches > 2 else 0.01)
