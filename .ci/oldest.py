"""Runs the tests in a fresh environment, with every dependency at its lower bound.

Arguments go to pytest. Use the oldest Python that the project supports, which has wheels for all.
"""

import subprocess
import sys
import tempfile
import tomllib
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent


def main() -> int:
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    bounds = [*project["dependencies"], *project["optional-dependencies"]["cluster"]]
    pins = [bound.replace(">=", "==") for bound in bounds]
    with tempfile.TemporaryDirectory() as folder:
        venv.create(folder, with_pip=True)
        python = [str(Path(folder, "bin", "python")), "-m"]
        subprocess.run([*python, "pip", "install", "--quiet", f"{ROOT}[test]", *pins], check=True)
        print("Testing with", *pins, flush=True)
        return subprocess.run([*python, "pytest", *sys.argv[1:]], cwd=ROOT).returncode


if __name__ == "__main__":
    sys.exit(main())
