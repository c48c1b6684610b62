"""Probabilities for each shot: every decoder, against enumeration and against compiling again."""

import math
import pickle

import builds
import numpy as np
import pytest
import scipy.sparse
import stim

import sinterkit
from names import DISTINCT_NAMES
from sinterkit import DecodingProblem, SinterkitError, Status
from sinterkit.arrays import pack
from sinterkit.interface.decoder import Decoder
from sinterkit.methods.cascade.search_solver import PreparedSearch, SearchSolver
from sinterkit.problem.folding import fold
from truth import (
    bit_set,
    corrections,
    failures,
    listed_errors,
    noisy_circuit,
    outcomes,
    random_model,
)

DEM = stim.DetectorErrorModel("error(0.1) D0\nerror(0) D0 L0\nerror(0.1) D0 D1\nerror(0.1) D1")
LIGHTEST = ["tesseract:exact=true", "integer-program"]
EXACT_FRONTIER = "frontier:score_gap=inf:max_states=100000"


def with_probabilities(dem, probabilities):
    changed, values = stim.DetectorErrorModel(), iter(probabilities)
    for instruction in dem.flattened():
        if instruction.type == "error":
            changed.append("error", float(next(values)), instruction.targets_copy())
        else:
            changed.append(instruction)
    return changed


def own_probabilities(dem):
    return np.array([p for p, _, _ in listed_errors(dem)])


def awkward_shots(dem, seed, count=6):
    """Random shots, possible or not, with probabilities of every awkward kind."""
    random = np.random.RandomState(seed)
    shape = (count, dem.num_errors)
    awkward = random.choice([0, 0, 1, 0.5, 1e-9, 0.8], shape)
    probabilities = np.where(random.rand(*shape) < 0.3, awkward, 0.3 * random.rand(*shape))
    return random.rand(count, dem.num_detectors) < 0.4, probabilities


def sampled(dem, probabilities, random):
    problem = DecodingProblem.from_dem(dem)
    flips = (random.rand(*probabilities.shape) < probabilities) @ problem.listed.symptoms().T % 2
    return flips[:, : dem.num_detectors] == 1, flips[:, dem.num_detectors :] == 1


def assert_same(first, second):
    for field in ("observables", "status", "weight", "gap"):
        np.testing.assert_array_equal(getattr(first, field), getattr(second, field))
    assert (first.errors is None) == (second.errors is None)
    assert first.errors is None or (first.errors != second.errors).nnz == 0


@pytest.mark.parametrize("name", DISTINCT_NAMES)
def test_a_shot_can_switch_errors_on_and_off(name):
    compiled = sinterkit.decoder(name).compile_decoder_for_dem(dem=DEM)
    probabilities = [[0.1, 0, 0.1, 0.1], [0.01, 0.4, 0.01, 0.01], [0, 0, 0, 0.1], [0, 1, 0, 0]]
    result = compiled.decode([[1, 0]] * 4, probabilities=probabilities)
    assert result.observables[:, 0].tolist() == [False, True, False, True]
    assert result.status.tolist() == [0, 0, Status.IMPOSSIBLE, 0]
    assert not compiled.decode([[1, 0]]).observables.any()
    assert compiled.decode(np.zeros((0, 2)), probabilities=np.zeros((0, 4))).status.shape == (0,)


