"""`estimate_error_rate` against exact and sampled rates, and what it refuses."""

import contextlib
import itertools
import math
import signal
import time

import numpy as np
import pytest
import sinter
import stim

import sinterkit
import truth
from exact_rates import Answering, Table, exact_rate, repetition_code, small_code
from sinterkit import SinterkitError, circuits, estimate_error_rate
from sinterkit.arrays import Selection
from sinterkit.estimation import descent
from sinterkit.estimation.question import Question
from sinterkit.logicals.search import LogicalSearch

FOREVER = {"max_seconds": math.inf}
REPETITION = repetition_code(5, 1e-3)[0]


def covers(estimate, exact):
    return estimate.low <= exact <= estimate.high


def test_the_interval_covers_the_exact_rate_of_small_models():
    models = [small_code(number, [1e-2, 2e-3][number % 2]) for number in range(10)]
    exact = [exact_rate(dem, Table()) for dem in models]
    covered = 0
    for seed in range(100):
        estimate = estimate_error_rate(
            models[seed % 10], Table(), precision=0.5, seed=seed, **FOREVER
        )
        assert estimate.reached_precision
        assert estimate.high / 1.5 <= estimate.rate <= 1.5 * estimate.low
        covered += covers(estimate, exact[seed % 10])
    assert covered >= 90


def test_the_interval_covers_a_repetition_codes_rate_below_1e_20():
    dem, exact = repetition_code(15, 8e-4)
    assert exact < 1e-20
    estimates = [estimate_error_rate(dem, "pymatching", seed=s, **FOREVER) for s in range(100)]
    assert sum(covers(estimate, exact) for estimate in estimates) >= 90
    assert sum(bool(estimate.warnings) for estimate in estimates) <= 10


@pytest.mark.parametrize("decoder, p", [(Table(), 1e-4), (sinterkit.Tesseract(), 5e-3)])
def test_annealing_is_right_without_help_from_logical_operators(decoder, p, monkeypatch):
    monkeypatch.setattr(LogicalSearch, "_eliminate", lambda *_, **__: Selection.of_lists([]))
    dem = small_code(1, p)
    estimate = estimate_error_rate(dem, decoder, precision=0.15, seed=1, **FOREVER)
    assert estimate.rate == pytest.approx(exact_rate(dem, decoder), rel=0.2)


@pytest.mark.property
@pytest.mark.parametrize("seed", range(12))
def test_awkward_models_get_their_rate_and_real_failures(seed):
    dem, decoder = truth.random_model(seed), sinterkit.Tesseract()
    if not dem.num_observables or not any(p < 1 for p in truth.merged_errors(dem).values()):
        with pytest.raises(SinterkitError, match=r"no noise|no observables"):
            estimate_error_rate(dem, decoder)
        return
    estimate = estimate_error_rate(dem, decoder, seed=seed, **FOREVER)
    assert estimate.low / 1.2 <= exact_rate(dem, decoder) <= 1.2 * estimate.high
    assert_all_fail(estimate, decoder)


def assert_all_fail(estimate, decoder):
    """Stim replays the errors."""
    errors = estimate.failures.toarray().astype(bool)
    assert errors.shape[1] == estimate.dem.num_errors
    assert len(np.unique(errors, axis=0)) == len(errors)
    if len(errors):
        shots, actual, _ = estimate.dem.compile_sampler().sample(
            len(errors), recorded_errors_to_replay=errors, bit_packed=True
        )
        compiled = decoder.compile_decoder_for_dem(dem=estimate.dem)
        predicted = compiled.decode_shots_bit_packed(bit_packed_detection_event_data=shots)
        assert (predicted != actual).any(axis=1).all()


