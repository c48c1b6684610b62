"""What earlier releases offered and wrote, as kept in `released/`, still works."""

import json
import pickle
import platform
import re
import shutil
import typing
from pathlib import Path

import pytest
import sinter
import stim

import sinterkit
from interface_snapshot import RELEASED, snapshot
from sinterkit import circuits
from sinterkit.cli import main

RUN = ["run", "study.toml", "--out", ".", "--workers", "1"]
(FIRST_RUN,) = json.loads((RELEASED / "study" / "record.json").read_text())["runs"]
HAS_RELEASED_IDS = (stim.__version__, platform.machine()) == (
    FIRST_RUN["versions"]["stim"],
    "x86_64",
)
WHY_IDS_DIFFER = "sinter's ids hold every digit of the error model that Stim derives"


@pytest.fixture
def in_released_study(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(RELEASED / "study", tmp_path / "study"))


def test_nothing_released_is_removed_or_changed():
    released, now = json.loads((RELEASED / "interface.json").read_text()), snapshot()
    assert {key: now.get(key) for key in released} == released


@pytest.mark.parametrize("module", [sinterkit, circuits])
def test_public_classes_print_and_pickle_under_their_public_names(module):
    classes = {n: c for n in module.__all__ if isinstance(c := getattr(module, n), type)}
    assert classes
    for name, cls in classes.items():
        assert f"{cls.__module__}.{cls.__qualname__}" == f"{module.__name__}.{name}"
        assert pickle.loads(pickle.dumps(cls)) is cls
        typing.get_type_hints(cls)  # which looks up quoted annotations in the class's module


def test_the_types_that_public_calls_return_are_public():
    dem = stim.DetectorErrorModel("error(0.1) D0 L0")
    for decoder in sinterkit.sinter_decoders().values():
        compiled = decoder.compile_decoder_for_dem(dem=dem)
        assert isinstance(decoder, sinterkit.Decoder)
        assert isinstance(compiled, sinterkit.CompiledDecoder)
        report = getattr(compiled, "diagnose", compiled.decode)([[1]])
        assert {type(each).__name__ for each in (decoder, compiled, report)} <= {*sinterkit.__all__}


@pytest.mark.skipif(not HAS_RELEASED_IDS, reason=WHY_IDS_DIFFER)
def test_released_statistics_count_towards_the_budgets(in_released_study, capsys):
    stored = Path("stats.csv").read_text()
    assert main(RUN) == 0 and "The budgets are used" in capsys.readouterr().err
    assert Path("stats.csv").read_text() == stored


def test_a_run_adds_to_released_statistics_and_records(in_released_study):
    stored, config = Path("stats.csv").read_text(), Path("study.toml")
    config.write_text(config.read_text().replace("max_shots = 30", "max_shots = 31"))
    assert main(RUN) == 0
    first, second = json.loads(Path("record.json").read_text())["runs"]
    assert first == FIRST_RUN and second.keys() >= first.keys()
    added = Path("stats.csv").read_text()
    assert added.startswith(stored) and added != stored
    assert 31 in [stats.shots for stats in sinter.read_stats_from_csv_files("stats.csv")]


def test_released_statistics_are_drawn(in_released_study, capsys):
    assert main(["plot", "stats.csv", "--figures", "calibration", "--formats", "svg"]) == 0
    assert Path("calibration.svg").stat().st_size and "gaps:cascade" in capsys.readouterr().out


def test_a_released_baseline_passes(in_released_study):
    assert main(["bench", "bench.toml", "--out", "."]) == 0


@pytest.mark.skipif(not HAS_RELEASED_IDS, reason=WHY_IDS_DIFFER)
def test_released_points_are_of_revision_1_until_they_start_afresh(in_released_study, capsys):
    def warned_names():
        assert main(RUN) == 0
        return re.findall(
            r"shots of (\S+) on .* an older revision collected", capsys.readouterr().err
        )

    config, stats = Path("study.toml"), Path("stats.csv")
    assert warned_names() == ["gaps:cascade", "cascade"]
    config.write_text(config.read_text().replace("max_shots = 30", "max_shots = 31"))
    assert warned_names() == warned_names() == ["gaps:cascade", "cascade"]
    lines = stats.read_text().splitlines(keepends=True)
    stats.write_text("".join(line for line in lines if ",gaps:cascade," not in line))
    assert warned_names() == warned_names() == ["cascade"]


def test_a_study_of_0_2_with_estimates_and_gaps_opens_whole_and_resumes(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(RELEASED / "study_with_estimates", tmp_path / "study"))
    stored = {name: Path(name).read_text() for name in ("stats.csv", "estimates.jsonl")}
    rates = {
        line["strong_id"]: line["rate"]
        for line in map(json.loads, stored["estimates.jsonl"].splitlines())
    }
    opened = sinterkit.load_results(".")
    assert [row["shots"] for row in opened.rows()] == [300] * 4 and len(rates) == 2
    assert {
        row["strong_id"]: row["shot_rate"] for row in opened.rows() if row["estimated"]
    } == rates
    assert opened.filter(decoder="cascade").plot("postselection").axes

    config = Path("study.toml")
    config.write_text(config.read_text().replace("max_shots = 300", "max_shots = 301"))
    resumed = sinterkit.run_study(config, ".", workers=1)
    assert all(Path(name).read_text().startswith(text) for name, text in stored.items())
    assert [(row["shots"], row["estimated"]) for row in resumed.rows()].count((301, True)) == 2
    if HAS_RELEASED_IDS:
        assert [stats.shots for stats in sinter.read_stats_from_csv_files("stats.csv")] == [301] * 4
