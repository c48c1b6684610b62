import itertools
import math
from dataclasses import dataclass

import numpy as np
import pytest
import sinter
import stim
from zoo import codes, models

import sinterkit
from sinterkit import circuits
from sinterkit._core.moves import Moves
from sinterkit.arrays import Selection, unpack
from sinterkit.auditing.auditor import Auditor

# One round of messages, and no search beyond the first correction.
POOR = "bposd:max_iter=1:osd_method=osd_0:osd_order=0"


def small_code(seed):
    """Connected, so that any two corrections differ in one piece or are far apart in weight."""
    random = np.random.RandomState(seed)
    checks, flips = random.rand(8, 15) < 0.4, random.rand(2, 15) < 0.5
    return models.model_of(checks, flips, random.uniform(0.02, 0.15, 15))


def failures_of(dem, name, shots):
    """Each failure's shot, weight and true class, and whether the audit calls it avoidable."""
    auditor = Auditor(problem := sinterkit.DecodingProblem.from_dem(dem))
    compiled, model = sinterkit.decoder(name).compile(problem), auditor.faults
    moves = Moves(model.kernel, model.weights, 0)
    faults = Selection(*moves.sample(shots))
    events = unpack(model.detectors_of(faults), dem.num_detectors)
    actual = unpack(model.observables_of(faults), dem.num_observables)
    result = compiled.decode(events)
    failed = np.flatnonzero((result.observables != actual).any(axis=1))
    verdicts = [auditor.is_avoidable(compiled, faults.take(np.array([shot]))) for shot in failed]
    return events[failed], result.weight[failed], actual[failed], np.array(verdicts)


@pytest.mark.property
@pytest.mark.parametrize("seed", range(3))
def test_verdicts_agree_with_enumeration(seed):
    dem = small_code(seed)
    problem = sinterkit.DecodingProblem.from_dem(dem)
    sets = np.array(list(itertools.product([0, 1], repeat=len(problem.probabilities))))
    fired, flipped = sets @ problem.check_matrix.T % 2, sets @ problem.observable_matrix.T % 2
    weights = sets @ np.log(1 / problem.probabilities - 1)
    events, ours, actual, verdicts = failures_of(dem, POOR, 800)
    fits = (fired[None] == events[:, None]).all(axis=2)
    lightest = np.where(fits, weights, np.inf).argmin(axis=1)
    excess = ours - weights[lightest]
    was_winnable = (excess > 1) & (flipped[lightest] == actual).all(axis=1)
    assert was_winnable.sum() >= 5 and (excess <= 1).sum() >= 5
    assert not verdicts[excess <= 1].any()
    assert verdicts[was_winnable].all()


def test_verdicts_agree_with_the_integer_program_on_a_circuit():
    circuit = circuits.color_code(distance=5, rounds=2, noise=circuits.si1000(0.004))
    dem = circuit.detector_error_model()
    events, ours, actual, verdicts = failures_of(dem, POOR, 1200)
    best = sinterkit.IntegerProgram().compile_decoder_for_dem(dem=dem).decode(events)
    assert (best.status == sinterkit.Status.SOLVED).all()
    was_winnable = (ours - best.weight > 1) & (best.observables == actual).all(axis=1)
    assert was_winnable.sum() >= 20 and (~verdicts).any()
    assert not verdicts[ours - best.weight <= 1].any()
    assert verdicts[was_winnable].mean() > 0.9


def test_an_exact_decoder_has_no_avoidable_failure_and_a_poor_one_has_many():
    exact, poor = (
        sinterkit.audit(small_code(0), name, max_failures=60, seed=1)
        for name in ("integer-program", POOR)
    )
    assert (exact.failures, exact.avoidable) == (60, 0) and "is the code's" in str(exact)
    assert poor.avoidable > 6 and "is the decoder's" in str(poor)
    assert poor.detection_events.shape == (poor.avoidable, 8)
    again = sinterkit.decoder(POOR).compile_decoder_for_dem(dem=small_code(0))
    assert (again.decode(poor.detection_events).observables != poor.observables).any(axis=1).all()


@pytest.mark.parametrize(
    "name", ["cascade", "tesseract", "integer-program", "libra", "correlated-matching", "bplsd"]
)
def test_its_rate_is_that_of_stims_shots_even_with_likely_errors(name):
    chances = np.array([0.2, 0.85, 0.2, 0.1, 0.9])
    dem = models.model_of(codes.repetition(5), codes.identity(5)[:1], chances)
    report = sinterkit.audit(dem, name, max_failures=60, seed=2)
    events, actual, _ = dem.compile_sampler(seed=0).sample(4000)
    result = sinterkit.decoder(name).compile_decoder_for_dem(dem=dem).decode(events)
    rate = (result.observables != actual).mean()
    assert report.failures / report.shots == pytest.approx(rate, rel=0.5)
    assert report.avoidable == 0


def test_a_seed_gives_the_same_counts_and_a_deadline_ends_it():
    first, second = (sinterkit.audit(small_code(1), POOR, max_failures=20, seed=5) for _ in "12")
    assert (first.shots, first.avoidable) == (second.shots, second.avoidable)
    never = models.model_of(codes.repetition(9), codes.identity(9)[:1], 1e-9)
    assert "says nothing" in str(sinterkit.audit(never, max_seconds=0.2))


@dataclass
class Foreign(sinter.Decoder):
    pass


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ({"decoder": "frontier"}, sinterkit.SinterkitError, "sums over corrections"),
        ({"decoder": "pymatching"}, sinterkit.SinterkitError, "not one of sinterkit's"),
        ({"decoder": Foreign()}, sinterkit.SinterkitError, "Foreign is not one of"),
        ({"max_failures": 0}, sinterkit.SinterkitError, "max_failures"),
        ({"max_failures": 2.5}, TypeError, "whole number"),
        ({"max_seconds": math.nan}, sinterkit.SinterkitError, "max_seconds"),
        ({"dem": stim.DetectorErrorModel("error(0.1) D0 L0")}, sinterkit.SinterkitError, "unseen"),
    ],
)
def test_what_cannot_be_audited_is_refused(arguments, error, message):
    with pytest.raises(error, match=message):
        sinterkit.audit(**{"dem": small_code(0)} | arguments)
