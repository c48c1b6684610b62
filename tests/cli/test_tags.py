"""Every command gives the same result with a misleading tag on every instruction."""

from pathlib import Path

import pytest
import stim

from sinterkit import DecodingProblem, circuits, load_results, run_study
from sinterkit.cli import main

PLAIN = circuits.surface_code(distance=3, rounds=4, noise=circuits.uniform(0.01))
TAG = "a D1 D2 D3 ^ L0 X0 Z1 (0.5) rec[-1] # } repeat 9 {\nerror(0.4) D0"


def tagged(circuit):
    result = stim.Circuit()
    for each in circuit:
        if isinstance(each, stim.CircuitRepeatBlock):
            result.append(
                stim.CircuitRepeatBlock(each.repeat_count, tagged(each.body_copy()), tag=TAG)
            )
        else:
            result.append(each.name, each.targets_copy(), each.gate_args_copy(), tag=TAG)
    return result


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    PLAIN.compile_sampler(seed=1).sample_write(300, filepath="measured", format="b8")
    PLAIN.compile_detector_sampler(seed=1).sample_write(3000, filepath="events", format="b8")


@pytest.mark.parametrize(
    "command, lines, words",
    [
        (
            "decode --circuit c.stim --in measured --in_is_measurements --out o.b8",
            1,
            "failures=",
        ),
        ("distance c.stim --seed 1", 1, "The distance is 3"),
        ("estimate c.stim --seed 1 --decoder pymatching", 1, "per shot"),
        ("audit c.stim --max_failures 20 --seed 1", 0, "avoidable"),
        ("fit --circuit c.stim --in events --out o.dem", 0, ""),
        ("compare c.stim --decoders pymatching cascade --shots 300 --seed 1", 0, "only A right"),
    ],
)
def test_a_command(command, lines, words, capfd):
    results = []
    for circuit in (PLAIN, tagged(PLAIN)):
        circuit.to_file("c.stim")
        assert main(command.split()) == 0
        printed = capfd.readouterr().out
        assert words in printed
        results.append(printed.splitlines()[:lines])
        for path in Path().glob("o.*"):
            if path.suffix == ".dem":
                problem = DecodingProblem.from_dem(stim.DetectorErrorModel.from_file(path))
                results[-1].append(
                    pytest.approx(sorted(problem.probabilities), rel=1e-3)
                    if results[1:]
                    else sorted(problem.probabilities)
                )
            else:
                results[-1] += path.read_bytes()
            path.unlink()
    assert results[0] == results[1]


def test_a_study_and_its_noise():
    noiseless, noise = PLAIN.without_noise(), circuits.si1000(0.003)
    assert (
        noise.apply(tagged(noiseless)).without_tags().flattened()
        == noise.apply(noiseless).flattened()
    )
    table = {"circuit": tagged(PLAIN), "rounds": 4}
    config = {"decoders": ["pymatching", "cascade"], "figures": [], "circuits": [table]}
    for shots in (500, 1000):
        run_study(config | {"max_shots": shots}, ".", 1)
    rows = load_results(".").rows()
    assert [(row["shots"], row["q"], row["k"]) for row in rows] == [(1000, 17, 1)] * 2
    assert all(50 < row["errors"] < 300 for row in rows)
