"""The decoders as sinter's command line and its own test suite use them."""

import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import sinter

import sinterkit
import truth

SINTER = [sys.executable, "-c", "from sinter._command._main import main; main()"]


def test_sinter_collect_and_plot(tmp_path):
    for distance in (3, 5):
        circuit = truth.noisy_circuit(distance=distance, rounds=2, p=0.003)
        circuit.to_file(tmp_path / f"d={distance},r=2.stim")
    names = ["tesseract", "integer-program", "bposd", "correlated-matching", "tesseract:beam=3"]
    collect = (
        "collect --circuits d=3,r=2.stim d=5,r=2.stim --metadata_func auto --processes 1 --quiet "
        "--custom_decoders_module_function sinterkit:sinter_decoders --max_shots 300 "
        "--save_resume_filepath stats.csv --decoders vacuous"
    )
    subprocess.run([*SINTER, *collect.split(), *names], cwd=tmp_path, check=True, timeout=200)
    stats = sinter.read_stats_from_csv_files(tmp_path / "stats.csv")
    errors = dict.fromkeys([*names, "vacuous"], 0)
    for entry in stats:
        assert (entry.shots, entry.discards) == (300, 0)
        errors[entry.decoder] += entry.errors
    assert len(stats) == 12 and all(errors[name] < errors["vacuous"] / 2 for name in names)

    plot = "plot --in stats.csv --x_func m.d --group_func decoder --out figure.png"
    subprocess.run([*SINTER, *plot.split()], cwd=tmp_path, check=True, timeout=200)
    assert (tmp_path / "figure.png").read_bytes().startswith(b"\x89PNG")


def test_every_name_passes_sinters_conformance_suite(tmp_path):
    names = sinterkit.sinter_decoders()

    def run_suite(selection):
        suite = ["--pyargs", "sinter._decoding._decoding_test", "-k", selection]
        return subprocess.run(
            [sys.executable, "-m", "pytest", "-v", "-p", "no:cacheprovider", *suite],
            cwd=tmp_path,
            env={**os.environ, "SINTER_PYTEST_CUSTOM_DECODERS": "sinterkit:sinter_decoders"},
            capture_output=True,
            text=True,
            timeout=900,
        )

    # Every case comes with and without streaming, so this makes two halves of like cost.
    ours = " or ".join(names)
    with ThreadPoolExecutor(2) as pool:
        runs = list(pool.map(run_suite, [f"({ours}) and True", f"({ours}) and not True"]))
    for run in runs:
        assert run.returncode == 0, run.stdout[-5000:]
    for name in names:
        assert f"test_decode_surface_code[{name}-True] PASSED" in runs[0].stdout
        assert f"test_full_scale[{name}] PASSED" in runs[1].stdout