def test_a_circuit_agrees_with_direct_sampling():
    circuit, decoder = truth.noisy_circuit(p=3e-4), sinter.BUILT_IN_DECODERS["pymatching"]
    estimate = estimate_error_rate(circuit, "pymatching", precision=0.15, seed=1, **FOREVER)
    shots, actual = circuit.compile_detector_sampler(seed=1).sample(
        3_000_000, separate_observables=True, bit_packed=True
    )
    compiled = decoder.compile_decoder_for_dem(dem=estimate.dem)
    failures = (
        compiled.decode_shots_bit_packed(bit_packed_detection_event_data=shots) != actual
    ).sum()
    assert failures > 150
    assert estimate.rate == pytest.approx(failures / len(shots), rel=0.3)
    assert estimate.warnings == []
    assert estimate.failures[0].sum() == 2
    assert_all_fail(estimate, decoder)


def test_a_seed_repeats_the_estimate():
    dem = small_code(1, 5e-3)
    first, again, other = (
        estimate_error_rate(dem, Table(), seed=seed, **FOREVER) for seed in (5, 5, 6)
    )
    assert (first.rate, first.high, first.shots) == (again.rate, again.high, again.shots)
    assert (first.failures != again.failures).nnz == 0
    assert first.rate != other.rate


def test_a_decoder_that_never_fails_gets_a_bound():
    dem = stim.DetectorErrorModel("error(0.001) D0 L0\nerror(0.001) D1")
    estimate = estimate_error_rate(dem, seed=1, **FOREVER)
    assert math.isnan(estimate.rate)
    assert estimate.low == 0 < estimate.high < 1e-5
    assert "never" in estimate.warnings[0]
    assert not estimate.reached_precision
    assert estimate.failures.shape == (0, 2)


def test_it_says_when_time_ran_out(monkeypatch):
    clock = iter(range(10**9))
    monkeypatch.setattr(descent.time, "monotonic", lambda: next(clock))
    early, later = (
        estimate_error_rate(REPETITION, "pymatching", precision=1e-3, max_seconds=limit, seed=1)
        for limit in (3, 1000)
    )
    assert math.isnan(early.rate)
    assert "Time ran out" in early.warnings[0]
    for estimate in (early, later):
        assert not estimate.reached_precision
        assert covers(estimate, repetition_code(5, 1e-3)[1])
    assert later.high < 2 * later.rate
    assert later.seconds < 1010


@pytest.mark.parametrize("decoder", ["cascade", "pymatching"])
def test_a_model_without_detectors(decoder):
    estimate = estimate_error_rate(stim.DetectorErrorModel("error(1e-7) L0"), decoder, seed=1)
    assert estimate.rate == pytest.approx(1e-7, rel=0.05)


def test_unused_detectors_are_left_out():
    dem = stim.DetectorErrorModel(str(REPETITION).replace("D3", "D9000000"))
    assert Question(dem, sinterkit.Cascade()).fault_model().check_matrix.shape[0] == 4
    assert covers(estimate_error_rate(dem, seed=1), repetition_code(5, 1e-3)[1])


@pytest.mark.skipif(not hasattr(signal, "SIGURG"), reason="needs a spare signal")
def test_a_shot_that_never_ends_is_interrupted():
    def endless(*_):
        while True:
            with contextlib.suppress(Exception):
                time.sleep(0.01)

    estimate = estimate_error_rate(REPETITION, Answering(endless), max_seconds=0.3)
    assert "Time ran out" in estimate.warnings[0]
    assert signal.getsignal(signal.SIGURG) is signal.SIG_DFL


