import math

import builds
import numpy as np
import pytest
import stim

import sinterkit
import truth
from sinterkit import Cascade, Status, circuits
from sinterkit.arrays import pack
from sinterkit.methods.cascade.search_solver import PreparedSearch, SearchSolver
from sinterkit.problem.folding import fold


def model_of(circuit):
    return fold(sinterkit.DecodingProblem.from_dem(circuit.detector_error_model()))


def decoded(decoder, circuit, shots):
    return decoder.compile_decoder_for_dem(dem=circuit.detector_error_model()).decode(shots)


def surface(distance, rounds, p):
    return circuits.surface_code(distance=distance, rounds=rounds, noise=circuits.si1000(p))


def color(distance, rounds, p):
    return circuits.color_code(distance=distance, rounds=rounds, noise=circuits.si1000(p))


@pytest.mark.property
@pytest.mark.parametrize("build", builds.NAMES)
@pytest.mark.parametrize(
    "circuit", [color(5, 2, 0.006), surface(3, 250, 0.003)], ids=["wide", "long"]
)
def test_an_answer_is_the_same_on_every_build_and_in_any_lane(build, circuit, monkeypatch):
    shots = pack(truth.sample(circuit, 70)[0])
    expected = SearchSolver(PreparedSearch(model_of(circuit), "balanced")).solve(shots)
    assert expected.levels.max() > 3  # where noise enters
    order = np.random.RandomState(0).permutation(len(shots))
    builds.use(build, monkeypatch)
    solver = SearchSolver(PreparedSearch(model_of(circuit), "balanced"))
    for batch in (order, order[:1], order[1:5], order[5:38]):
        answers = solver.solve(shots[batch])
        np.testing.assert_array_equal(answers.columns.members, expected.columns.take(batch).members)
        for field in ("gap", "levels"):
            np.testing.assert_array_equal(getattr(answers, field), getattr(expected, field)[batch])


@pytest.mark.parametrize(
    "circuit",
    [
        circuits.bivariate_bicycle(code=72, rounds=3, noise=circuits.si1000(0.002)),
        circuits.bivariate_bicycle_capacity(code=144, noise=circuits.depolarizing(0.06)),
        circuits.transversal_cnot(distance=5, rounds=2, noise=circuits.si1000(0.002)),
        circuits.color_code_capacity(distance=5, noise=circuits.depolarizing(0.1)),
        circuits.color_code_capacity(distance=7, noise=circuits.bit_flip(0.1)),
        circuits.surface_code(distance=3, rounds=3, noise=circuits.si1000(0.01)),
    ],
    ids=[
        "bicycle",
        "capacity",
        "cnot",
        "tables of both bases",
        "tables of one",
        "tables of rounds",
    ],
)
def test_an_answer_does_not_depend_on_how_the_cpu_sorts_ties(circuit, monkeypatch):
    """NumPy's default sort has a version for each instruction set, and they order ties freely."""
    shots, argsort = truth.sample(circuit, 64)[0], np.argsort

    def gaps_if_ties_are(flipped):
        def sort(values, axis=-1, kind=None):
            if kind == "stable" or not flipped:
                return argsort(values, axis, "stable")
            return np.shape(values)[axis] - 1 - argsort(np.flip(values, axis), axis, "stable")

        monkeypatch.setattr(np, "argsort", sort)
        return decoded(Cascade(), circuit, shots).gap

    np.testing.assert_array_equal(gaps_if_ties_are(flipped=True), gaps_if_ties_are(flipped=False))


def dense_model(seed):
    """Few detectors for a quick enumeration, and many ways to explain each shot."""
    random = np.random.RandomState(seed)
    lines = [
        f"error({0.002 + 0.03 * random.rand() ** 3}) "
        + " ".join(f"D{detector}" for detector in random.choice(9, size, replace=False))
        + " L0" * random.randint(2)
        for size in random.randint(0, 5, size=70)
    ]
    return stim.DetectorErrorModel("\n".join(line for line in lines if line[-1] != " "))


@pytest.mark.property
@pytest.mark.parametrize("seed", range(2))
def test_the_class_and_the_gap_are_those_of_enumeration(seed):
    dem = dense_model(seed)
    masses = truth.outcomes(dem, sum)
    shots = truth.every_shot(9)
    exact = np.array([math.log(masses[shot, 0] / masses[shot, 1]) for shot in range(len(shots))])

    def gap_errors(dem, shots):
        report = Cascade(effort="accurate").compile_decoder_for_dem(dem=dem).diagnose(shots)
        signed = np.where(report.decoded.observables[:, -1], -1, 1) * report.decoded.gap
        return np.abs(signed - exact), report.levels

    assert gap_errors(dem, shots)[0].max() < 1e-6
    # Padding takes it from the tables to the search, which sums only over the cycles that it meets.
    errors, levels = gap_errors(*truth.padded(dem, shots))
    assert levels.any() and np.median(errors) < 0.15 and errors.max() < 1.5


@pytest.mark.parametrize(
    ("circuit", "count"),
    [(surface(5, 3, 0.005), 900), (color(5, 2, 0.004), 700)],
    ids=["surface", "color"],
)
def test_it_is_as_accurate_as_the_search(circuit, count):
    shots, actual = truth.sample(circuit, count)
    search = truth.failures(decoded(sinterkit.Tesseract(beam=8), circuit, shots), actual)
    assert search >= 15
    for effort, factor in [("fast", 1.3), ("balanced", 1.1)]:
        result = decoded(Cascade(effort=effort), circuit, shots)
        assert (result.status == Status.SOLVED).all()
        assert truth.failures(result, actual) <= factor * search + 2 * math.sqrt(search)