@pytest.mark.property
@pytest.mark.parametrize("name", ["cascade", "tesseract", "bposd", EXACT_FRONTIER, *LIGHTEST])
def test_answers_are_those_of_each_shots_own_model(name):
    for seed in range(12):
        dem = random_model(seed)
        shots, probabilities = awkward_shots(dem, seed)
        compiled = sinterkit.decoder(name).compile_decoder_for_dem(dem=dem)
        result = compiled.decode(shots, probabilities=probabilities)
        for index, shot in enumerate(shots):
            own = with_probabilities(dem, probabilities[index])
            masses, likeliest = (
                {flips: p for (fired, flips), p in table.items() if fired == bit_set(shot) and p}
                for table in (outcomes(own, sum), outcomes(own, max))
            )
            assert result.status[index] == (Status.SOLVED if masses else Status.IMPOSSIBLE)
            flips = bit_set(result.observables[index])
            if not masses:
                assert flips == 0 and math.isnan(result.weight[index])
                continue
            if name == EXACT_FRONTIER:
                assert masses[flips] == pytest.approx(max(masses.values()))
                continue
            alone = compiled.decode([shot], probabilities=probabilities[[index]])
            assert (alone.errors != result.errors[index]).nnz == 0
            ((fired, flipped, weight, probability),) = corrections(own, alone)
            assert (fired, flipped) == (bit_set(shot), flips) and probability > 0
            assert result.weight[index] == pytest.approx(weight, abs=1e-6)
            if name in LIGHTEST:
                assert probability == pytest.approx(max(likeliest.values()))
            if name == "cascade":
                assert masses[flips] > max(masses.values()) / 2


@pytest.mark.property
@pytest.mark.parametrize("layout", ["csr", "csc", "coo"])
def test_a_sparse_matrix_holds_what_differs_and_its_zeros_count(layout):
    for seed in range(8):
        dem = random_model(seed)
        shots, probabilities = awkward_shots(dem, seed)
        differs = np.random.RandomState(seed).rand(*probabilities.shape) < 0.3
        sparse = scipy.sparse.coo_array((probabilities[differs], differs.nonzero()), differs.shape)
        dense = np.where(differs, probabilities, own_probabilities(dem))
        compiled = sinterkit.Cascade().compile_decoder_for_dem(dem=dem)
        assert_same(
            compiled.decode(shots, probabilities=sparse.asformat(layout)),
            compiled.decode(shots, probabilities=dense),
        )


@pytest.mark.parametrize(
    ("probabilities", "error", "words"),
    [
        ([[0.1, math.nan, 0.1, 0.1]], SinterkitError, "error 1 in shot 0 is nan"),
        ([[0.1, 0.1, -0.1, 0.1]], SinterkitError, "error 2 in shot 0 is -0.1"),
        (scipy.sparse.csr_matrix([[0, 0, 0, 1.5]]), SinterkitError, "error 3 in shot 0 is 1.5"),
        ([0.1] * 4, SinterkitError, r"shape \(1, 4\)"),
        ([[0.1] * 3], SinterkitError, r"shape \(1, 4\)"),
        ([[0.1] * 4, [0.1]], SinterkitError, "differ in length"),
        (scipy.sparse.coo_matrix(([0.1, 0.1], ([0, 0], [3, 3]))), SinterkitError, "twice"),
        (scipy.sparse.bsr_matrix([[0.1, 0, 0, 0]], blocksize=(1, 2)), TypeError, "which zeros"),
        ([[True, False, False, False]], TypeError, "real numbers"),
        ([["0.1"] * 4], TypeError, "real numbers"),
    ],
)
def test_bad_probabilities_are_refused(probabilities, error, words):
    compiled = sinterkit.Cascade().compile_decoder_for_dem(dem=DEM)
    with pytest.raises(error, match=words):
        compiled.decode([[1, 0]], probabilities=probabilities)


@pytest.mark.parametrize("name", ["cascade", "tesseract", "frontier"])
def test_some_decoders_need_not_compile_again(name, monkeypatch):
    dem = noisy_circuit().detector_error_model()
    random = np.random.RandomState(0)
    probabilities = own_probabilities(dem) * 3 * random.rand(20, dem.num_errors)
    probabilities[random.rand(*probabilities.shape) < 0.05] = 0
    shots, truth = sampled(dem, probabilities, random)
    monkeypatch.setattr(Decoder, "_route_for", once := _Counted(Decoder._route_for))
    compiled = sinterkit.decoder(name).compile_decoder_for_dem(dem=dem)
    result = compiled.decode(shots, probabilities=probabilities)
    assert once.calls == 1 and not result.status.any() and failures(result, truth) <= 3
    monkeypatch.undo()
    assert_same(
        result, pickle.loads(pickle.dumps(compiled)).decode(shots, probabilities=probabilities)
    )


