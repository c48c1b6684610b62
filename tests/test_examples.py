"""The examples in docstrings and in the manual are run as they stand."""

import ast
import doctest
import functools
import importlib.util
import pkgutil
from pathlib import Path

import pytest
import sinter

import sinterkit
import truth
from manual import blocks, run_commands

ROOT = Path(__file__).parent.parent


def run_examples(text, names, title):
    examples = doctest.DocTestParser().get_doctest(text, names, title, None, 0)
    result = doctest.DocTestRunner().run(examples)
    assert not result.failed, title
    return result.attempted


def test_docstrings():
    """From the source, since doctest passes over a class that names another module as its own."""
    attempted = 0
    for found in pkgutil.walk_packages(sinterkit.__path__, "sinterkit."):
        path = Path(importlib.util.find_spec(found.name).origin)
        if path.suffix == ".py":
            names = vars(importlib.import_module(found.name))
            for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
                if isinstance(node, ast.Module | ast.ClassDef | ast.FunctionDef):
                    attempted += run_examples(ast.get_docstring(node) or "", names, found.name)
    assert attempted > 0


def test_manual():
    attempted = 0
    for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]:
        text = page.read_text(encoding="utf-8").replace("```", "")
        attempted += run_examples(text, {}, page.name)
    assert attempted > 0


@pytest.mark.parametrize("page", ["api.md", "circuits.md", "low_rates.md", "recorded_shots.md"])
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


def test_the_manuals_lines_for_qldpc():
    pytest.importorskip("qldpc", reason="it is a peer")
    names = {"sinterkit": sinterkit, "circuits": sinterkit.circuits}
    exec(blocks("circuits.md", "py")[0], names)
    sampler = names["circuit"].compile_detector_sampler(seed=1)
    shots, actual = sampler.sample(2000, separate_observables=True, bit_packed=True)
    windowed, whole = (
        decoder.compile_decoder_for_dem(
            dem=names["circuit"].detector_error_model()
        ).decode_shots_bit_packed(bit_packed_detection_event_data=shots)
        for decoder in (names["windowed"], sinterkit.Cascade())
    )
    assert (
        10
        < (windowed != actual).sum()
        <= 1.5 * (whole != actual).sum()
        < actual.any(axis=1).sum() / 4
    )
