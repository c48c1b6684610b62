"""Real runs in processes of their own, stopped in each way that happens to users."""

import contextlib
import os
import signal
import subprocess
import sys
import time

import pytest
import sinter

from sinterkit.studies.stats_file import read_stats

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="uses signals and CPU affinity")

PATIENCE = 120  # against a hang; nothing is timed
DECODERS = """
import os, pathlib, time
import numpy as np, sinter

class Probe(sinter.Decoder):
    def __init__(self, name):
        self.name = name

    def compile_decoder_for_dem(self, *, dem):
        pathlib.Path(f"{os.getpid()}.cpus").write_text(str(os.sched_getaffinity(0)))
        return self

    def decode_shots_bit_packed(self, *, bit_packed_detection_event_data):
        time.sleep(0.01)
        if self.name == "dies":
            os._exit(7)
        if self.name == "raises" and bit_packed_detection_event_data.any():
            raise KeyError("a bug")
        return np.zeros((len(bit_packed_detection_event_data), 1), dtype=np.uint8)

def decoders():
    return {name: Probe(name) for name in ("works", "dies", "raises")}
"""


@pytest.fixture
def start(tmp_path):
    (tmp_path / "probes.py").write_text(DECODERS)
    processes = []

    def start(decoder="works", shots=10**12, workers=1, program=None):
        (tmp_path / "study.toml").write_text(
            f'decoders = "{decoder}@probes:decoders"\nmax_shots = {shots}\nfigures = []\n'
            '[[circuits]]\nfamily = "surface_code"\ndistance = 3\nnoise = "uniform"\np = 0.01'
        )
        command = f"-m sinterkit run study.toml --out . --workers {workers}".split()
        process = subprocess.Popen(
            [sys.executable, *(program or command)],
            cwd=tmp_path,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            start_new_session=True,
            # A shell's background job ignores Ctrl-C, and its children inherit that.
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        )
        processes.append(process)
        return process

    yield start
    for process in processes:
        with contextlib.suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)


def finish(process):
    """The pipe stays open while any worker lives, so this also shows that none is left."""
    output, _ = process.communicate(timeout=PATIENCE)
    assert "Traceback" not in output
    return process.returncode, output


def saved_shots(folder):
    with contextlib.suppress(ValueError):
        return sum(stats.shots for stats in read_stats(folder / "stats.csv", print).values())
    return 0


def wait_until(condition):
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def test_ctrl_c_then_kill_then_a_torn_line_then_the_exact_budget(start, tmp_path):
    process = start()
    wait_until(lambda: saved_shots(tmp_path))
    os.killpg(process.pid, signal.SIGINT)
    status, output = finish(process)
    assert status == 130 and "resumes" in output and "per round" in output

    before = saved_shots(tmp_path)
    process = start()
    wait_until(lambda: saved_shots(tmp_path) > before)
    process.kill()
    finish(process)

    path = tmp_path / "stats.csv"
    kept, budget = path.read_text(), saved_shots(tmp_path) + 5000
    path.write_text(kept + kept.splitlines()[-1][:-30])
    status, output = finish(start(shots=budget))
    assert status == 0 and "half-written" in output and path.read_text().startswith(kept)
    assert [stats.shots for stats in sinter.read_stats_from_csv_files(path)] == [budget]


def test_one_of_two_workers_is_killed(start, tmp_path):
    process = start(workers=2)
    wait_until(lambda: sum(bool(path.read_text()) for path in tmp_path.glob("*.cpus")) == 2)
    workers = list(tmp_path.glob("*.cpus"))
    assert {path.read_text() for path in workers} == {str(os.sched_getaffinity(0))}
    os.kill(int(workers[0].stem), signal.SIGKILL)
    status, output = finish(process)
    assert status == 2 and "died while running works@probes:decoders (signal 9" in output


@pytest.mark.parametrize(("decoder", "cause"), [("dies", "exit code 7"), ("raises", "a bug")])
def test_a_decoder_that_fails_in_a_worker(start, decoder, cause):
    status, output = finish(start(decoder))
    assert status == 2 and cause in output and f"running {decoder}@" in output


@pytest.mark.parametrize("module", ["numpy", "scipy.sparse", "stim", "sinterkit.studies.entry"])
def test_ctrl_c_while_the_command_still_loads(module, tmp_path):
    (tmp_path / "sitecustomize.py").write_text(
        "import signal, sys\nsignal.signal(signal.SIGINT, signal.default_int_handler)\n"
        f"sys.addaudithook(lambda event, details: event == 'import' and details[0] == {module!r} "
        "and signal.raise_signal(signal.SIGINT))"
    )
    paths = os.pathsep.join([str(tmp_path), os.environ.get("PYTHONPATH", "")])
    command = [sys.executable, "-m", "sinterkit", "decoders"]
    done = subprocess.run(command, env=os.environ | {"PYTHONPATH": paths}, capture_output=True)
    assert (done.returncode, done.stderr, done.stdout) == (130, b"sinterkit: interrupted.\n", b"")


def test_the_command_resumes_a_killed_script_and_the_reverse(start, tmp_path):
    script = "import sinterkit; sinterkit.run_study('study.toml', '.', 1)"
    for program in (["-c", script], None):
        before, process = saved_shots(tmp_path), start(program=program)
        wait_until(lambda: saved_shots(tmp_path) > before)  # noqa: B023
        process.kill()
        finish(process)
    shots = saved_shots(tmp_path) + 10
    assert finish(start(shots=shots, program=["-c", script]))[0] == 0
    assert [stats.shots for stats in read_stats(tmp_path / "stats.csv", print).values()] == [shots]
