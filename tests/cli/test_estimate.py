"""`sinterkit estimate`."""

import re
from pathlib import Path
from xml.etree import ElementTree

import pytest
import stim

from exact_rates import repetition_circuit, repetition_code
from manual import blocks, run_commands
from sinterkit.cli import main


@pytest.fixture(autouse=True)
def in_folder_with_a_circuit(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    tagged = str(repetition_circuit(5, 1e-4)).replace("X_ERROR", "X_ERROR[$\x1b[31m_flips$]")
    stim.Circuit(tagged).to_file("rep.stim")
    repetition_code(5, 1e-4)[0].to_file("rep.dem")


def rate_in(printed):
    return float(re.search(r"shot: (\S+)", printed)[1])


@pytest.mark.parametrize("workers", ["1", "2"])
def test_it_prints_the_rate_the_budget_and_the_gates(workers, capsys):
    flags = ["--workers", workers, "--figure", "budget.svg", "--precision", "0.03"]
    assert main(["estimate", "rep.stim", *flags]) == 0
    printed = capsys.readouterr().out
    assert rate_in(printed) == pytest.approx(1e-11, rel=0.05) and "\x1b" not in printed
    assert float(re.search(r"flips\$ +(\S+)", printed)[1]) == pytest.approx(3, abs=0.02)
    assert printed.count("of 3 errors") == 3 and len(re.findall(r"X\d from X_ERROR", printed)) == 9
    assert ElementTree.parse("budget.svg").getroot().tag.endswith("svg")


def test_a_model_with_post_selection(capsys):
    assert main(["estimate", "rep.dem", "--postselect", "D0-d2, 3", "--seed", "1"]) == 0
    printed = capsys.readouterr().out
    assert rate_in(printed) == pytest.approx(1e-20, rel=0.1) and "per kept shot" in printed


@pytest.mark.parametrize(
    "flags, words",
    [
        (["--postselect", "4"], "from 0 to 3"),
        (["--postselect", "2-1"], "Cannot read '2-1'"),
        (["--postselect", ""], "Cannot read ''"),
        (["--figure", "budget.doc"], "End its name"),
        (["--decoder", "cascad"], "cascade"),
    ],
)
def test_bad_input_is_refused(flags, words, capsys):
    assert main(["estimate", "rep.stim", *flags]) == 2 and words in capsys.readouterr().err


def test_the_manuals_commands():
    run_commands(blocks("low_rates.md", "sh"))
    assert Path("budget.png").exists()
