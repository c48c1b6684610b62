import json

import pytest
import sinter

from sinterkit import Frontier
from sinterkit.methods import revisions
from sinterkit.studies.collect.running import StudyRun
from sinterkit.studies.config.study import read_study

CONFIG = """
decoders = ["frontier:max_states=8", "libra:member=frontier", "pymatching", "bposd"]
max_shots = %d
[[circuits]]
family = "surface_code_capacity"
distance = [3, 5]
noise = "bit_flip"
p = 0.1
"""
NAMES = ["frontier:max_states=8", "libra:member=frontier"]


@pytest.fixture
def run(tmp_path):
    """Runs the study up to that many shots, and returns its warnings by decoder."""

    def collect(planner):
        for job in planner.jobs.values():
            task = job.task
            yield sinter.TaskStats(
                strong_id=task.strong_id(),
                decoder=task.decoder,
                json_metadata=task.json_metadata,
                shots=1,
            )

    def warnings_of(shots):
        (tmp_path / "study.toml").write_text(CONFIG % shots)
        notes = []
        study = read_study(tmp_path / "study.toml")
        StudyRun(study, tmp_path, note=notes.append, progress=lambda _: None).complete(collect)
        return {n.split(" shots of ")[1].split()[0]: n for n in notes if n.startswith("Warning")}

    return warnings_of


def change_frontier(monkeypatch, *affects):
    change = revisions.Change(Frontier, *affects)
    monkeypatch.setattr(revisions, "CHANGES", [*revisions.CHANGES, change])


def test_the_warning_lasts_as_long_as_the_older_shots(run, tmp_path, monkeypatch):
    assert run(1) == run(2) == {}
    change_frontier(monkeypatch)
    for shots in (2, 3, 4):
        warnings = run(shots)
        assert list(warnings) == NAMES
        assert all("and 1 more that an older revision collected" in w for w in warnings.values())
    (tmp_path / "stats.csv").unlink()
    assert run(1) == run(2) == {}
    monkeypatch.undo()
    assert "a newer revision collected" in run(2)[NAMES[0]]


def test_a_change_to_some_models_spares_the_others(run, monkeypatch):
    run(1)
    change_frontier(monkeypatch, lambda dem: dem.num_detectors > 10)
    warning = run(1)[NAMES[0]]
    assert "d=5" in warning and "more" not in warning


@pytest.mark.parametrize("record", [None, "{", json.dumps({"version": 1, "runs": [1, {}]})])
def test_shots_without_a_record_stay_in_doubt(run, tmp_path, monkeypatch, record):
    change_frontier(monkeypatch)
    run(1)
    (tmp_path / "record.json").unlink()
    if record:
        (tmp_path / "record.json").write_text(record)
    for shots in (1, 2, 3):
        warnings = run(shots)
        assert list(warnings) == NAMES and "may have collected" in warnings[NAMES[0]]
