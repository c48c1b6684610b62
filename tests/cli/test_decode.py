"""`sinterkit decode`, on files that Stim's own command writes."""

import csv
import os
import re
import subprocess
import sys
import threading
from pathlib import Path

import numpy as np
import pymatching
import pytest
import stim

import sinterkit
from manual import blocks, run_commands
from sinterkit.cli import main
from sinterkit.interface.compiled import CompiledDecoder
from sinterkit.problem import limits
from sinterkit.recorded import reading
from truth import noisy_circuit

FORMATS = ["01", "b8", "r8", "ptb64", "hits", "dets"]
APPENDED = "--in_includes_appended_observables"
SHOTS = 128
# 279 detectors: more than one run of r8, and the two observables straddle a byte.
CIRCUIT = noisy_circuit("repetition_code:memory", distance=4, rounds=92, p=0.01) + stim.Circuit(
    "OBSERVABLE_INCLUDE(1) rec[-2]"
)
DEM = CIRCUIT.detector_error_model(decompose_errors=True)
# Each shot's prediction is its first detector. The third can never fire.
SMALL = "error(0.1) D0 L0\nerror(0.1) D1\ndetector D2\n"
posix_only = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX files and a shell")


@pytest.fixture(autouse=True)
def in_folder_with_models(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    CIRCUIT.to_file("big.stim")
    DEM.to_file("big.dem")
    Path("small.dem").write_text(SMALL)
    Path("out").write_text("good")


def detect(out_format, *flags, circuit="big.stim", shots=SHOTS):
    arguments = ["detect", "--in", circuit, "--shots", str(shots), "--seed", "1", "--out", "in"]
    assert not stim.main(command_line_args=[*arguments, "--out_format", out_format, *flags])


def decode(in_format, *flags, model=("--dem", "small.dem")):
    files = ["--in", "in", "--in_format", in_format, "--out", "out"]
    return main(["decode", *model, *files, "--decoder", "frontier:max_states=16", *flags])


def read(path, data_format, **sizes):
    return stim.read_shot_data_file(path=path, format=data_format, **sizes)


def is_untouched():
    return Path("out").read_text() == "good" and not list(Path().glob(".*"))


@pytest.mark.parametrize("name", FORMATS)
@pytest.mark.parametrize("appended", [False, True])
def test_every_format_gives_the_answers_of_the_python_call(name, appended, capfd, monkeypatch):
    monkeypatch.setattr(reading, "_BLOCK_BYTES", 1001)  # so that records span blocks
    monkeypatch.setattr(reading, "_BITS_PER_PIECE", 6000)
    detect(name, *(["--append_observables"] if appended or name == "dets" else []))
    has_truth = appended or name == "dets"
    bits = read("in", name, num_detectors=279, num_observables=2 * has_truth)
    compiled = sinterkit.Frontier(max_states=16).compile_decoder_for_dem(dem=DEM)
    expected = compiled.decode(bits[:, :279]).observables
    truth, flags = bits[:, 279:], [APPENDED]
    if not appended:
        truth, flags = expected[::-1], ["--obs_in", "obs", "--obs-in-format", name]
        stim.write_shot_data_file(data=truth, path="obs", format=name, num_observables=2)
    assert decode(name, "--out_format", name, *flags, model=("--circuit", "big.stim")) == 0
    assert np.array_equal(read("out", name, num_observables=2), expected)
    failures = (expected != truth).any(axis=1).sum()
    assert capfd.readouterr() == (f"shots={SHOTS} failures={failures} gave_up=0 impossible=0\n", "")


def test_correlated_matching_agrees_with_pymatchings_command():
    circuit = noisy_circuit(distance=3, p=0.008)
    circuit.to_file("c.stim")
    circuit.detector_error_model(decompose_errors=True).to_file("c.dem")
    detect("b8", circuit="c.stim", shots=3000)
    files = ["--dem", "c.dem", "--in", "in", "--out"]
    pymatching.cli(command_line_args=["predict", *files, "theirs", "--enable_correlations"])
    assert main(["decode", *files, "out", "--decoder", "correlated-matching"]) == 0
    ours, theirs = (read(name, "01", num_observables=1) for name in ("out", "theirs"))
    assert ours.shape == (3000, 1) and (ours != theirs).sum() <= 3


def test_details_and_an_impossible_shot(capfd):
    Path("in").write_text("100\n" * 99 + "101\n110\n")
    Path("obs").write_text("1\n" * 100 + "0\n")
    assert decode("01", "--obs_in", "obs", "--details", "d.csv", "--decoder", "tesseract") == 0
    assert Path("out").read_text() == "1\n" * 99 + "0\n1\n"
    with open("d.csv", newline="") as file:
        rows = list(csv.reader(file))
    assert rows[0] == ["shot", "status", "weight", "gap", "failed"] and len(rows) == 102
    assert rows[-3:] == [
        ["98", "SOLVED", f"{np.log(9):.6f}", "nan", "0"],
        ["99", "IMPOSSIBLE", "nan", "nan", "1"],
        ["100", "SOLVED", f"{np.log(81):.6f}", "nan", "1"],
    ]
    output, notes = capfd.readouterr()
    assert output == "shots=101 failures=2 gave_up=0 impossible=1\n" and "shot 99" in notes


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("01", "110\n000\n100\n"),
        ("01", " 110 \n000\n100"),
        ("01", "110\n000\n100\n\n \n"),
        ("hits", "0, 1\n\n0\n"),
        ("dets", "shot L0 D0  D1 \nshot\n\nshot D0\n"),
    ],
)
@pytest.mark.parametrize(
    ("encoding", "newline"), [("utf-8", "\r"), ("utf-8-sig", "\r\n"), ("utf-16", "\r\n")]
)
def test_text_as_people_and_windows_save_it(name, text, encoding, newline, monkeypatch):
    monkeypatch.setattr(reading, "_BLOCK_BYTES", 5)
    Path("in").write_text(text, encoding=encoding, newline=newline)
    assert decode(name) == 0 and Path("out").read_text() == "1\n0\n1\n"


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("01", b"", "no shots"),
        ("01", b"100\n10", "line 2, expected 3 bits, found 2"),
        ("01", b"100\n\n100\n", "line 2, expected 3 bits, found 0"),
        ("01", b"1000\n", "expected 3 bits, found 4.*appended"),
        ("01", b"1,0\n", "expected 3 zeros and ones, found ',0'"),
        ("01", b"0" * 600_000, "expected a line end"),
        ("b8", b"\1\x09", "shot 2, expected 3 bits, found at least 4"),
        ("b8", b"100\n", "found text"),
        ("ptb64", bytes(47), "expected 24 bytes, found 23, as the file ends after 47"),
        ("r8", b"\3\1", "shot 2, expected 3 bits and an end mark, but the file ends after 2"),
        ("r8", b"\3\4", "shot 2, expected 3 bits, found at least 4"),
        ("r8", b"\xff", "expected 3 bits, found at least 255"),
        ("hits", b"\n0,3\n", "line 2, expected numbers under 3, found 3"),
        ("hits", b"000\n001\n", "line 1, expected numbers such as"),
        ("hits", b"0 1\n", "expected numbers such as"),
        ("hits", b"9" * 30 + b"\n", "expected numbers such as"),
        ("hits", b"0\n1", "line 2, expected a line end"),
        ("dets", b"shot\n\nshot D3\n", "line 3, expected at most D2, found D3"),
        ("dets", b"shot M0\n", "found 'shot M0'"),
        ("dets", b"shot D0\nshot", "line 2, expected a line end"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_a_bad_file_is_refused_and_the_old_output_kept(name, content, message, capfd):
    Path("in").write_bytes(content)
    assert decode(name, "--details", "d.csv") == 2
    assert re.search(message, capfd.readouterr().err)
    assert is_untouched() and not Path("d.csv").exists()


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--obs_in obs", "of 2 shots, as in in, but found 3 in obs"),
        ("--out_format ptb64", "multiples of 64 shots, and there are 2"),
        ("--out ./in", "--in and --out are the same file"),
        ("--details small.dem", "--dem and --details are the same file"),
        ("--out new --details ./new", "--out and --details are the same file"),
        ("--in - --obs_in -", "same standard stream"),
        ("--details missing/d.csv", "Cannot write missing/d.csv.*--details"),
        ("--details .", "Cannot write"),
        ("--in missing", "Cannot read missing"),
        ("--dem big.stim", "not a detector error model"),
        ("--decoder frontyer", "Did you mean 'frontier'"),
    ],
)
def test_bad_flags(flags, message, capfd):
    Path("in").write_text("100\n000\n")
    Path("obs").write_text("1\n0\n0\n")
    assert decode("01", *flags.split()) == 2
    assert re.search(message, capfd.readouterr().err) and is_untouched()


