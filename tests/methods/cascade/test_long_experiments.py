"""Sections and loops, against the model unrolled and decoded whole."""

import pickle

import numpy as np
import pytest
import stim

import truth
from sinterkit import Cascade, DecodingProblem, SinterkitError, Status, circuits
from sinterkit.arrays import pack
from sinterkit.methods.cascade.search_solver import PreparedSearch, SearchSolver
from sinterkit.problem.folding import fold


def ring(rounds, *, before="", inside="", after=""):
    """A repetition code on a ring, in which every error fires two detectors."""
    data = "\n".join(f"error(0.03) D{at} D{(at + 1) % 5}" + " L0" * (at == 0) for at in range(5))
    readout = "\n".join(
        f"error(0.01) D{at} D{at + 5}\nerror(0.02) D{at + 5} D{at}" for at in range(5)
    )
    loop = f"repeat {rounds} {{\n{data}\n{readout}\n{inside}\nshift_detectors 5\n}}"
    return stim.DetectorErrorModel("\n".join([before, loop, data, after]))


def compiled_for(dem, **settings):
    return Cascade(**settings).compile_decoder_for_dem(dem=dem)


def assert_explains(dem, shots, result):
    problem = DecodingProblem.from_dem(dem)
    assert result.errors.shape == (len(shots), dem.num_errors) and not result.status.any()
    flips = (result.errors @ problem.listed.symptoms().T).toarray() % 2
    assert (flips == np.hstack([shots, result.observables])).all()
    columns = problem.column_of_error[result.errors.indices]
    assert (problem.likeliest_error[columns] == result.errors.indices).all()
    weights = np.log(1 / problem.probabilities[columns] - 1)
    assert result.weight.sum() == pytest.approx(weights.sum())


@pytest.mark.property
@pytest.mark.parametrize(
    ("dem", "stays_looped"),
    [
        (ring(2000), True),
        (ring(2001, before="error(0.1) D0 D3 L1\nerror(0.1) D1\nshift_detectors 2"), True),
        (ring(2001, before="error(0.1) D3 L1", after="error(0.1) D0"), False),
        (ring(2000, before="repeat 30 {\nerror(0.1) D0\nshift_detectors 1\n}"), True),
        (ring(2000, before="error(0.1) D1 D6000"), False),
        (ring(2000, inside="error(0.001) L0"), False),
        (ring(2000, inside="error(0.9) D0 D2"), False),
        (ring(2000, inside="error(0.5) D0 D2"), False),
        (circuits.surface_code(distance=3, rounds=1200, noise=circuits.si1000(0.002)), True),
        (truth.noisy_circuit(rounds=1201, p=0.002), True),
    ],
    ids=[
        "ring",
        "odd start",
        "stability",
        "two loops",
        "far",
        "silent",
        "likely",
        "gauge",
        "ours",
        "Stim's",
    ],
)
def test_a_loop_gives_corrections_in_the_unrolled_numbering(dem, stays_looped):
    dem = dem.detector_error_model(decompose_errors=True) if isinstance(dem, stim.Circuit) else dem
    shots, compiled = dem.compile_sampler(seed=1).sample(3)[0], compiled_for(dem)
    assert compiled._route.is_unrolled != stays_looped
    result = compiled.decode(shots)
    assert_explains(dem, shots, result)
    packed = compiled.decode_shots_bit_packed(bit_packed_detection_event_data=pack(shots))
    assert (packed == pack(result.observables)).all()
    assert (compiled.decode(shots[1:2]).errors != result.errors[1]).nnz == 0


def test_sections_answer_as_the_whole_model_does():
    dem = circuits.surface_code(
        distance=3, rounds=1250, noise=circuits.si1000(0.0002)
    ).detector_error_model()
    shots, model = dem.compile_sampler(seed=1).sample(200)[0], fold(DecodingProblem.from_dem(dem))
    whole = SearchSolver(PreparedSearch(model, "balanced")).predict(pack(shots))
    result, is_clear = compiled_for(dem).decode(shots), whole.gap > 1
    assert (
        is_clear.sum() > 50 and (pack(result.observables) != whole.observables)[is_clear].sum() <= 1
    )
    assert np.median(abs(result.gap - whole.gap)) < 0.2


def test_a_broken_parity_is_impossible():
    dem = ring(3000)
    shots = np.zeros((3, dem.num_detectors), dtype=bool)
    shots[0, -3] = shots[1, [7000, 7001]] = shots[2, [10, 12, 7002, 7003, -1]] = True
    compiled = compiled_for(dem)
    stream = compiled.stream(shots=3)
    stream.push(shots)
    for result in (compiled.decode(shots), stream.finish()):
        assert result.status.tolist() == [Status.IMPOSSIBLE, Status.SOLVED, Status.IMPOSSIBLE]
        assert result.observables[:, 0].tolist() == [False, True, False]
        assert np.isnan(result.gap).tolist() == [True, False, True]
    shots[1, 7001] = False
    assert (compiled.decode(shots).status == Status.IMPOSSIBLE).all()


def test_a_loop_past_the_size_limits_is_not_unrolled():
    dem = ring(4_000_000)
    with pytest.raises(SinterkitError, match="too large"):
        DecodingProblem.from_dem(dem)
    with pytest.raises(SinterkitError, match="too large"):
        compiled_for(ring(10**15))
    stream = compiled_for(dem).stream()
    stream.push(np.zeros((1, 10_000), dtype=bool))
    assert stream.settled > 8000


def test_the_quiet_shot_has_more_rivals_in_a_longer_loop():
    short, long = (
        compiled_for(dem).decode(np.zeros((1, dem.num_detectors), dtype=bool)).gap[0]
        for dem in (ring(2000), ring(20_000))
    )
    assert short - long == pytest.approx(np.log(10), abs=0.05)


def test_a_loop_takes_threads_pickles_and_priors():
    dem = ring(2000)
    shots, compiled = dem.compile_sampler(seed=1).sample(130)[0], compiled_for(dem, threads=2)
    expected = compiled_for(dem).diagnose(shots).decoded
    for each in (compiled, pickle.loads(pickle.dumps(compiled))):
        assert (each.decode(shots).errors != expected.errors).nnz == 0
    known = expected.errors[:2].toarray().astype(float)
    assert (compiled.decode(shots[:2], probabilities=known).errors != expected.errors[:2]).nnz == 0
