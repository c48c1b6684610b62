"""Runs `sinterkit run` and `sinterkit decode` as a user would. Linux only."""

import contextlib
import json
import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import sinter

from ..cases import Result
from ..sources import Source, build

SINTERKIT = [sys.executable, "-m", "sinterkit"]

# A child's peak in `getrusage` starts from its parent's, so the command reports its own.
_WITH_PEAK = """
import sys
from sinterkit.cli import main
status = main(sys.argv[1:])
print(open("/proc/self/status").read())
sys.exit(status)
"""


def study(*, config: str) -> Result:
    """On one worker. It keeps each point's statistics, and the line with its last estimate."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "study.toml").write_text(config, encoding="utf-8")
        began = time.monotonic()
        command = [*SINTERKIT, "run", "study.toml", "--out", ".", "--workers", "1"]
        subprocess.run(command, cwd=folder, check=True, stdout=subprocess.DEVNULL)
        seconds = time.monotonic() - began
        stats = [
            each.to_csv_line() for each in sinter.read_stats_from_csv_files(folder / "stats.csv")
        ]
        (path := folder / "estimates.jsonl").touch()
        lines = map(json.loads, path.read_text(encoding="utf-8").splitlines())
        estimates = {line["strong_id"]: line for line in lines}
    return {"stats": stats, "estimates": list(estimates.values()), "seconds": round(seconds)}


def scripted_study(*, script: str, decoder: str) -> Result:
    """The script leaves `results`. `decoder` is the one whose revision they depend on."""
    names: dict[str, Any] = {}
    with tempfile.TemporaryDirectory() as name, contextlib.chdir(name):
        exec(script, names)
    return {"stats": [each.to_csv_line() for each in names["results"]]}


def decode_command(*, circuit: Source, decoder: str, shots: int, threads: int) -> Result:
    """The whole process, from its start."""
    with tempfile.TemporaryDirectory() as name:
        folder, built = Path(name), build(circuit)
        built.to_file(folder / "circuit.stim")
        sampler = built.compile_detector_sampler(seed=1)
        sampler.sample_write(shots, filepath=folder / "shots.b8", format="b8")
        arguments = "decode --circuit circuit.stim --in shots.b8 --out out.01 --details details.csv"
        return run_with_peak(f"{arguments} --decoder {decoder} --threads {threads}", folder)


def run_with_peak(arguments: str, folder: Path) -> Result:
    command, began = [sys.executable, "-c", _WITH_PEAK, *arguments.split()], time.perf_counter()
    done = subprocess.run(command, cwd=folder, check=True, capture_output=True, text=True)
    seconds = time.perf_counter() - began
    kilobytes = int(re.findall(r"VmHWM:\s*(\d+)", done.stdout)[0])
    return {"seconds": seconds, "megabytes": round(kilobytes / 1024)}
