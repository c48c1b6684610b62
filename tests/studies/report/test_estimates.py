"""Stored estimates, and how they and the qubits needed show in tables and figures."""

import json
from dataclasses import asdict

import pytest
import sinter

from made_up_descents import descent
from sinterkit import SinterkitError
from sinterkit.estimation.descent import REVISION
from sinterkit.studies.estimates_file import (
    EstimateLine,
    append_estimate,
    read_estimates,
    resume_estimates,
)
from sinterkit.studies.report.figure_kinds import FIGURES
from sinterkit.studies.report.points import points_of
from sinterkit.studies.report.qubits_needed import qubits_needed
from sinterkit.studies.report.rate_figures import draw
from sinterkit.studies.report.table import Report

# As the first release with this file wrote it.
VERSION_1 = (
    '{"version": 1, "strong_id": "5", "circuit": "c=a", "decoder": "cascade", "revisions": [2], '
    '"rate": 1e-09, "low": 8e-10, "high": 1.25e-09, "reached_precision": true, "warnings": [], '
    '"descent": {"effort": 256, "rates": [9e-10, 1.1e-09], "lift": 1.0, "separation": 0.1, '
    '"unevenness": 0.1, "never_fails": false, "strata": {"total_odds": 0.5, '
    '"log_chance_of_no_fault": -0.5, "shots": [1, 9], "failures": [0, 0]}, "direct_shots": 128, '
    '"direct_failures": 0, "shots": 4000, "seconds": 1.5, "seconds_setting_up": 0.1}}\n'
)


def stats(d, errors=0, shots=10**6, **labels):
    metadata = {"c": "a", "d": d, "q": d * d, "r": 1} | labels
    names = {"strong_id": str(d), "decoder": "cascade", "json_metadata": metadata}
    return sinter.TaskStats(shots=shots, errors=errors, seconds=1.0, **names)


def estimate(d, rate, warnings=()):
    return EstimateLine(
        strong_id=str(d),
        circuit="",
        decoder="cascade",
        revisions=(1,),
        estimator=REVISION,
        rate=rate,
        low=0.8 * (rate or 0),
        high=1.25 * (rate or 0.1),
        reached_precision=True,
        warnings=warnings,
        descent=descent(),
    )


def test_the_file_reads_back_what_was_written_and_what_version_1_wrote(tmp_path):
    path = tmp_path / "estimates.jsonl"
    path.write_text(VERSION_1)
    lines = [estimate(3, None, ('a "doubt"\n',)), estimate(7, 1e-300)]
    for line in lines:
        append_estimate(path, line)
    old, *new = read_estimates(path, print)
    assert new == lines
    assert (old.rate, old.low, old.estimator, old.descent) == (1e-9, 8e-10, 1, None)


def test_resuming_keeps_what_a_user_added_and_counts_a_repeated_descent_once(tmp_path):
    path = tmp_path / "estimates.jsonl"
    annotated = VERSION_1.replace("{", '{"note": "Größe", ', 1)
    path.write_text(annotated + VERSION_1.strip(), encoding="utf-16", newline="\r\n")
    assert len(resume_estimates(path, print)) == 1
    assert path.read_bytes() == (annotated + VERSION_1).encode()


@pytest.mark.parametrize(
    "text, words",
    [
        (VERSION_1.replace('"version": 1', '"version": 3'), "Upgrade"),
        (VERSION_1.replace("1e-09,", '"1e-09",', 1), "line 1: rate cannot be"),
        (VERSION_1.replace("8e-10", "8e-9"), "must rise"),
        (
            json.dumps({"version": 2, **asdict(estimate(3, 1e-9))}).replace("4096", "0"),
            "do not fit",
        ),
        (VERSION_1[:99] + "\n" + VERSION_1, "line 1 is not valid JSON"),
        (json.dumps({"version": 1}), "strong_id is missing"),
    ],
)
def test_a_damaged_file_is_refused(tmp_path, text, words):
    (tmp_path / "estimates.jsonl").write_text(text)
    with pytest.raises(SinterkitError, match=words):
        read_estimates(tmp_path / "estimates.jsonl", print)


def test_an_estimate_is_shown_unless_the_shots_say_more_or_contradict_it():
    all_stats = [stats(3, 1000), stats(5, 2), stats(7, 20), stats(9), stats(11, r=10)]
    rates = {3: 1.1e-3, 5: 1e-6, 7: 1e-9, 9: None, 11: 1e-13}
    points = points_of(all_stats, [estimate(5, 1e-3), *map(estimate, rates, rates.values())])
    assert [point.is_estimated for point in points] == [False, True, False, False, True]
    assert [point.rate.best for point in points] == pytest.approx(
        [1e-3, 1e-6, 2e-5, 0, 1e-14], rel=1e-9, abs=0
    )
    assert [bool(point.warnings) for point in points] == [False, False, True, False, False]


def test_estimates_and_their_warnings_are_marked_on_the_sampled_curve(capsys):
    estimates = [estimate(5, 1e-8), estimate(7, 1e-13, ("Doubt.", "Another."))]
    points = points_of([stats(3, 1000), stats(5), stats(7)], estimates)
    print(Report(points, None, "Λ").as_text())
    output = capsys.readouterr().out
    assert output.count(" yes ") == 2 and output.count(" yes ! ") == 1
    assert "! cascade, d=7, q=49: Doubt.\n! cascade, d=7, q=49: Another." in output
    assert "cascade: 49, in doubt !" in output and "measured" not in output
    (axes,) = draw(points, FIGURES["qubits"]).axes
    assert list(axes.lines[0].get_ydata()) == [1e-3, 1e-8, 1e-13]
    filled = [
        line.get_xdata()[0]
        for line in axes.lines
        if line.get_marker() == axes.lines[0].get_marker() and line.get_markerfacecolor() != "none"
    ]
    assert filled == [25, 49]
    mark, *needs = axes.texts
    assert (mark.get_text(), mark.xy[0]) == ("!", 49)
    assert needs[-1].get_text() == "cascade: 49, in doubt !"


def test_a_figure_gives_an_extrapolation_with_its_range():
    (axes,) = draw(points_of([stats(3, 10_000), stats(5, 1000)]), FIGURES["qubits"], 1e-12).axes
    assert axes.texts[-1].get_text() == "cascade: about 530, extrapolated (470 to 590)"


def answers(all_stats, estimates=(), target=1e-12):
    return [
        need.answer + need.remark for need in qubits_needed(points_of(all_stats, estimates), target)
    ]


def test_qubits_needed():
    # Ten times lower for each step of 2 in d reaches 1e-12 at d=23.
    falling = [stats(3, 10_000), stats(5, 1000)]
    # The rates are known to 3.7% and 12%, so a step gives 11.7 to 8.6, and d is 21.7 to 24.38.
    assert answers(falling) == [
        "about 530, extrapolated (from 9 and 25 qubits, whose intervals allow 470 to 590)"
    ]
    assert answers([*falling, stats(7)]) == answers(falling)
    assert answers([*falling, stats(7)], target=1e-5) == ["49, measured"]
    assert answers([*falling, stats(7)], [estimate(7, 9e-13)]) == [
        "49, measured (its interval reaches above the target)"
    ]
    assert answers([stats(3, 1000), stats(5, 990)]) == []
    assert answers([*falling, stats(7, 1000)]) == []
    assert answers([stats(3, 10_000, code=72), stats(5, 1000, code=144)]) == []
