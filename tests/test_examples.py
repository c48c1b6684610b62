"""The examples in docstrings and in the manual are run as they stand."""

import doctest
import functools
import importlib
import pkgutil
from pathlib import Path

import pytest
import sinter

import sinterkit
import truth
from manual import blocks, run_commands

ROOT = Path(__file__).parent.parent


def test_docstrings():
    modules = pkgutil.walk_packages(sinterkit.__path__, "sinterkit.")
    results = [doctest.testmod(importlib.import_module(module.name)) for module in modules]
    assert sum(result.attempted for result in results) > 0
    assert sum(result.failed for result in results) == 0


def test_manual():
    attempted = 0
    for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]:
        text = page.read_text(encoding="utf-8").replace("```", "")
        examples = doctest.DocTestParser().get_doctest(text, {}, page.name, str(page), 0)
        result = doctest.DocTestRunner().run(examples)
        assert not result.failed, page.name
        attempted += result.attempted
    assert attempted > 0


@pytest.mark.parametrize("page", ["api.md", "circuits.md", "recorded_shots.md"])
def test_the_manuals_scripts(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    # Or sinter would take CPUs that are not ours.
    unpinned = functools.partial(sinter.collect, allowed_cpu_affinity_ids=[])
    monkeypatch.setattr(sinter, "collect", unpinned)
    truth.noisy_circuit().to_file("circuit.stim")
    scripts = blocks(page, "python")
    assert scripts
    exec("".join(scripts), {"__name__": "__main__"})


def test_the_manuals_comparison(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    run_commands(blocks("compare.md", "sh"))
    assert "only A right" in capsys.readouterr().out
