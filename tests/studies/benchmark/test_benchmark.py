from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import stim

import sinterkit
import truth
from sinterkit import SinterkitError
from sinterkit.problem.error_model import error_model
from sinterkit.studies.benchmark.cases import Case, Measurement, measure, read_benchmark
from sinterkit.studies.benchmark.files import read_baseline
from sinterkit.studies.benchmark.inputs import fixed_inputs
from sinterkit.studies.benchmark.verdicts import judge_all
from sinterkit.studies.config.families import FAMILIES

SMALL = stim.DetectorErrorModel("""
    error(0.25) D0 L0 ^ D1
    error(0.1) D1
    error(0.1) D1
    detector(1, 2) D0
""")
MEASURED = Measurement(
    fingerprint="0a",
    shots=1000,
    gave_up=0,
    mean_weight=2.5,
    work={"nodes": 700},
    seconds=0.1,
    failed_shots=[3, 8],
)


def test_every_name_is_benchmarked_on_each_family_that_it_takes():
    study = read_benchmark(Path(__file__).parents[3] / "benchmark_configs" / "regression.toml")
    for family in FAMILIES.keys() - {"css_code", "css_code_capacity"}:  # which have no set code
        entries = [entry for entry in study.circuits.values() if entry.metadata["c"] == family]
        assert entries, family
        for name, decoder in sinterkit.sinter_decoders().items():
            if not any(name in study.budgets[entry.name] for entry in entries):
                for entry in entries:
                    with pytest.raises(SinterkitError, match="does not split"):
                        decoder.compile_decoder_for_dem(dem=error_model(entry.circuit))
                        pytest.fail(f"Add {name} to regression.toml for {family}.")


def test_inputs_stay_as_released():
    """Users' baselines hold fingerprints."""
    assert fixed_inputs(SMALL, 50).fingerprint == "a7c4bb3f9effe147"


def test_shots_follow_the_model():
    inputs = fixed_inputs(SMALL, 5000)
    assert np.array_equal(inputs.observables[:, 0], inputs.detection_events[:, 0])
    rates = [0.25, 0.25 * 0.82 + 0.75 * 0.18]
    np.testing.assert_allclose(inputs.detection_events.mean(axis=0), rates, atol=0.02)


def test_inputs_ignore_order_loops_and_last_digits_but_not_the_noise():
    dem = error_model(truth.noisy_circuit("repetition_code:memory", rounds=20))
    assert "repeat" in str(dem) and "^" in str(dem)
    random, shaken = np.random.RandomState(0), stim.DetectorErrorModel()
    lines = list(dem.flattened())
    for index in random.permutation(len(lines)):
        line = lines[index]
        if line.type == "error":
            parts = [" ".join(map(str, part[::-1])) for part in line.target_groups()[::-1]]
            p = line.args_copy()[0] * (1 + 1e-11 * random.randn())
            line = f"error({p}) {' ^ '.join(parts)}"
        shaken += stim.DetectorErrorModel(str(line))
    expected, found = fixed_inputs(dem, 50), fixed_inputs(shaken, 50)
    assert (found.fingerprint, found.dem) == (expected.fingerprint, expected.dem)
    noisier = error_model(truth.noisy_circuit("repetition_code:memory", rounds=20, p=0.00501))
    assert fixed_inputs(noisier, 50).fingerprint != expected.fingerprint


@pytest.mark.parametrize(
    ("name", "kinds"),
    [
        ("bposd", "iterations osd_calls osd_candidates"),
        ("bplsd:lsd_order=2", "iterations lsd_calls osd_calls osd_candidates"),
        (
            "integer-program:queue_limit=1:cut_rounds=1",
            "lp_solves mip_solves nodes osd_calls osd_candidates",
        ),
        ("libra:ensemble_size=2", "defects joins matchings"),
        ("libra:ensemble_size=2:member=tesseract", "joins nodes"),
    ],
)
def test_every_stage_of_a_decoder_counts_its_work(name, kinds):
    inputs = fixed_inputs(error_model(truth.noisy_circuit(rounds=2, p=0.03)), 6)
    assert list(measure(sinterkit.decoder(name), inputs).work) == kinds.split()


def words(before, *measurements):
    outcomes = {Case(str(place), "a"): now for place, now in enumerate(measurements)}
    return [verdict.word for verdict in judge_all(outcomes, dict.fromkeys(outcomes, before))]


@pytest.mark.parametrize(
    ("change", "word"),
    [
        ({"work": {"nodes": 800}, "mean_weight": 2.501, "gave_up": 1}, "ok"),
        ({"work": {"nodes": 10, "states": 50}}, "worse"),
        ({"gave_up": 20}, "worse"),
        ({"mean_weight": 2.4}, "better"),
    ],
)
def test_each_measure_is_judged(change, word):
    assert words(MEASURED, replace(MEASURED, **change)) == [word]


def test_failures_may_move_both_ways_but_not_one():
    before = replace(MEASURED, failed_shots=list(range(100)))
    for first, end, word in [(20, 131, "ok"), (0, 111, "worse"), (0, 89, "better")]:
        assert words(before, replace(before, failed_shots=list(range(first, end)))) == [word]


def test_small_losses_add_up_over_circuits():
    slipped = replace(MEASURED, failed_shots=list(range(9)))
    assert words(MEASURED, slipped, MEASURED) == ["ok", "ok"]
    assert words(MEASURED, slipped, MEASURED, slipped) == ["worse", "ok", "worse"]


def test_a_baseline_of_version_1_opens(tmp_path):
    (tmp_path / "a.json").write_text(
        '{"version": 1, "cases": [{"circuit": "c=a", "decoder": "b", "fingerprint": "0a", '
        '"shots": 1000, "gave_up": 0, "mean_weight": 2.5, "work": {"nodes": 700}, '
        '"seconds": 0.1, "failed_shots": [3, 8]}]}'
    )
    assert read_baseline(tmp_path / "a.json") == {Case("c=a", "b"): MEASURED}
