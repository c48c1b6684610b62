"""Shots on which a decoder could be sure and wrong, held against an exact search of each class."""

import numpy as np
import pytest
import scipy.sparse
import stim

import sinterkit
import truth
from sinterkit import Cascade, Status, circuits
from sinterkit.arrays import Selection, unpack
from sinterkit.problem.folding import fold


def model_of(code, distance, p):
    circuit = code(distance=distance, rounds=3, noise=circuits.si1000(p))
    return fold(sinterkit.DecodingProblem.from_dem(circuit.detector_error_model()))


def decoded_faults(model, faults):
    shots = unpack(faults.xor_of(model.check_matrix), model.num_detectors)
    actual = unpack(faults.xor_of(model.observable_matrix), 1)
    return shots, actual, Cascade().compile_decoder_for_problem(problem=model.problem).decode(shots)


def touching_faults(model, size, count):
    """Sets of columns, rare ones as often as common ones, each of which touches the one before."""
    random = np.random.RandomState(0)
    by_column, by_detector = model.check_matrix, model.check_matrix.tocsr()

    def neighbours(matrix, of):
        return matrix.indices[matrix.indptr[of] + random.randint(np.diff(matrix.indptr)[of])]

    chain = [random.randint(model.num_columns, size=count)]
    for _ in range(size - 1):
        chain.append(neighbours(by_detector, neighbours(by_column, chain[-1])))
    return Selection.of_lists(np.transpose(chain))


def lightest_weight(model, shots, classes):
    """Of a correction in the given class, proved by a search with the observable as a detector."""
    problem = sinterkit.DecodingProblem.from_matrices(
        check_matrix=scipy.sparse.vstack([model.check_matrix, model.observable_matrix]),
        observable_matrix=model.observable_matrix,
        probabilities=model.probabilities,
    )
    exact = sinterkit.Tesseract(exact=True).compile_decoder_for_problem(problem=problem)
    result = exact.decode(np.hstack([shots, classes]))
    assert (result.status == Status.SOLVED).all()
    return result.weight


@pytest.mark.parametrize("p", [1e-3, 1e-6, 1e-12])
@pytest.mark.parametrize(
    ("code", "distance"), [(circuits.surface_code, 7), (circuits.color_code, 5)]
)
def test_a_few_faults_are_corrected_however_rare(code, distance, p):
    """Belief propagation dismisses a rare error whose detectors a neighbour has put out."""
    model = model_of(code, distance, p)
    shots, actual, result = decoded_faults(model, touching_faults(model, distance // 2, 1200))
    wrong = (result.observables != actual)[:, 0]
    assert len(wrong) == 1200 and shots.any(axis=1).sum() > 1000 and actual.sum() > 20
    margin = lightest_weight(model, shots[wrong], result.observables[wrong])
    margin -= lightest_weight(model, shots[wrong], actual[wrong])
    # Between near equals, the likeliest class need not hold the likeliest error.
    is_excused = np.zeros_like(wrong)
    is_excused[wrong] = (margin <= 0) | (result.gap[wrong] <= 1) & (margin <= 1)
    assert (~wrong | is_excused).all()


def halves_of_logical_errors(model, count):
    """Each is about half of a light undetected error, so the other half is a close rival."""
    random = np.random.RandomState(0)
    halves = []
    flips = model.observable_matrix.toarray()[0] != 0
    for _ in range(10):
        # One error flips the observable, and a search puts out its detectors without flipping it.
        first = random.choice(np.flatnonzero(flips))
        problem = sinterkit.DecodingProblem.from_matrices(
            check_matrix=model.check_matrix,
            observable_matrix=model.observable_matrix,
            probabilities=model.probabilities * random.uniform(0.1, 1, model.num_columns) * ~flips,
        )
        search = sinterkit.Tesseract(beam=3).compile_decoder_for_problem(problem=problem)
        rest = search.decode(model.check_matrix[:, [first]].toarray().T).errors.indices
        logical = np.append(rest, first)
        halves += [random.permutation(logical)[: len(logical) // 2] for _ in range(count // 10)]
    return Selection.of_lists(halves)


KNOWN_MISS = pytest.mark.xfail(strict=True, reason="one tie of 3 faults gets a gap of 24, not 1.3")


@pytest.mark.parametrize(
    ("code", "distance", "p", "count"),
    [
        (circuits.surface_code, 7, 1e-4, 400),
        (circuits.surface_code, 7, 1e-9, 400),
        (circuits.color_code, 5, 1e-4, 400),
        (circuits.color_code, 5, 1e-9, 100),
        pytest.param(circuits.color_code, 5, 1e-9, 400, marks=KNOWN_MISS),
    ],
)
def test_a_rival_through_quiet_detectors_is_found(code, distance, p, count):
    model = model_of(code, distance, p)
    halves = halves_of_logical_errors(model, count)
    _, actual, result = decoded_faults(model, halves)
    # The faults themselves are a correction, so they bound the weight of their class.
    rival_is_close = halves.sum_of(model.weights) < result.weight + 3
    wrong = (result.observables != actual)[:, 0]
    assert (wrong & rival_is_close).any()
    assert (result.gap[wrong & rival_is_close] < 7).all()
    # The other half is one error heavier, or about that.
    assert np.quantile(result.gap, 0.95) < 2 * np.log(1 / p)


def test_the_gaps_of_a_long_quiet_memory_promise_its_failures():
    """Errors on the data alone leave a rival no fired detector to be found by."""
    circuit = stim.Circuit.generated(
        "surface_code:rotated_memory_z",
        distance=5,
        rounds=20,
        before_round_data_depolarization=0.03,
    )
    shots, actual = truth.sample(circuit, 4000)
    result = Cascade().compile_decoder_for_dem(dem=circuit.detector_error_model()).decode(shots)
    wrong, promised = (result.observables != actual)[:, 0], 1 / (1 + np.exp(result.gap))
    assert wrong.sum() > 50 and np.isfinite(result.gap).all()
    assert 1 / 1.5 < wrong.sum() / promised.sum() < 1.5
    assert wrong[result.gap > 7].sum() <= 2 * promised[result.gap > 7].sum() + 0.03 * wrong.sum()