def shuffled(circuit, count):
    """The circuit's problem with its detectors in a random order, and shots of it."""
    problem = sinterkit.DecodingProblem.from_dem(circuit.detector_error_model())
    order = np.random.RandomState(0).permutation(circuit.num_detectors)
    shots, actual = truth.sample(circuit, count)
    renumbered = sinterkit.DecodingProblem.from_matrices(
        check_matrix=problem.check_matrix[order, :],
        observable_matrix=problem.observable_matrix,
        probabilities=problem.probabilities,
    )
    return renumbered, shots[:, order], actual


def test_a_wide_code_fails_no_more_than_matching_however_it_is_numbered():
    circuit = surface(15, 6, 0.0055)
    problem, shots, actual = shuffled(circuit, 400)
    result = Cascade().compile_decoder_for_problem(problem=problem).decode(shots)
    matching = sinterkit.CorrelatedMatching().compile_decoder_for_dem(
        dem=circuit.detector_error_model(decompose_errors=True)
    )
    matched = truth.failures(matching.decode(truth.sample(circuit, 400)[0]), actual)
    assert matched >= 8
    assert truth.failures(result, actual) <= matched


@pytest.mark.parametrize(
    "circuit",
    [
        surface(3, 3, 0.01),
        surface(3, 250, 0.002),
        color(5, 3, 0.004),
        circuits.bivariate_bicycle(code=72, rounds=2, noise=circuits.uniform(0.005)),
    ],
    ids=["small", "long", "color", "bicycle"],
)
def test_stim_replays_each_correction_into_its_shot_and_its_prediction(circuit):
    dem = circuit.detector_error_model()
    shots, _ = truth.sample(circuit, 40)
    result = decoded(Cascade(), circuit, shots)
    fired, flipped, _ = dem.compile_sampler().sample(
        len(shots), recorded_errors_to_replay=result.errors.toarray().astype(bool)
    )
    np.testing.assert_array_equal(fired, shots)
    np.testing.assert_array_equal(flipped, result.observables)


@pytest.mark.parametrize("circuit", [surface(5, 3, 0.002), color(5, 2, 0.002)])
def test_the_correction_is_nearly_always_the_lightest(circuit):
    shots, _ = truth.sample(circuit, 200)
    lightest = decoded(sinterkit.Tesseract(exact=True), circuit, shots).weight
    excess = decoded(Cascade(), circuit, shots).weight - lightest
    assert excess.min() > -1e-6
    assert (excess > 0.1).mean() < 0.05


def test_it_serves_synthesis_and_libra():
    circuit = color(5, 2, 0.004)
    shots, _ = truth.sample(circuit, 40)
    inputs = [decoded(decoder, circuit, shots) for decoder in (Cascade(), sinterkit.BpOsd())]
    joined = sinterkit.synthesize(circuit.detector_error_model(), inputs)
    assert (joined.weight <= np.minimum(inputs[0].weight, inputs[1].weight) + 1e-6).all()
    libra = decoded(sinterkit.decoder("libra:member=cascade:ensemble_size=2"), circuit, shots)
    assert (libra.weight <= inputs[0].weight + 1e-6).all()


def test_ten_times_the_rounds_take_about_ten_times_the_work():
    work = []
    for rounds, count in [(5, 6000), (50, 600)]:
        circuit = surface(5, rounds, 0.002)
        solver = SearchSolver(PreparedSearch(model_of(circuit), "balanced"))
        solver.solve(pack(truth.sample(circuit, count)[0]))
        work.append(solver.work["columns"] / count)
    assert work[1] < 15 * work[0]


def test_windows_of_a_long_shot_add_up_to_the_whole():
    circuit = surface(3, 300, 0.0007)
    shots, _ = truth.sample(circuit, 400)
    report = Cascade().compile_decoder_for_dem(dem=circuit.detector_error_model()).diagnose(shots)
    whole = decoded(sinterkit.Frontier(), circuit, shots)
    assert (report.levels > 0).mean() > 0.5
    clear = whole.gap > 1
    assert (report.decoded.observables != whole.observables)[clear].mean() < 0.01
    close = whole.gap < 3
    assert np.median(np.abs(report.decoded.gap[close] - whole.gap[close])) < 0.2


def test_diagnose_counts_the_shots_of_each_level_on_any_number_of_threads():
    circuit = surface(5, 3, 0.003)
    dem = circuit.detector_error_model()
    shots, _ = truth.sample(circuit, 500)
    shots[0] = False
    alone = Cascade().compile_decoder_for_dem(dem=dem)
    report = Cascade(threads=2).compile_decoder_for_dem(dem=dem).diagnose(shots)
    assert report.levels[0] == 0
    assert report.shots_per_level == alone.diagnose(shots).shots_per_level
    assert sum(report.shots_per_level) == 500 > report.shots_per_level[0] > 250
    np.testing.assert_array_equal(report.decoded.gap, alone.decode(shots).gap)
    assert alone.diagnose(shots[:0]).shots_per_level == []
