"""The sampler's counts, against sinter's own and against gaps known by hand."""

import math
import pickle
import sys

import numpy as np
import pytest
import sinter
import stim
from sinter._decoding._stim_then_decode_sampler import StimThenDecodeSampler

import sinterkit
from sinterkit import GapSampler, Status
from sinterkit.confidence.gap_counts import GapHistogram, count_gaps

# Two codes of two bits, each with one check and one observable.
PAIRS = stim.Circuit("""
    X_ERROR(0.1) 0 2
    X_ERROR(0.3) 1 3
    M 0 1 2 3
    DETECTOR rec[-4] rec[-3]
    DETECTOR rec[-2] rec[-1]
    OBSERVABLE_INCLUDE(0) rec[-4]
    OBSERVABLE_INCLUDE(1) rec[-2]
""")


def task_of(circuit, **masks):
    masks = {key: np.array([mask], dtype=np.uint8) for key, mask in masks.items()}
    return sinter.Task(
        circuit=circuit, detector_error_model=circuit.detector_error_model(), **masks
    )


def sample(decoder, task, shots):
    compiled = pickle.loads(pickle.dumps(GapSampler(decoder))).compiled_sampler_for_task(task)
    compiled._stim_sampler = task.circuit.compile_detector_sampler(seed=1)
    return compiled.sample(shots)


@pytest.mark.parametrize("name", ["frontier", "tesseract"])
@pytest.mark.parametrize(
    "masks",
    [
        {},
        {"postselection_mask": 1},
        {"postselected_observables_mask": 2},
        {"postselection_mask": 2, "postselected_observables_mask": 1},
    ],
)
def test_errors_and_discards_are_those_of_sinter(name, masks):
    if "postselection_mask" in masks:
        pytest.importorskip("sinter", minversion="1.16", reason="before, it fails on a discard")
    task, decoder = task_of(PAIRS, **masks), sinterkit.decoder(name)
    plain = StimThenDecodeSampler(
        decoder=decoder,
        count_observable_error_combos=False,
        count_detection_events=False,
        tmp_dir=None,
    ).compiled_sampler_for_task(task)
    plain.stim_sampler = PAIRS.compile_detector_sampler(seed=1)
    ours, theirs = sample(decoder, task, 2000), plain.sample(2000)
    assert (ours.shots, ours.errors, ours.discards) == (2000, theirs.errors, theirs.discards)
    histogram = GapHistogram.read(ours.custom_counts)
    assert histogram.after_discards()[0][1:] == (2000 - theirs.discards, theirs.errors)
    assert histogram.has_gaps == (name == "frontier")


def test_shots_fall_in_the_bins_of_their_odds():
    counts = sample(sinterkit.Frontier(), task_of(PAIRS), 20_000).custom_counts
    # A quiet check has odds of 0.63 to 0.03, or 13.2 dB. One that fires has 0.27 to 0.07, 5.9 dB.
    expected = {
        "success:13": 0.63**2,
        "failure:13": 0.66**2 - 0.63**2,
        "success:5": 0.9**2 - 0.63**2,
        "failure:5": 1 - 0.66**2 - (0.9**2 - 0.63**2),
    }
    assert {key: count / 20_000 for key, count in counts.items()} == pytest.approx(
        expected, rel=0.1
    )


def test_a_batch_may_be_discarded_whole():
    circuit = stim.Circuit("X_ERROR(1) 0\nM 0\nDETECTOR rec[-1]")
    stats = sample(sinterkit.Frontier(), task_of(circuit, postselection_mask=1), 7)
    assert (stats.shots, stats.discards, stats.custom_counts) == (7, 7, {})


def test_unusual_gaps_and_statuses():
    gap = np.array([0, math.log(99), math.log(101), -0.1, 1e308, np.inf, np.nan, np.inf, np.nan])
    status = np.array([Status.SOLVED] * 7 + [Status.GAVE_UP, Status.IMPOSSIBLE], dtype=np.uint8)
    counts = count_gaps(gap, status, failed=np.arange(9) >= 5)
    assert counts == {f"success:{low}": 1 for low in (0, 19, 20, -1, 100)} | {
        "failure:inf": 1,
        "failure:none": 3,
        "gave_up": 1,
        "impossible": 1,
    }


def test_names_for_sinters_command_line(monkeypatch):
    arguments = ["sinter", "collect", "--decoders", "gaps:frontier:max_states=8", "pymatching"]
    monkeypatch.setattr(sys, "argv", arguments)
    samplers = sinterkit.sinter_gap_samplers()
    assert samplers[arguments[3]] == GapSampler(sinterkit.Frontier(max_states=8))
    assert not set(samplers) & set(sinterkit.sinter_decoders())


@pytest.mark.parametrize("given", ["frontier", sinter.BUILT_IN_DECODERS["pymatching"]])
def test_only_our_decoders_are_taken(given):
    with pytest.raises(TypeError, match="needs a sinterkit decoder"):
        GapSampler(given)
