"""Error budgets, and errors that exclude each other."""

import math

import numpy as np
import pytest
import sinter
import stim

import truth
from exact_rates import Table, exact_rate
from sinterkit import circuits, estimate_error_rate
from sinterkit.estimation.budget.sources import numbered_by_kind

FOREVER = {"max_seconds": math.inf, "seed": 1}
KINDS = {
    "after_clifford_depolarization": ["one-qubit gates", "two-qubit gates"],
    "after_reset_flip_probability": ["reset"],
    "before_measure_flip_probability": ["measurement"],
    "before_round_data_depolarization": ["idling"],
}


def generated(**noise):
    return stim.Circuit.generated("surface_code:rotated_memory_x", distance=3, rounds=4, **noise)


@pytest.mark.parametrize("argument", KINDS)
def test_stims_noise_gets_its_kind(argument):
    kinds = {}
    numbered = numbered_by_kind(generated(**{argument: 0.001}), kinds)
    assert sorted(kinds) == KINDS[argument]
    assert numbered.without_tags() == generated(**{argument: 0.001})


def test_noise_in_a_layer_of_its_own_and_tagged_noise():
    circuit = stim.Circuit("""
        H 0
        I 1
        TICK
        DEPOLARIZE1(0.1) 0 1 2
        TICK
        X_ERROR[cosmic \\C ray](0.1) 0
        M(0.1) 0
    """)
    kinds = {}
    tags = [each.tag for each in numbered_by_kind(circuit, kinds) if each.tag]
    assert list(kinds) == ["one-qubit gates", "idling", "cosmic ] ray", "measurement"]
    assert tags == ["0", "1", "2", "3"]


def test_a_budget_agrees_with_finite_differences_of_sampled_rates():
    noise = dict.fromkeys(KINDS, 0.002)
    estimate = estimate_error_rate(generated(**noise), "pymatching", precision=0.1, **FOREVER)
    compiled = sinter.BUILT_IN_DECODERS["pymatching"].compile_decoder_for_dem(dem=estimate.dem)

    def failures(argument, factor):
        sampler = generated(**noise | {argument: 0.002 * factor}).compile_detector_sampler(seed=1)
        shots, flips = sampler.sample(1_000_000, separate_observables=True, bit_packed=True)
        return (
            compiled.decode_shots_bit_packed(bit_packed_detection_event_data=shots) != flips
        ).sum()

    for argument, kinds in KINDS.items():
        slope = math.log(failures(argument, 1.4) / failures(argument, 1 / 1.4)) / math.log(1.4**2)
        assert sum(estimate.budget[kind] for kind in kinds) == pytest.approx(slope, abs=0.11)
    assert max(high - low for low, high in estimate.budget_intervals.values()) < 0.4


@pytest.mark.parametrize("postselected", [[], [1]])
def test_the_budget_of_a_tagged_model_is_exact(postselected):
    def model(a=1.0, b=1.0):
        return stim.DetectorErrorModel(f"""
            error[a]({0.002 * a}) D0 L0
            error[b]({0.004 * b}) D0 L0
            error[a]({0.003 * a}) D0 D1
            error[b]({0.2 * b}) D1 D3
            error[b]({0.97 * b}) D3
            error[b]({0.001 * b}) D1 D2
            error[a]({0.005 * a}) D2
        """)

    mask, fixed = np.isin(range(4), postselected), Table(model())
    estimate = estimate_error_rate(model(), fixed, postselect=mask, precision=0.03, **FOREVER)
    for kind, (low, high) in estimate.budget_intervals.items():
        ratio = exact_rate(model(**{kind: 1.0001}), fixed, mask) / exact_rate(model(), fixed, mask)
        reach = (high - low) / 2
        assert estimate.budget[kind] == pytest.approx(1e4 * math.log(ratio), abs=1.5 * reach + 0.02)
    assert len(estimate.budget) == 2


REPETITION = (
    "M 0 1 2\nDETECTOR rec[-1] rec[-2]\nDETECTOR rec[-2] rec[-3]\nOBSERVABLE_INCLUDE(0) rec[-1]"
)


@pytest.mark.parametrize(
    "noise, ratio",
    [
        ("E(0.01) X0\nELSE_CORRELATED_ERROR(0.01) X1\nELSE_CORRELATED_ERROR(0.01) X2", 0),
        ("X_ERROR(0.01) 2\nPAULI_CHANNEL_2(0.01,0,0,0.01,0,0,0,0,0,0,0,0,0,0,0) 0 1", 2 / 3),
        ("X_ERROR(0.01) 1 2\nPAULI_CHANNEL_2(0.01,0,0,0.01,0,0,0,0,0,0,0,0,0,0,0) 3 0", 1),
        ("PAULI_CHANNEL_1(0.01,0.001,0.002) 0 1 2", 1),
    ],
)
def test_errors_that_exclude_each_other_are_warned_of_where_they_matter(noise, ratio):
    circuit = stim.Circuit(f"{noise}\n{REPETITION}")
    warnings = estimate_error_rate(circuit, precision=0.05, **FOREVER).warnings
    if ratio == 1:
        assert warnings == []
    else:
        assert float(warnings[0].split("about ")[1].split()[0]) == pytest.approx(ratio, abs=0.04)


def test_heralds_that_cancel_in_the_model_are_warned_of():
    circuit = stim.Circuit(
        "HERALDED_ERASE(0.001) 0\nM 0\nDETECTOR rec[-2]\nOBSERVABLE_INCLUDE(0) rec[-1]"
    )
    estimate = estimate_error_rate(circuit, postselect=[True], **FOREVER)
    assert estimate.rate > 0 and "about 0.00 times" in estimate.warnings[0]


def test_our_noise_has_all_five_kinds():
    circuit = circuits.color_code(distance=3, rounds=3, noise=circuits.si1000(1e-4))
    budget = estimate_error_rate(circuit, **FOREVER).budget
    assert set(budget) == {kind for kinds in KINDS.values() for kind in kinds}
    assert sum(budget.values()) == pytest.approx(2, abs=0.15)
    assert estimate_error_rate(truth.noisy_circuit().detector_error_model(), **FOREVER).budget == {}
