"""`sinterkit fit`, and the warning by which `sinterkit decode` points to it."""

import re
from pathlib import Path

import numpy as np
import pytest
import stim

import sinterkit
from manual import blocks, run_commands
from sinterkit.cli import main
from sinterkit.problem.decoding_problem import DecodingProblem
from sinterkit.recorded import decoding
from sinterkit.recorded.excerpt import Excerpt
from sinterkit.recorded.plausibility import misfit_of
from truth import noisy_circuit, random_model

START, DEVICE = noisy_circuit(p=0.002), noisy_circuit(p=0.006)
FIT = ["fit", "--circuit", "start.stim", "--in", "shots.b8"]


@pytest.fixture(autouse=True)
def in_folder_with_shots(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    START.to_file("start.stim")
    DEVICE.compile_detector_sampler(seed=1).sample_write(5000, filepath="shots.b8", format="b8")


def decoding_notes(capfd, *model, shots="shots.b8"):
    capfd.readouterr()
    assert main(["decode", *model, "--in", shots, "--out", "out.01"]) == 0
    return capfd.readouterr().err


def test_a_fit_ends_the_warning_of_decode(capfd, monkeypatch):
    assert "sinterkit fit" in decoding_notes(capfd, "--circuit", "start.stim")
    monkeypatch.setattr(decoding, "_MOST_SHOTS", 640)
    assert main([*FIT, "--out", "fitted.dem"]) == 0
    printed = capfd.readouterr()
    before, after = map(
        float, re.search(r"rates, standard errors +(\S+) +(\S+)", printed.out).groups()
    )
    assert before > 10 and after < 1.2 and "Warning" not in printed.err
    shots = stim.read_shot_data_file(path="shots.b8", format="b8", num_detectors=24)
    assert stim.DetectorErrorModel.from_file("fitted.dem") == sinterkit.fit_model(START, shots)
    assert Path("fitted_fit.png").read_bytes().startswith(b"\x89PNG")
    assert decoding_notes(capfd, "--dem", "fitted.dem") == ""


def test_measurements_are_fitted_to_standard_output(capfd):
    DEVICE.compile_sampler(seed=1).sample_write(5000, filepath="raw.r8", format="r8")
    noisy_circuit(rounds=1000, p=0.002).to_file("long.stim")
    flags = ["--in", "raw.r8", "--in_format", "r8", "--in_is_measurements"]
    assert main([*FIT, *flags, "--apply_to", "long.stim"]) == 0
    printed = capfd.readouterr()
    fitted = stim.DetectorErrorModel(printed.out)
    true = noisy_circuit(rounds=1000, p=0.006).compile_detector_sampler(seed=1).sample(200)
    assert fitted.compile_sampler(seed=1).sample(200)[0].mean() == pytest.approx(
        true.mean(), rel=0.1
    )
    assert "before" in printed.err and not list(Path().glob("*.png"))


@pytest.mark.parametrize(
    "flags, message",
    [
        (["--out", "shots.b8"], "same file"),
        (["--out", "old.dem", "--figure", "fit.txt"], "End its name in .png"),
        (["--out", "old.dem", "--in_format", "01"], "Cannot read shots.b8"),
        (["--out", "old.dem", "--apply_to", "other.stim"], "no counterpart"),
        (["--out", "missing/new.dem"], "Cannot write"),
    ],
)
def test_bad_input_changes_no_file(flags, message, capfd):
    Path("old.dem").write_text("kept")
    noisy_circuit(distance=5).to_file("other.stim")
    before = {path: path.read_bytes() for path in Path().iterdir()}
    assert main([*FIT, *flags]) == 2 and message in capfd.readouterr().err
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


@pytest.mark.parametrize("rounds, detector", [(3, 13), (5000, 39_990)])
def test_decode_names_the_detector_that_is_furthest_off(rounds, detector, capfd):
    circuit = noisy_circuit(rounds=rounds, p=0.0002)
    circuit.to_file("start.stim")
    shots = circuit.compile_detector_sampler(seed=1).sample(200)
    shots[::3, detector] ^= True
    np.packbits(shots, axis=1, bitorder="little").tofile("shots.b8")
    notes = decoding_notes(capfd, "--circuit", "start.stim")
    assert re.findall(r"D\d+", notes) == [f"D{detector}"]


@pytest.mark.property
@pytest.mark.parametrize("seed", range(20))
def test_a_model_fits_its_own_shots(seed):
    copies = " ".join(f"D{detector}" for detector in range(300))
    for dem in (random_model(seed), stim.DetectorErrorModel(f"error(0.01) {copies}")):
        sampler, excerpt = dem.compile_sampler(seed=seed), Excerpt(DecodingProblem.from_dem(dem))
        for count in (1, 7, 100, 10_000):
            assert misfit_of(excerpt, sampler.sample(count, bit_packed=True)[0]) is None


def test_the_manuals_page():
    run_commands(blocks("devices.md", "sh"))
    exec("".join(blocks("devices.md", "python")), {})