class _Counted:
    def __init__(self, method):
        self.method, self.calls = method, 0

    def __get__(self, decoder, _):
        def counted(*arguments, **keywords):
            self.calls += 1
            return self.method(decoder, *arguments, **keywords)

        return counted


@pytest.fixture(scope="module")
def erased():
    """A circuit's model, and shots in which one error in fifty is as likely as not."""
    dem = noisy_circuit(distance=5, rounds=3, p=0.002).detector_error_model()
    random = np.random.RandomState(0)
    is_erased = random.rand(400, dem.num_errors) < 0.02
    probabilities = np.where(is_erased, 0.5, own_probabilities(dem))
    return dem, probabilities, *sampled(dem, probabilities, random)


def test_the_cascade_gains_from_erasures(erased):
    dem, probabilities, shots, truth = erased
    compiled = sinterkit.Cascade().compile_decoder_for_dem(dem=dem)
    result = compiled.decode(shots, probabilities=probabilities)
    assert failures(result, truth) < failures(compiled.decode(shots), truth) / 4
    threaded = sinterkit.Cascade(threads=2).compile_decoder_for_dem(dem=dem)
    assert_same(result, threaded.decode(shots, probabilities=probabilities))


@pytest.mark.property
@pytest.mark.parametrize("threads", [1, 2])
def test_the_cascade_reads_a_sparse_matrix_as_it_does_the_whole(erased, threads):
    dem, probabilities, shots, _ = erased
    doubled = stim.DetectorErrorModel(f"{dem.flattened()}\n" * 2 + "error(0.001) L0")
    usual = np.tile(own_probabilities(doubled), (len(shots), 1))
    whole = np.hstack([probabilities, probabilities[::-1], probabilities[:, :1]])
    whole = np.where(whole == 0.5, 0.3, usual)
    for model, given in [(dem, probabilities), (doubled, whole)]:
        compiled = sinterkit.Cascade(threads=threads).compile_decoder_for_dem(dem=model)
        differs = given != own_probabilities(model)
        sparse = scipy.sparse.csr_matrix((given[differs], differs.nonzero()), given.shape)
        assert_same(
            compiled.decode(shots, probabilities=sparse),
            compiled.decode(shots, probabilities=given),
        )


def test_a_quiet_shot_is_not_sure_if_a_logical_error_is_erased():
    circuit = noisy_circuit("repetition_code:memory", distance=9, rounds=9, p=0.001)
    dem = circuit.detector_error_model().flattened()
    logical = [str(error.targets_copy()) for error in dem.shortest_graphlike_error()]
    is_erased = [str(error.targets_copy()) in logical for error in dem if error.type == "error"]
    probabilities = np.where([is_erased, [False] * dem.num_errors], 0.5, own_probabilities(dem))
    compiled = sinterkit.Cascade().compile_decoder_for_dem(dem=dem)
    gap = compiled.decode(np.zeros((2, dem.num_detectors)), probabilities=probabilities).gap
    assert gap[0] < 0.1 and gap[1] > 10


@pytest.mark.property
@pytest.mark.parametrize("build", builds.NAMES)
def test_every_build_reads_each_lanes_own_weights(erased, build, monkeypatch):
    dem, probabilities, shots, _ = erased
    problem = DecodingProblem.from_dem(dem)
    odds = np.ascontiguousarray((probabilities / (1 - probabilities))[:70, problem.likeliest_error])
    first = SearchSolver(PreparedSearch(fold(problem), "balanced"))
    first.solve_weighted(pack(shots[:1]), odds[:1])  # which makes its kernel
    builds.use(build, monkeypatch)
    solver = SearchSolver(PreparedSearch(fold(problem), "balanced"))
    together = solver.solve_weighted(pack(shots[:70]), odds)
    for shot in range(0, 70, 3):
        alone = first.solve_weighted(pack(shots[[shot]]), odds[[shot]])
        assert alone.columns.members.tolist() == together.columns.of_shot(shot).tolist()
        assert alone.gap[0] == together.gap[shot]
