"""Models unlike any circuit's, and large enough to reach the cascade's search."""

import math
import signal
import time

import numpy as np
import pytest
import stim

import truth
from sinterkit import Cascade, DecodingProblem, Frontier, Status
from sinterkit.methods.cascade import search_solver
from sinterkit.methods.cascade.windows import windows_for

pytestmark = pytest.mark.property

EXACT = Frontier(score_gap=math.inf, max_states=100_000, direction="forward")


def chain(length, p, *, closed=False):
    """A repetition code, whose two classes differ in every column."""
    last = length - 1
    ends = [f"D{last} D0 L0"] if closed else ["D0 L0", f"D{last}"]
    links = [f"D{detector} D{detector + 1}" for detector in range(last)]
    return "\n".join(f"error({p}) {targets}" for targets in ends + links)


def strip(random, probabilities, length=200):
    """Local errors along a line, with two observables across its middle."""
    lines = []
    for first in random.randint(length - 4, size=5 * length // 2):
        detectors = first + random.choice(5, random.randint(1, 4), replace=False)
        flips = np.flatnonzero(random.rand(2) < 0.2 * (abs(first - length // 2) < 5))
        targets = [f"D{detector}" for detector in detectors] + [f"L{index}" for index in flips]
        lines.append(f"error({random.choice(probabilities)}) {' '.join(targets)}")
    return "\n".join(lines)


def shots_of(random, problem, count, least_probability=0.0):
    chances = np.maximum(problem.probabilities, least_probability)
    errors = random.rand(len(chances), count) < chances[:, None]
    return (problem.check_matrix @ errors.astype(int)).T % 2 == 1


def problem_of(text):
    return DecodingProblem.from_dem(stim.DetectorErrorModel(text))


@pytest.mark.parametrize("effort", ["fast", "balanced", "accurate"])
def test_the_search_names_the_likeliest_class_of_padded_random_models(effort):
    for seed in range(100):
        dem = truth.random_model(seed, max_detectors=6)
        masses = truth.outcomes(dem, sum)
        fired = sorted({detectors for detectors, _ in masses})
        larger, shots = truth.padded(dem, truth.every_shot(dem.num_detectors)[fired])
        compiled = Cascade(effort=effort).compile_decoder_for_dem(dem=larger)
        result = compiled.decode(shots)
        assert "beliefs" in compiled.solver.work  # so the search, not a table, gave these answers
        for shot, row, gap in zip(fired, result.observables, result.gap, strict=True):
            classes = [mass for (detectors, _), mass in masses.items() if detectors == shot]
            chosen = masses[shot, truth.bit_set(row[truth.PADDED_OBSERVABLES :])]
            assert chosen >= max(classes) / math.e, (seed, shot)
            assert math.isinf(gap) == (len(classes) == 1), (seed, shot)


@pytest.mark.parametrize("local_rival", ["", "error(0.01) L0", "error(0.001) D9 D10 L0"])
@pytest.mark.parametrize(
    ("length", "p", "closed"), [(60, 0.4, False), (200, 0.45, True), (1700, 0.48, False)]
)
def test_a_rival_longer_than_any_window_still_bounds_the_gap(length, p, closed, local_rival):
    problem = problem_of(f"{chain(length, p, closed=closed)}\n{local_rival}")
    shots = shots_of(np.random.RandomState(0), problem, 100)
    exact = EXACT.compile_decoder_for_problem(problem=problem).decode(shots)
    result = Cascade().compile_decoder_for_problem(problem=problem).decode(shots)
    is_close = exact.gap < 2
    assert is_close.sum() > 5
    np.testing.assert_allclose(result.gap[is_close], exact.gap[is_close], atol=0.5)


@pytest.mark.parametrize("seed", range(4))
def test_weights_past_the_range_of_beliefs_still_decide(seed):
    random = np.random.RandomState(seed)
    problem = problem_of(strip(random, [1e-200, 1e-40, 1e-35, 0.001, 0.01, 0.1]))
    shots = shots_of(random, problem, 100, least_probability=0.016)
    exact = EXACT.compile_decoder_for_problem(problem=problem).decode(shots)
    result = Cascade().compile_decoder_for_problem(problem=problem).decode(shots)
    is_clear = (exact.gap > 3) & (result.gap > 3)
    assert is_clear.sum() > 0.8 * (exact.gap > 3).sum()
    np.testing.assert_array_equal(result.observables[is_clear], exact.observables[is_clear])


def test_a_shot_that_outgrows_the_elimination_gives_up_with_no_gap(monkeypatch):
    def cramped(*arguments):
        return windows_for(*arguments)._replace(most_rows=20)

    monkeypatch.setattr(search_solver, "windows_for", cramped)
    shots = np.zeros((2, 100), dtype=bool)
    shots[0, 50] = shots[1, 0] = True
    compiled = Cascade().compile_decoder_for_problem(problem=problem_of(chain(100, 0.01)))
    result = compiled.decode(shots)
    assert result.status.tolist() == [Status.GAVE_UP, Status.SOLVED]
    assert result.gap[0] == 0
    with pytest.warns(RuntimeWarning, match="gave up"):
        compiled.decode_shots_bit_packed(
            bit_packed_detection_event_data=np.packbits(shots, axis=1, bitorder="little")
        )


@pytest.mark.skipif(not hasattr(signal, "setitimer"), reason="needs a timer that sends signals")
def test_a_search_among_ties_still_lets_ctrl_c_through():
    edges = [(first, step) for first in range(500) for step in (1, 5, 17, 23)]
    problem = problem_of(
        "\n".join(f"error(0.4) D{at} D{at + step}" + " L0" * (at % 7 == 0) for at, step in edges)
    )
    shots = shots_of(np.random.RandomState(0), problem, 2000)
    compiled = Cascade(effort="accurate").compile_decoder_for_problem(problem=problem)
    previous = signal.signal(signal.SIGVTALRM, signal.default_int_handler)
    start = time.process_time()
    try:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0.05)
        with pytest.raises(KeyboardInterrupt):
            compiled.decode(shots)
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        signal.signal(signal.SIGVTALRM, previous)
    # A slow build does little work in that time, and a fast one takes little time for its work.
    assert compiled.solver.work["columns"] < 5_000_000 or time.process_time() - start < 0.2