@pytest.mark.parametrize(
    ("written", "rounds", "flags", "warning"),
    [
        ("b8", 5, [], None),
        ("b8 --append_observables", 5, [APPENDED], None),
        ("b8 --prepend_observables", 5, [APPENDED], "do not look like"),
        ("ptb64", 5, [], "fire together only"),
        ("hits", 3, ["--in_format", "hits"], "40 detectors, but only the first 24 fire"),
        ("hits", 5, ["--in_format", "hits", APPENDED], "no true observable is flipped"),
    ],
)
def test_mistakes_that_leave_every_size_right(written, rounds, flags, warning, capfd):
    noisy_circuit(rounds=5, p=0.001).to_file("model.stim")
    noisy_circuit(rounds=rounds, p=0.008).to_file("real.stim")  # other noise is no mistake
    detect(*written.split(), circuit="real.stim", shots=1280)
    capfd.readouterr()
    assert decode("b8", *flags, "--decoder", "frontier", model=("--circuit", "model.stim")) == 0
    notes = capfd.readouterr().err
    assert warning in notes if warning else notes.count("Warning") == 1 and "sinterkit fit" in notes


def test_models_without_detectors_or_observables(capfd):
    Path("small.dem").write_text("error(0.9) L0")
    Path("in").write_text("\n\n")
    assert decode("01") == 0 and Path("out").read_text() == "1\n1\n"
    assert decode("b8") == 2 and "cannot be counted" in capfd.readouterr().err
    Path("small.dem").write_text("error(0.1) D0")
    assert decode("hits") == 0 and Path("out").read_text() == "\n\n"
    assert decode("hits", APPENDED) == 2 and "no observable" in capfd.readouterr().err


