"""Runs a case, and notes the software and the machine that it ran on. Linux only."""

import datetime
import importlib.metadata
import os
import platform
import re
import subprocess
import sys
import time
from pathlib import Path

from .cases import ROOT, Case, Result

_PACKAGES = [
    *["sinterkit", "stim", "sinter", "numpy", "scipy", "pymatching", "ldpc", "highspy"],
    *["distributed", "tesseract_decoder", "stimbposd", "chromobius", "relay_bp"],
]


def run(case: Case) -> tuple[Result, Result]:
    """The result and its conditions. It needs a new process, to tell which packages it used."""
    git = ["git", "-C", str(ROOT), "rev-parse", "--short", "HEAD"]
    commit = subprocess.run(git, capture_output=True, text=True).stdout.strip()
    began, busy_before = time.monotonic(), _busy_seconds()
    result = case.measurement(**case.settings)
    seconds = time.monotonic() - began
    versions = {name: importlib.metadata.version(name) for name in _PACKAGES if name in sys.modules}
    model = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    return result, {
        "date": datetime.date.today().isoformat(),
        "commit": commit,
        "versions": {"python": platform.python_version(), **versions},
        "cpu": model[1] if model else platform.machine(),
        "cores": os.cpu_count(),
        "busy_cores": round((_busy_seconds() - busy_before) / seconds, 2),
        "seconds": round(seconds, 1),
    }


def _busy_seconds() -> float:
    """The CPU time of all processes since the machine started."""
    user, nice, system = map(int, Path("/proc/stat").read_text().split()[1:4])
    return (user + nice + system) / os.sysconf("SC_CLK_TCK")
