import re

import pytest

import truth
from sinterkit.cli import main

CIRCUIT = truth.noisy_circuit(p=0.01)


def run(capsys, path, *options):
    status = main(["audit", str(path), "--seed", "1", "--max_failures", "30", *options])
    return status, *capsys.readouterr()


@pytest.fixture
def path(tmp_path):
    CIRCUIT.to_file(tmp_path / "circuit.stim")
    return tmp_path / "circuit.stim"


def test_each_decoder_gets_a_row_and_a_sentence(capsys, path):
    status, output, _ = run(capsys, path, "--decoders", "cascade", "integer-program")
    assert status == 0 and re.search(r"^integer-program +[\d,]+ +30 +0 +0 ", output, re.MULTILINE)
    assert re.search(r"^cascade: In \d of 30 failures .* the code's\.$", output, re.MULTILINE)


def test_it_reads_an_error_model(capsys, tmp_path):
    CIRCUIT.detector_error_model().to_file(tmp_path / "model.dem")
    status, output, _ = run(capsys, tmp_path / "model.dem")
    assert status == 0 and " of 30 failures" in output


@pytest.mark.parametrize("name", ["frontier", "pymatching"])
def test_a_decoder_without_corrections_is_refused_before_any_work(capsys, path, name):
    status, output, errors = run(capsys, path, "--decoders", "cascade", name)
    assert (status, output) == (2, "") and name in errors and "sinterkit compare" in errors


def test_a_decoder_that_refuses_the_model_is_skipped(capsys, tmp_path):
    (tmp_path / "model.dem").write_text(
        "".join(
            f"error(0.1) {targets}\n"
            for targets in ("D0 D1 D2", "D0 D1 D3", "D0 D2 D3", "D1 D2 D3", "D0 D1 D2 D3 L0")
        )
    )
    status, output, _ = run(capsys, tmp_path / "model.dem", "--decoders", "libra", "tesseract")
    assert status == 0 and "tesseract: In 0 of 30" in output