def test_a_circuit_whose_model_does_not_decompose(capfd):
    detectors = "".join(f"DETECTOR rec[-{back}]\n" for back in (1, 2, 3))
    Path("c.stim").write_text(f"E(0.1) X0 X1 X2\nM 0 1 2\n{detectors}OBSERVABLE_INCLUDE(0) rec[-1]")
    Path("in").write_text("111\n000\n")
    assert decode("01", "--decoder", "correlated-matching", model=("--circuit", "c.stim")) == 2
    assert "Matching cannot decode" in capfd.readouterr().err and is_untouched()
    assert decode("01", model=("--circuit", "c.stim")) == 0 and Path("out").read_text() == "1\n0\n"


def test_ctrl_c_keeps_the_old_output(capfd, monkeypatch):
    predict = CompiledDecoder.predict_packed

    def interrupted_in_the_second_batch(self, shots):
        if len(shots) < 64:
            raise KeyboardInterrupt
        return predict(self, shots)

    monkeypatch.setattr(CompiledDecoder, "predict_packed", interrupted_in_the_second_batch)
    Path("in").write_text("100\n" * 70)
    assert decode("01") == 130 and "shots=64" in capfd.readouterr().err and is_untouched()


def test_a_scratch_file_that_stim_could_not_fill(capfd, monkeypatch):
    monkeypatch.setattr(stim, "write_shot_data_file", lambda path, **_: path.write_text("1\n"))
    Path("in").write_text("100\n100\n")
    assert decode("01") == 2 and "TMPDIR" in capfd.readouterr().err and is_untouched()


@posix_only
@pytest.mark.parametrize(
    ("last_line", "message"), [("10", "line 5,001"), ("100", "of 5,001 shots.*found 5,000")]
)
def test_a_late_fault_in_a_pipe_keeps_the_old_output(last_line, message, capfd, monkeypatch):
    monkeypatch.setattr(reading, "_BLOCK_BYTES", 100)
    monkeypatch.setattr("sinterkit.recorded.decoding._MOST_SHOTS", 1024)
    os.mkfifo("in")
    Path("obs").write_text("1\n" * 5000)
    content = "100\n" * 5000 + last_line
    threading.Thread(target=Path("in").write_text, args=[content], daemon=True).start()
    assert decode("01", "--obs_in", "obs") == 2
    assert re.search(message, capfd.readouterr().err) and is_untouched()


