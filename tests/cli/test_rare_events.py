"""Studies with `rare_events`, from the config to the table."""

import contextlib
import json
import re
from pathlib import Path

import pytest
import sinter

from exact_rates import repetition_circuit, repetition_code
from manual import blocks
from sinterkit.cli import main
from sinterkit.studies.collect import running
from sinterkit.studies.collect.jobs import Skip
from sinterkit.studies.collect.pool.collection import Collection
from sinterkit.studies.collect.pool.descent_planning import DescentPlanner
from sinterkit.studies.collect.pool.descents import JobEstimator
from sinterkit.studies.collect.pool.local import LocalPool
from sinterkit.studies.config.study import read_study

CONFIG = """
decoders = "%s"
max_shots = 1000
rare_events = true
rare_precision = %s
figures = []
[[circuits]]
files = "*.stim"
"""
RUN = ["run", "study.toml", "--workers", "1", "--out", "out"]


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def write_circuit(distance, p):
    repetition_circuit(distance, p).to_file(f"c=rep,d={distance},r=1,p={p}.stim")


def lines():
    return [json.loads(line) for line in Path("out/estimates.jsonl").read_text().splitlines()]


def complete(config, descend):
    """With made-up shots that never fail. Returns the notes."""

    def collect(planner):
        if isinstance(planner, DescentPlanner):
            yield from descend(planner)
            return
        for task in (job.task for job in planner.jobs.values()):
            names = {"decoder": task.decoder, "json_metadata": task.json_metadata}
            yield sinter.TaskStats(strong_id=task.strong_id(), shots=1000, **names)

    Path("study.toml").write_text(config)
    study, notes = read_study(Path("study.toml")), []
    running.StudyRun(study, Path("out"), note=notes.append, progress=len).complete(collect)
    return "\n".join(notes)


def descend_here(planner):
    while order := planner.next_order(None, 1):
        job = planner.jobs[order.strong_id]
        yield JobEstimator(job).descend(order)
        planner.settle(order)


def test_only_points_with_few_failures_are_estimated_and_plot_shows_them_too(capsys):
    for distance, p in [(3, 0.3), (3, 1e-5), (7, 1e-5)]:
        write_circuit(distance, p)
    Path("study.toml").write_text(CONFIG % ("pymatching", 0.3))
    assert main(RUN) == 0
    table = capsys.readouterr().out
    assert [stats.shots for stats in sinter.read_stats_from_csv_files("out/stats.csv")] == [
        1000
    ] * 3
    assert not any("p=0.3" in line["circuit"] for line in lines())
    for distance in (3, 7):
        rate = re.search(
            rf"^pymatching +{distance} +1e-05 +\d +1,000 +0 +(\S+) .* yes", table, re.M
        )
        assert float(rate[1]) == pytest.approx(repetition_code(distance, 1e-5)[1], rel=0.1)
    assert "pymatching, p=1e-05: 7, measured" in table
    (run,) = json.loads(Path("out/record.json").read_text())["runs"]
    assert [point["precision"] for point in run["estimated"]] == [0.3, 0.3]

    before = lines()
    assert main(RUN) == 0
    output, notes = capsys.readouterr()
    assert lines() == before and output.count(" yes ") == 2 and "The budgets are used" in notes
    plot = ["plot", "out/stats.csv", "--figures", "qubits", "--formats", "svg"]
    assert main([*plot, "--target_rate", "1e-9"]) == 0
    assert "pymatching, p=1e-05: 3, measured" in capsys.readouterr().out
    assert "rare-event estimates" in Path("out/qubits.svg").read_text()


def test_a_run_resumes_after_a_kill_but_not_from_another_revision():
    write_circuit(5, 1e-4)
    complete(CONFIG % ("correlated-matching", 0.3), descend_here)
    (first,) = lines()
    path = Path("out/estimates.jsonl")
    path.write_text(path.read_text() + path.read_text()[:200])
    notes = complete(CONFIG % ("correlated-matching", 0.04), descend_here)
    assert "half-written" in notes and "Resuming 1 estimates" in notes
    kept, *_, last = lines()
    assert kept == first
    assert last["high"] < 1.04 * last["rate"] < first["high"]

    path.write_text(json.dumps(last | {"revisions": [99]}))
    assert "another revision" in complete(CONFIG % ("correlated-matching", 0.3), descend_here)
    assert lines()[-1]["high"] > last["high"]

    path.write_text(json.dumps(last | {"version": 1, "estimator": 1}) + "\n")
    assert "revision of the estimator" in complete(
        CONFIG % ("correlated-matching", 0.3), descend_here
    )
    assert len(lines()) == 2 and lines()[-1]["high"] > last["high"]


@pytest.mark.filterwarnings("ignore:No noise")
def test_a_point_that_cannot_be_estimated_is_named_and_a_dead_worker_too(monkeypatch):
    write_circuit(3, 0)

    def descend(planner):
        with contextlib.closing(LocalPool(1)) as pool:
            for report in Collection(pool, print).reports(planner):
                assert isinstance(report, Skip)
                yield report

    notes = complete(CONFIG % ("vacuous", 0.3), descend)
    assert re.search("Not estimating vacuous on c=rep.* no noise", notes)

    write_circuit(3, 0.001)
    Path("mortal.py").write_text(
        "import os\nclass Mortal:\n    def compile_decoder_for_dem(self, dem): os._exit(7)\n"
        "def decoders(): return {'it': Mortal()}"
    )
    monkeypatch.syspath_prepend(Path.cwd())
    Path("c=rep,d=3,r=1,p=0.stim").unlink()
    with pytest.raises(ValueError, match=r"died while estimating it@mortal.*exit code 7"):
        complete(CONFIG % ("it@mortal:decoders", 0.3), descend)


def test_the_manuals_config_asks_to_estimate_every_point():
    Path("study.toml").write_text(blocks("low_rates.md", "toml")[0])
    study = read_study(Path("study.toml"))
    assert len(study.rare_budgets) == len(study.circuits) == 3
