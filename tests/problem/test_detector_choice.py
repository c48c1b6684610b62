"""A model may be written in many ways, and none of them may cost accuracy or work."""

import numpy as np
import pytest
from zoo import codes, models
from zoo.rewriting import REWRITINGS, rewritten

import sinterkit
import truth
from sinterkit import Status, circuits

MODELS = [
    circuits.surface_code(
        distance=5, rounds=4, noise=circuits.si1000(0.004)
    ).detector_error_model(),
    circuits.color_code(distance=5, rounds=3, noise=circuits.si1000(0.002)).detector_error_model(),
    models.depolarizing(codes.toric(8), 0.09),
]


def failures_and_work(dem, shots, actual):
    compiled = sinterkit.Cascade().compile_decoder_for_dem(dem=dem)
    result = compiled.decode(shots)
    assert (result.status == Status.SOLVED).all()
    work = compiled.solver.work  # 300 updates of beliefs take about as long as a column
    return (result.observables != actual).any(axis=1), work["columns"] + work["beliefs"] / 300


@pytest.mark.property
@pytest.mark.parametrize("seed", range(12))
def test_a_random_rewriting_changes_neither_failures_nor_work(seed):
    random, dem = np.random.RandomState(seed), MODELS[seed % len(MODELS)]
    ways = [REWRITINGS[seed // 2 % len(REWRITINGS)], str(random.choice(REWRITINGS))]
    other = rewritten(dem, ways, random)
    shots, actual, _ = dem.compile_sampler(seed=seed).sample(1000)
    failed, work = failures_and_work(dem, shots, actual)
    other_failed, other_work = failures_and_work(other.dem, other.shots(shots), actual)
    assert failed.sum() >= 3
    assert other_failed.sum() - failed.sum() <= 3 * np.sqrt((failed != other_failed).sum())
    assert other_work < 1.5 * work


@pytest.mark.parametrize("name", ["cascade", "tesseract", "bposd", "correlated-matching"])
def test_users_keep_their_numbering_and_a_broken_redundancy_is_impossible(name):
    dem = models.bit_flips(codes.toric(7), 0.04)
    other = rewritten(dem, ["accumulated", "redundant"], np.random.RandomState(1)).dem
    shots = other.compile_sampler(seed=1).sample(50)[0]
    compiled = sinterkit.decoder(name).compile_decoder_for_dem(dem=other)
    result = compiled.decode(shots)
    fired, flipped, _ = other.compile_sampler().sample(
        len(shots), recorded_errors_to_replay=result.errors.toarray().astype(bool)
    )
    np.testing.assert_array_equal(fired, shots)
    np.testing.assert_array_equal(flipped, result.observables)
    shots[:, -1] ^= True
    assert (compiled.decode(shots).status == Status.IMPOSSIBLE).all()


def test_detectors_that_only_seem_loose_without_their_rare_errors_are_kept():
    dem = models.scattered(MODELS[1], 10, np.random.RandomState(0))
    assert sinterkit.Cascade().compile_decoder_for_dem(dem=dem).reduction.chosen is None


@pytest.mark.parametrize("seed", range(3))
def test_an_added_rare_error_is_still_used_where_it_is_much_the_lightest(seed):
    circuit = circuits.surface_code(distance=9, rounds=5, noise=circuits.si1000(0.0005))
    dem, random = circuit.detector_error_model().flattened(), np.random.RandomState(seed)
    shots = np.zeros((20, dem.num_detectors), dtype=bool)
    for shot in shots:
        shot[random.choice(dem.num_detectors, 6, replace=False)] = True
        targets = " ".join(f"D{detector}" for detector in np.flatnonzero(shot))
        dem += type(dem)(f"error(1e-9) {targets} L0")
    result = sinterkit.Cascade().compile_decoder_for_dem(dem=dem).decode(shots)
    assert truth.failures(result, np.ones((len(shots), 1), dtype=bool)) == 0


@pytest.mark.property
@pytest.mark.parametrize("seed", range(4))
def test_shots_that_only_rare_errors_can_explain_are_explained(seed):
    """On a torus each basis fires an even number of detectors, unless such an error happens."""
    random = np.random.RandomState(seed)
    dem = rewritten(models.depolarizing(codes.toric(8), 0.03), ["faint errors"] * 2, random).dem
    problem = sinterkit.DecodingProblem.from_dem(dem)
    errors = random.rand(100, len(problem.probabilities)) < np.maximum(problem.probabilities, 0.02)
    shots = errors.astype(np.uint8) @ problem.check_matrix.T % 2
    compiled = sinterkit.Cascade().compile_decoder_for_dem(dem=dem)
    result = compiled.decode(shots)
    assert (shots.sum(axis=1) % 2).any() and (result.status == Status.SOLVED).all()
    replayed = dem.compile_sampler().sample(
        100, recorded_errors_to_replay=result.errors.toarray() > 0
    )
    np.testing.assert_array_equal(replayed[0], shots)
    packed = np.packbits(shots, axis=1, bitorder="little")
    predicted = compiled.decode_shots_bit_packed(bit_packed_detection_event_data=packed)
    np.testing.assert_array_equal(predicted, np.packbits(replayed[1], axis=1, bitorder="little"))


@pytest.mark.parametrize(("count", "p", "most"), [(30, 1e-9, 1.5), (3, 3e-4, 3)])
def test_rare_edges_between_the_bases_leave_them_apart(count, p, most):
    """Those that are not faint bring the other basis into the screen, which doubles its work."""
    circuit = circuits.surface_code(distance=7, rounds=7, noise=circuits.si1000(0.002))
    dem, random = circuit.detector_error_model(), np.random.RandomState(0)
    coordinates = circuit.get_detector_coordinates()
    is_x = np.array([coordinates[detector][3] < 3 for detector in range(dem.num_detectors)])
    ends = zip(*(random.choice(np.flatnonzero(is_x == x), count) for x in (0, 1)), strict=True)
    rare = type(dem)("\n".join(f"error({p}) D{first} D{second}" for first, second in ends))
    shots, actual = truth.sample(circuit, 1000)
    work, usual = (failures_and_work(each, shots, actual)[1] for each in (rare + dem, dem))
    assert work < most * usual


def test_faint_errors_do_not_bring_the_other_basis_into_the_screen():
    """Two faint errors of one detector each can add up to a likely edge."""
    circuit = circuits.surface_code(distance=5, rounds=20, noise=circuits.si1000(0.0005))
    dem = circuit.detector_error_model()
    lines = (f"error(1e-9) D{each}" + " L0" * (each % 3 == 0) for each in range(dem.num_detectors))
    shots, actual = truth.sample(circuit, 1000)
    faint = type(dem)("\n".join(lines))
    work, usual = (failures_and_work(each, shots, actual)[1] for each in (faint + dem, dem))
    assert work < 1.5 * usual


@pytest.mark.property
@pytest.mark.parametrize("seed", range(3))
def test_faint_errors_leave_a_small_model_its_tables_and_are_still_used(seed):
    circuit = circuits.surface_code(distance=3, rounds=3, noise=circuits.si1000(0.001))
    dem, random = circuit.detector_error_model(), np.random.RandomState(seed)
    rare = np.zeros((12, dem.num_detectors + 1), dtype=bool)
    rare[0, -1] = True  # no likely error fires this detector
    lines = []
    for shot in rare:
        shot[random.choice(dem.num_detectors, 12, replace=False)] = True
        lines.append("error(1e-10) L0 " + " ".join(f"D{each}" for each in np.flatnonzero(shot)))
    other = type(dem)("\n".join(lines)) + dem
    compiled, exact = (sinterkit.Cascade().compile_decoder_for_dem(dem=d) for d in (other, dem))
    shots = truth.sample(circuit, 5000)[0]
    result, expected = compiled.decode(np.pad(shots, [(0, 0), (0, 1)])), exact.decode(shots)
    assert compiled.solver.work["trials"] < 0.05 * len(shots)
    assert (result.observables != expected.observables).sum() <= 2
    assert np.median(np.abs(result.gap - expected.gap)) < 0.01
    best = sinterkit.IntegerProgram().compile_decoder_for_dem(dem=other).decode(rare)
    found = compiled.decode(rare)
    needs_faint = best.errors[:, : len(rare)].getnnz(axis=1) > 0
    assert needs_faint[0] and (found.weight[needs_faint] < best.weight[needs_faint] + 2).all()
