import dataclasses
import json
import math
import re
import sys
from pathlib import Path

import pytest
import sinter
import stim

import sinterkit
from manual import blocks, run_commands
from sinterkit.cli import main
from sinterkit.files.output import sole_use_of
from sinterkit.studies.config.study import read_study

# Nothing reveals the flip, so every decoder fails with its probability.
COIN = "REPEAT 4 {\nX_ERROR(%s) 0\nM 1\nDETECTOR rec[-1]\n}\nM 0\nOBSERVABLE_INCLUDE(0) rec[-1]"
COIN_STUDY = (
    'decoders = "Tesseract"\nfigures = []\nmax_shots = %d\n[[circuits]]\nfiles = "r=4.stim"'
)


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run(config):
    Path("study.toml").write_text(config)
    return main(["run", "study.toml", "--workers", "1", "--out", "out"])


def test_a_known_rate_then_more_shots_then_a_changed_circuit(capsys):
    Path("r=4.stim").write_text(COIN % 0.05)
    for shots in (50_000, 50_000, 200_000):
        assert run(COIN_STUDY % shots) == 0
        assert [stats.shots for stats in sinter.read_stats_from_csv_files("out/stats.csv")] == [
            shots
        ]
    rate = re.search(r"^tesseract +200,000 +\S+ +(\S+)", capsys.readouterr().out, re.MULTILINE)[1]
    assert math.isclose(float(rate), 0.05, rel_tol=0.04)  # sinter takes no seed; this is over 6σ

    first, _ = json.loads(Path("out/record.json").read_text())["runs"]
    assert first["versions"]["stim"] == stim.__version__
    assert first["decoders"]["tesseract"]["settings"] == dataclasses.asdict(sinterkit.Tesseract())

    Path("r=4.stim").write_text(COIN % 0.1)
    assert run(COIN_STUDY % 10) == 0
    output, notes = capsys.readouterr()
    assert "another circuit" in notes and re.search(r"^tesseract +10 ", output, re.MULTILINE)


def test_decoders_that_cannot_take_a_circuit_are_skipped(capsys):
    detectors = "".join(f"DETECTOR rec[-{back}]\n" for back in (1, 2, 3))
    Path("r=1.stim").write_text(
        f"E(0.1) X0 X1 X2\nM 0 1 2\n{detectors}OBSERVABLE_INCLUDE(0) rec[-1]"
    )
    config = 'max_shots = 500\nfigures = []\n[[circuits]]\nfiles = "r=1.stim"\ndecoders = '
    assert run(config + '"pymatching"') == 2
    assert "No decoder can take" in capsys.readouterr().err and not Path("out/record.json").exists()
    for is_finished in (False, True):
        assert run(config + '["pymatching", "correlated-matching", "cascade"]') == 0
        output, notes = capsys.readouterr()
        assert "Skipping pymatching on" in notes and "Skipping correlated-matching on" in notes
        assert "matching" not in output and re.search(r"cascade +500 +0 +< 1.4e-02", output)
        assert ("The budgets are used" in notes) == is_finished
        (only_run,) = json.loads(Path("out/record.json").read_text())["runs"]
        assert list(only_run["decoders"]) == ["cascade"] and len(only_run["skipped"]) == 2


@pytest.mark.parametrize("circuit", ["NONSENSE 0", "H 0\n" + COIN % 0.1])
def test_a_bad_circuit_stops_the_run_before_it_writes(capsys, circuit):
    Path("r=4.stim").write_text(circuit)
    assert run(COIN_STUDY % 10) == 2
    assert "r=4" in capsys.readouterr().err and not Path("out").exists()


def test_a_folder_in_use_or_not_a_folder(capsys):
    Path("r=4.stim").write_text(COIN % 0.1)
    with sole_use_of(Path("out")):
        assert run(COIN_STUDY % 10) == 2
    assert "Another run" in capsys.readouterr().err
    assert main(["run", "study.toml", "--out", "study.toml"]) == 2
    assert "Cannot write study.toml" in capsys.readouterr().err


def test_circuits_overwrites_no_other_circuit(capsys):
    Path("study.toml").write_text(blocks("studies.md", "toml")[1])
    for _ in range(2):
        assert main(["circuits", "study.toml", "--out", "out"]) == 0
    path = next(Path("out").glob("*.stim"))
    path.write_text("H 0")
    assert main(["circuits", "study.toml", "--out", "out"]) == 2
    assert "different circuit" in capsys.readouterr().err and path.read_text() == "H 0"


def test_decoders_lists_every_name_and_setting(capsys):
    assert main(["decoders"]) == 0
    output = capsys.readouterr().out
    for name, decoder in sinterkit.sinter_decoders().items():
        assert f"\n{name}: " in f"\n{output}"
        assert all(f" {field.name}=" in output for field in dataclasses.fields(decoder))
    for name, spelled_out in re.findall(r"(\S+): the same as (\S+)", output):
        assert sinterkit.decoder(name) == sinterkit.decoder(spelled_out)


def test_the_manuals_configs():
    Path("mine").mkdir()
    circuit = stim.Circuit.generated("surface_code:rotated_memory_x", distance=3, rounds=3)
    circuit.to_file("mine/a.stim")
    Path("study.toml").write_text("\n".join(blocks("studies.md", "toml")))
    assert len(read_study(Path("study.toml")).circuits) == 4 + 4 + 2


@pytest.mark.skipif(sys.platform == "win32", reason="the manual's lines are for a POSIX shell")
def test_the_manuals_commands_and_plain_sinter_agree():
    Path("study.toml").write_text(blocks("studies.md", "toml")[0])
    run_commands(block for block in blocks("studies.md", "sh") if "quick.toml" not in block)
    ours, plain = (
        {stats.strong_id for stats in sinter.read_stats_from_csv_files(name)}
        for name in ("results/study/stats.csv", "stats.csv")
    )
    assert ours == plain and len(ours) == 8
    for name in ("figures/threshold.pdf", "results/study/time.svg"):
        assert Path(name).stat().st_size
