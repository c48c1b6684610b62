"""A sparsified search, against an exact one on a model that holds only the shot's errors."""

import numpy as np
import pytest
import stim

import truth
from sinterkit import SinterkitError, Tesseract, circuits


def model_of(errors, num_detectors):
    lines = [f"error({p}) D" + " D".join(map(str, sorted(fired))) for fired, p in errors.items()]
    return stim.DetectorErrorModel("\n".join([*lines, f"detector D{num_detectors - 1}"]))


def lightest_weight(errors, shot):
    exact = Tesseract(exact=True).compile_decoder_for_dem(dem=model_of(errors, len(shot)))
    return exact.decode([shot]).weight[0]


@pytest.mark.property
@pytest.mark.parametrize(
    ("base_degree", "limit", "added", "has_wide_error"),
    [(2, -1, 8, False), (3, -1, 36, False), (3, 0, 0, False), (1, 5, 5, False), (2, 3, 3, True)],
)
def test_it_finds_the_lightest_of_the_errors_that_it_keeps(
    base_degree, limit, added, has_wide_error
):
    circuit = circuits.color_code(distance=3, rounds=4, noise=circuits.si1000(0.008))
    count, random = circuit.num_detectors, np.random.RandomState(0)
    assert count == 24
    errors = {
        frozenset(d for d in range(count) if fired >> d & 1): p * random.uniform(0.9, 1.1)
        for p, fired, _ in truth.listed_errors(circuit.detector_error_model())
    }
    if has_wide_error:  # too wide for the kernel's masks
        errors[frozenset(range(count))] = 1e-9
    settings = Tesseract(
        sparsify_base_degree=base_degree,
        sparsify_reactivate_limit=limit,
        beam=count,
        beam_climbing=False,
        no_revisit=False,
    )
    shots = truth.sample(circuit, 150)[0]
    weights = settings.compile_decoder_for_dem(dem=model_of(errors, count)).decode(shots).weight
    whole = Tesseract(exact=True).compile_decoder_for_dem(dem=model_of(errors, count)).decode(shots)
    expected = []
    for shot, optimum in zip(shots, whole.weight, strict=True):
        fired = set(np.flatnonzero(shot).tolist())
        spare = [error for error in errors if len(error) > base_degree and error & fired]
        spare.sort(key=lambda error: (-len(error & fired), len(error), -errors[error]))
        kept = [error for error in errors if len(error) <= base_degree] + spare[:added]
        weight = lightest_weight({error: errors[error] for error in kept}, shot)
        expected.append(optimum if np.isnan(weight) else weight)
    np.testing.assert_allclose(weights, expected)
    assert (weights > whole.weight + 1e-6).any()


@pytest.mark.parametrize(
    "settings", [{"sparsify_base_degree": 2, "exact": True}, {"sparsify_reactivate_limit": 5}]
)
def test_settings_that_contradict_each_other_are_refused(settings):
    with pytest.raises(SinterkitError, match="sparsify_base_degree"):
        Tesseract(**settings)
