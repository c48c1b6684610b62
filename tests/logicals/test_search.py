"""The search for light logical operators."""

import re

import numpy as np
import pytest
import stim

import sinterkit
from sinterkit import circuits
from sinterkit.arrays import Selection
from sinterkit.estimation.faults import FaultModel
from sinterkit.logicals.repeats import Repeats
from sinterkit.logicals.search import LogicalSearch

pytestmark = pytest.mark.property

NOISE = circuits.uniform(0.001)


def found_in(dem, ranges):
    model = FaultModel(sinterkit.DecodingProblem.from_dem(dem))
    search, random = LogicalSearch(model), np.random.default_rng(1)
    found = Selection.stacked([search.find(random) for _ in range(ranges)])
    assert not found.xor_of(model.check_matrix).any()
    assert found.xor_of(model.observable_matrix).any(axis=1).all()
    return model, found


@pytest.mark.parametrize("is_shuffled", [False, True])
@pytest.mark.parametrize(
    "circuit, distance",
    [
        (circuits.surface_code(distance=5, rounds=30, noise=NOISE), 5),
        (circuits.bivariate_bicycle(code=72, rounds=2, noise=NOISE), 6),
    ],
    ids=["surface", "bicycle"],
)
def test_it_finds_operators_as_short_as_the_distance(circuit, distance, is_shuffled):
    dem = circuit.detector_error_model().flattened()
    if is_shuffled:
        order = np.random.default_rng(1).permutation(dem.num_detectors)
        dem = stim.DetectorErrorModel(re.sub(r"D(\d+)", lambda m: f"D{order[int(m[1])]}", str(dem)))
    assert found_in(dem, 6)[1].sizes.min() == distance


def test_it_finds_an_operator_of_several_rare_errors():
    dem = circuits.surface_code(
        distance=7, rounds=3, noise=circuits.uniform(1e-9)
    ).detector_error_model()
    for targets in ["D3 L0", "D3 D70 D99", "D70 D130", "D99 D130 D20", "D20 D61 D62", "D61 D62"]:
        dem += stim.DetectorErrorModel(f"error(1e-11) {targets}")
    model, found = found_in(dem, 1)
    assert (found.sum_of((model.weights > 25) * 1.0) >= 2).any()


def test_copies_in_other_rounds_are_operators_too():
    dem = circuits.bivariate_bicycle(code=72, rounds=8, noise=NOISE).detector_error_model()
    model, found = found_in(dem, 2)
    copies = Repeats(model).with_copies(found)
    assert copies.size > 2 * found.size and not copies.xor_of(model.check_matrix).any()