@pytest.mark.property
@pytest.mark.parametrize("seed", range(12))
def test_post_selection_agrees_with_enumeration(seed):
    dem, decoder = (
        small_code(seed, [1e-2, 1e-4][seed % 2]),
        [Table(), sinterkit.Tesseract()][seed // 6],
    )
    mask = np.random.default_rng(seed).random(dem.num_detectors) < [0.2, 0.5, 1][seed % 3]
    estimate = estimate_error_rate(dem, decoder, postselect=mask, seed=seed, **FOREVER)
    rate, kept = exact_rate(dem, decoder, mask, with_share_kept=True)
    assert estimate.low / 1.1 <= rate <= 1.1 * estimate.high and not estimate.warnings
    assert estimate.discard_rate == pytest.approx(1 - kept, abs=0.005)


def test_partial_post_selection_agrees_with_direct_sampling():
    circuit = truth.noisy_circuit(p=0.002)
    mask = np.arange(circuit.num_detectors) % 3 == 0
    estimate = estimate_error_rate(circuit, postselect=mask, precision=0.1, seed=1, **FOREVER)
    shots, flips = truth.sample(circuit, 1_500_000)
    kept = ~shots[:, mask].any(axis=1)
    decoded = sinterkit.Cascade().compile_decoder_for_dem(dem=estimate.dem).decode(shots[kept])
    assert (failures := truth.failures(decoded, flips[kept])) > 300
    assert estimate.rate == pytest.approx(failures / kept.sum(), rel=0.17)
    assert estimate.discard_rate == pytest.approx(1 - kept.mean(), abs=0.003)


def test_the_full_search_on_a_bicycle_code_agrees_with_enumeration():
    """Three faults defeat a code of distance six, and far below threshold nothing else counts."""
    circuit = circuits.bivariate_bicycle_capacity(code=72, noise=circuits.bit_flip(1e-5))
    estimate = estimate_error_rate(circuit, precision=0.15, seed=1, **FOREVER)
    problem = sinterkit.DecodingProblem.from_dem(estimate.dem)
    triples = Selection.of_lists(list(itertools.combinations(range(72), 3)))
    compiled = sinterkit.Cascade().compile_decoder_for_problem(problem=problem)
    predicted = compiled.predict_packed(triples.xor_of(problem.check_matrix))[0]
    count = (predicted != triples.xor_of(problem.observable_matrix)).any(axis=1).sum()
    assert estimate.rate == pytest.approx(count * 1e-15, rel=0.15) and not estimate.warnings


POSTSELECTED = sinter.Task(circuit=truth.noisy_circuit(), postselection_mask=np.ones(3, np.uint8))
DISCARDING = Answering(lambda shots, answers: np.hstack([answers, shots[:, :1]]))


@pytest.mark.parametrize(
    "arguments, error, words",
    [
        ({"dem": stim.DetectorErrorModel("error(0.1) D0")}, SinterkitError, "no observables"),
        ({"dem": stim.DetectorErrorModel("error(0) D0 L0")}, SinterkitError, "no noise"),
        ({"dem": truth.noisy_circuit(p=0)}, SinterkitError, "no noise"),
        ({"dem": POSTSELECTED}, TypeError, "as postselect"),
        ({"postselect": [0, 1]}, TypeError, "one bool for each detector"),
        ({"postselect": [True]}, SinterkitError, r"shape \(4,\)"),
        (
            {"dem": stim.DetectorErrorModel("error(1) D0\nerror(0.1) L0"), "postselect": [True]},
            SinterkitError,
            "kept only 0",
        ),
        (
            {"decoder": Answering(lambda *_: [][0])},
            SinterkitError,
            "Answering does not take this model: list index",
        ),
        ({"dem": "circuit.stim"}, TypeError, "from_file"),
        ({"decoder": DISCARDING}, SinterkitError, "discards"),
        ({"decoder": Answering(lambda _, answers: answers[:, 0])}, SinterkitError, "shape"),
        ({"decoder": "cascad"}, SinterkitError, "cascade"),
        ({"decoder": sinterkit.Cascade}, TypeError, "Expected a sinter.Decoder"),
        ({"dem": small_code(1, 0.01), "decoder": "pymatching"}, SinterkitError, "would ignore"),
        ({"precision": 0}, SinterkitError, "above 0"),
        ({"max_seconds": math.nan}, SinterkitError, "above 0"),
        ({"max_seconds": "60"}, TypeError, "number"),
        ({"seed": -1}, SinterkitError, "0 or more"),
    ],
)
@pytest.mark.filterwarnings("ignore:No noise")
def test_refusals(arguments, error, words):
    with pytest.raises(error, match=words):
        estimate_error_rate(**{"dem": REPETITION} | arguments)
