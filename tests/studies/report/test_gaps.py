"""A study's `gaps` key, its column in the table and its two figures."""

import json
import re
import sys
from collections import Counter
from pathlib import Path
from types import SimpleNamespace

import pytest
import sinter

from manual import blocks
from sinterkit import Cascade, GapSampler, SinterkitError
from sinterkit.cli import main
from sinterkit.studies.collect.jobs import jobs_of
from sinterkit.studies.config.study import read_study
from sinterkit.studies.report.gap_figures import draw_gaps
from sinterkit.studies.report.points import points_of

(CONFIG,) = blocks("recorded_shots.md", "toml")
COUNTS = {
    "gave_up": 10,
    "success:none": 5,
    "failure:none": 5,
    "success:2": 60,
    "failure:2": 30,
    "success:10": 275,
    "failure:10": 25,
    "success:inf": 600,
    "someone else's": 7,
}


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def stats(counts, *, shots=1000, decoder="gaps:cascade"):
    return sinter.TaskStats(
        strong_id=decoder,
        decoder=decoder,
        json_metadata={"c": "$code$", "r": 3, "k": 1},
        shots=shots,
        errors=60,
        custom_counts=Counter(counts),
    )


def jobs(config):
    Path("study.toml").write_text(config)
    return jobs_of(read_study(Path("study.toml")), lambda text: None)


def test_the_key_gives_our_decoders_a_sampler_and_an_id_of_their_own():
    config = CONFIG.replace('"cascade"', '"Cascade", "pymatching"')
    (ours, other), (plain, same) = jobs(config), jobs(config + "gaps = false")
    assert (ours.recorded, plain.recorded) == (GapSampler(Cascade()), Cascade())
    assert ours.task.strong_id() != plain.task.strong_id()
    assert other.task.strong_id() == same.task.strong_id()


def test_another_packages_name_may_begin_like_ours(monkeypatch):
    theirs = sinter.BUILT_IN_DECODERS["vacuous"]
    monkeypatch.setitem(sys.modules, "peer", SimpleNamespace(offer=lambda: {"gaps:x": theirs}))
    (job,) = jobs(CONFIG.replace("cascade", "gaps:x@peer:offer"))
    assert job.decoder is theirs


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [("true", '"false"', "true or false, without quotes"), ("cascade", "gaps:cascade", "= true")],
)
def test_mistakes_in_the_config(old, new, message):
    with pytest.raises(SinterkitError, match=message):
        jobs(CONFIG.replace(old, new))


def test_the_manuals_study(capsys):
    Path("study.toml").write_text("figures = []\n" + CONFIG)
    assert main(["run", "study.toml", "--workers", "1", "--out", "out"]) == 0
    assert re.search(r"gave up .*\ngaps:cascade +2,000 +\d+ +0 ", capsys.readouterr().out)
    (stored,) = sinter.read_stats_from_csv_files("out/stats.csv")
    assert stored.custom_counts.total() == 2000
    (run,) = json.loads(Path("out/record.json").read_text())["runs"]
    assert run["decoders"]["gaps:cascade"]["settings"]["decoder"]["class"] == "Cascade"


def test_discarding_starts_with_the_shots_that_have_no_gap():
    (axes,) = draw_gaps(points_of([stats(COUNTS)]), "postselection").axes
    curve, bound = axes.lines[:2]
    assert curve.get_xdata() == pytest.approx([0, 0.01, 0.1])
    assert curve.get_ydata() == pytest.approx([60 / 1000, 55 / 990, 25 / 900])
    assert bound.get_xdata()[0] == pytest.approx(0.4)


def test_calibration_pools_thin_bins_and_shows_failures_at_an_infinite_gap():
    counts = {"success:2": 60, "failure:2": 30, "success:19": 99, "failure:inf": 1}
    (axes,) = draw_gaps(points_of([stats(counts)]), "calibration").axes
    assert axes.lines[0].get_xdata() == pytest.approx([2.5, 19.54], abs=0.01)
    assert axes.lines[0].get_ydata() == pytest.approx([1 / 3, 1 / 100])


def test_plot_says_where_only_some_shots_have_a_histogram(capsys):
    rows = [stats(COUNTS, shots=5000), stats({}, decoder="bposd")]
    Path("stats.csv").write_text("\n".join([sinter.CSV_HEADER, *(r.to_csv_line() for r in rows)]))
    assert main(["plot", "stats.csv", "--formats", "svg"]) == 0
    table, notes = capsys.readouterr()
    assert "10 of 1,000" in table and "only the shots whose gaps were counted" in notes
    assert {path.stem for path in Path().glob("*.svg")} == {"postselection", "calibration"}
