import math

import numpy as np
import pytest
import stim

import truth
from sinterkit import Cascade, Frontier, circuits

pytestmark = pytest.mark.property


@pytest.mark.parametrize("seed", range(60))
def test_the_class_its_gap_and_its_lightest_correction_are_those_of_enumeration(seed):
    dem = truth.random_model(seed, max_errors=20)
    masses, likeliest = truth.outcomes(dem, sum), truth.outcomes(dem, max)
    has_gauges = any(p == pytest.approx(0.5) for p in truth.merged_errors(dem).values())
    fired = sorted({detectors for detectors, _ in masses})
    compiled = Cascade().compile_decoder_for_dem(dem=dem)
    result = compiled.decode(truth.every_shot(dem.num_detectors)[fired])
    assert compiled.solver.work["look_ups"]
    for shot, gap, found in zip(fired, result.gap, truth.corrections(dem, result), strict=True):
        classes = sorted(mass for (detectors, _), mass in masses.items() if detectors == shot)
        assert found[0] == shot and masses[found[:2]] == pytest.approx(classes[-1], rel=1e-6)
        if not has_gauges:  # with them, errors that differ by a gauge count as one
            assert found[3] == pytest.approx(likeliest[found[:2]], rel=1e-3)
        exact = math.log(classes[-1] / sum(classes[:-1])) if len(classes) > 1 else math.inf
        assert gap == pytest.approx(max(exact, 0), abs=1e-6)


def test_two_halves_add_up_to_the_gap_of_an_unpruned_sweep():
    circuit = circuits.surface_code(distance=3, rounds=3, noise=circuits.si1000(0.01))
    dem, shots = circuit.detector_error_model(), truth.sample(circuit, 30)[0]
    compiled = Cascade().compile_decoder_for_dem(dem=dem)
    sweep = Frontier(score_gap=math.inf, max_states=100_000, direction="forward")
    exact, result = sweep.compile_decoder_for_dem(dem=dem).decode(shots), compiled.decode(shots)
    assert compiled.solver.work["look_ups"]
    np.testing.assert_array_equal(result.observables, exact.observables)
    np.testing.assert_allclose(result.gap, exact.gap, atol=1e-3)


def test_odds_too_small_to_multiply_are_left_to_the_search():
    dem = stim.DetectorErrorModel("""
        error(1e-200) D0 L0
        error(1e-200) D0 D1
        error(1e-250) D1 D2
        error(1e-250) D2
    """)
    result = Cascade().compile_decoder_for_dem(dem=dem).decode([[0, 1, 0]])
    assert result.observables.tolist() == [[True]]
    assert 20 < result.gap[0] < 231