@posix_only
def test_links_modes_and_pipes_stay_what_they_are(capfd):
    Path("in").write_text("100\n")
    Path("link").symlink_to("out")
    Path("out").chmod(0o600)
    os.mkfifo("pipe")
    with open(os.open("pipe", os.O_RDONLY | os.O_NONBLOCK)) as pipe:
        assert decode("01", "--out", "link", "--details", "pipe") == 0
        assert pipe.read() == "shot,status,weight,gap\n0,SOLVED,nan,inf\n"
    assert Path("link").is_symlink() and Path("out").read_text() == "1\n"
    assert Path("out").stat().st_mode & 0o777 == 0o600
    capfd.readouterr()
    assert decode("01", "--out", "/dev/stdout") == 0
    assert capfd.readouterr() == ("1\n", "shots=1 gave_up=0 impossible=0\n")


@posix_only
def test_standard_streams_and_a_reader_that_leaves():
    command = [sys.executable, "-m", "sinterkit", "decode", "--dem", "small.dem"]
    Path("in").write_bytes(b"\1\2" * 100_000)
    Path("small.dem").write_text(SMALL.replace("0.1", "0.49"))  # which fits those shots
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with (
        open("in", "rb") as shots,
        subprocess.Popen([*command, "--decoder", "frontier"], stdin=shots, **pipes) as process,
    ):
        assert process.stdout.read(4) == b"1\n0\n"
        process.stdout.close()
        assert process.stderr.read() == b"" and process.wait() == 141


@posix_only
def test_the_manuals_commands():
    run_commands(blocks("recorded_shots.md", "sh"))
    assert len(Path("details.csv").read_text().splitlines()) == 1001
    assert Path("calibration.png").stat().st_size


@pytest.mark.parametrize(("detectors", "shot"), [(10, b"\n"), (21, b"\n\n"), (59, b"0\n")])
def test_r8_that_looks_like_text(detectors, shot, capfd):
    Path("small.dem").write_text("".join(f"error(0.1) D{d} L0\n" for d in range(detectors)))
    Path("in").write_bytes(shot * 5)
    assert decode("r8") == 0 and Path("out").read_text() == f"{len(shot) - 1}\n" * 5
    Path("in").write_text(("0" * detectors + "\n") * 5)
    assert decode("r8") == 2 and "found text" in capfd.readouterr().err


def test_a_long_experiment_is_not_unrolled(capfd, monkeypatch):
    monkeypatch.setattr(limits, "MAX_INSTRUCTIONS", 500_000)
    circuit = noisy_circuit(rounds=20_000, p=0.0002)
    circuit.to_file("long.stim")
    shots = circuit.compile_detector_sampler(seed=1).sample(20)
    arguments = ["decode", "--circuit", "long.stim", "--in", "long.01", "--in_format", "01"]
    arguments += ["--out", "answers.01", "--out_format", "01"]
    stim.write_shot_data_file(data=shots, path="long.01", format="01", num_detectors=shots.shape[1])
    assert main(arguments) == 0 and "fire" not in capfd.readouterr().err
    dem = circuit.detector_error_model(decompose_errors=True)
    expected = sinterkit.Cascade().compile_decoder_for_dem(dem=dem).decode(shots).observables
    assert (read("answers.01", "01", num_observables=1) == expected).all()

    assert main([*arguments, "--decoder", "tesseract"]) == 2
    assert "too large" in capfd.readouterr().err
    shots[:, 4000:] = False
    stim.write_shot_data_file(data=shots, path="long.01", format="01", num_detectors=shots.shape[1])
    assert main(arguments) == 0 and "the model has 160,000 detectors" in capfd.readouterr().err


def test_an_endless_loop_is_refused_before_any_shot_is_read(capfd):
    Path("endless.dem").write_text(f"repeat {10**15} {{\nerror(0.1) D0 L0\nshift_detectors 1\n}}")
    Path("in").write_bytes(b"\0")
    assert decode("b8", model=("--dem", "endless.dem")) == 2
    assert "too large" in capfd.readouterr().err and is_untouched()
