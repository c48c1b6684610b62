"""The manual's measured figures are those of the stored results."""

import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent


def publish(root, *options):
    script = ROOT / "benchmark_configs" / "scripts" / "publish.py"
    command = [sys.executable, script, "--root", root, *options]
    return subprocess.run(command, capture_output=True, text=True)


@pytest.fixture
def copy(tmp_path):
    shutil.copytree(ROOT / "docs", tmp_path / "docs")
    shutil.copy(ROOT / "README.md", tmp_path)
    return tmp_path


def test_the_readme_and_the_manual_agree_with_the_results():
    checked = publish(ROOT, "--check")
    assert checked.returncode == 0, checked.stderr


def test_a_changed_headline_is_caught_and_one_command_makes_everything_again(copy):
    readme, pictures = copy / "README.md", sorted(copy.glob("docs/figures/*"))
    text = readme.read_text(encoding="utf-8")
    readme.write_text(re.sub("(<!--cascade-ratio-->)", r"\g<1>9", text), encoding="utf-8")
    for picture in pictures:
        picture.unlink()
    checked = publish(copy, "--check")
    assert checked.returncode == 1
    assert "disagree with README.md." in checked.stderr

    assert publish(copy).returncode == 0
    assert readme.read_text(encoding="utf-8") == text
    assert pictures == sorted(copy.glob("docs/figures/*"))
