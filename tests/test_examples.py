"""The examples in docstrings and in the manual are run as they stand."""

import doctest
import importlib
import pkgutil
from pathlib import Path

import sinterkit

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
