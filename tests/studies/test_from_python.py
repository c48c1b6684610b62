"""`run_study`, `load_results` and `Results`, on circuits whose rates are known exactly."""

import hashlib
import json
import re
import tomllib
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
import sinter
import stim
from matplotlib.figure import Figure

import sinterkit
from sinterkit import SinterkitError, load_results, run_study
from sinterkit.cli import main

TOML = """
decoders = ["cascade"]
max_shots = 500
figures = []
[[circuits]]
family = "surface_code"
distance = [2, 3]
noise = "uniform"
p = 0.01
"""


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def three_bits(p, observable=0):
    """A repetition code. Its first detector has the coordinate 1."""
    return stim.Circuit(f"""
        X_ERROR({p}) 0 1 2
        M 0 1 2
        DETECTOR(1) rec[-3] rec[-2]
        DETECTOR(0) rec[-2] rec[-1]
        OBSERVABLE_INCLUDE({observable}) rec[-1]
    """)


def config(*tables, **keys):
    tables = [{"rounds": 1} | table for table in tables]
    return {"decoders": "cascade", "max_shots": 40_000, "figures": [], "circuits": tables} | keys


def stats(errors, shots=10**6, name="", **metadata):
    return sinter.TaskStats(name + str(metadata), "any", metadata, shots, errors, seconds=1)


def test_the_command_and_the_function_resume_each_other(capsys):
    Path("a.toml").write_text(TOML)
    assert main(["run", "a.toml", "--workers", "1"]) == 0
    table, first = capsys.readouterr().out, load_results("results/a")
    assert repr(run_study(tomllib.loads(TOML), "results/a", 1)).split() == table.split()
    more = run_study(tomllib.loads(TOML) | {"max_shots": 800}, "results/a", 1)
    assert [(each.strong_id, each.shots) for each in more] == [(s.strong_id, 800) for s in first]
    capsys.readouterr()
    assert main(["run", "a.toml"]) == 0 and capsys.readouterr().out.split() == repr(more).split()


def test_post_selection_by_every_rule_sampled_and_estimated():
    rules = [[0], "D0", np.array([True, False]), "coords[0] == 1", lambda index, m, c: index == 0]
    tables = [
        {"circuit": three_bits(0.2), "postselect": rule, "metadata": {"rule": number}}
        for number, rule in enumerate(rules)
    ]
    rare = {"rare_events": True, "rare_precision": 0.1}
    tables += [
        # Only a shot that fires nothing has a gap above 10 dB.
        {"circuit": three_bits(0.2), "least_gap_db": 10},
        {"circuit": three_bits(1e-4), "least_gap_db": 60, "metadata": {"p": 1e-4}} | rare,
        {"circuit": three_bits(1e-4), "postselect": "all", "metadata": {"p": 1e-4}} | rare,
    ]
    decoders = [sinterkit.Cascade()]
    results = run_study(config(*tables, decoders=decoders), workers=1)
    *masked, by_gap, rare_by_gap, rare_masked = results.rows()
    for row in masked:
        assert row["discard_rate"] == pytest.approx(0.32, abs=0.012)
        assert row["rate"] == pytest.approx(0.04 / 0.68, rel=0.12)
    assert by_gap["discard_rate"] == pytest.approx(0.48, abs=0.012)
    assert by_gap["rate"] == pytest.approx(0.008 / 0.52, rel=0.25)
    for row in (rare_by_gap, rare_masked):
        assert row["estimated"] and row["rate"] == pytest.approx(1e-12, rel=0.2)
    assert "discarded" in repr(results) and len(load_results("results/study").filter(p=1e-4)) == 2


def test_the_post_selection_figure_starts_at_what_the_mask_discards():
    table = {"circuit": three_bits(0.2), "postselect": [0]}
    (axes,) = run_study(config(table, gaps=True), workers=1).plot("postselection").axes
    assert min(axes.lines[0].get_xdata()) == pytest.approx(0.32, abs=0.012)


def test_units_and_each_observables_own_rate():
    circuit = stim.Circuit(
        "X_ERROR(0.1) 0\nX_ERROR(0.3) 1\nM 0 1\nOBSERVABLE_INCLUDE(0) rec[-2]\n"
        "OBSERVABLE_INCLUDE(7) rec[-1]"
    )
    results = run_study(config({"circuit": circuit, "rounds": 2}, each_observable=True), workers=1)
    rates = {row["observable"]: row["rate"] for row in results.by_observable().per("shot").rows()}
    assert rates == pytest.approx({0: 0.1, 7: 0.3}, abs=0.012) and results.rows()[0]["k"] == 2
    # Two observables that each flip in a round with probability 0.1.
    known = sinterkit.Results([stats(round(1e6 * (1 - 0.82**2)), r=2, k=2)])
    for unit, rate in {"shot": 1 - 0.82**2, "round": 0.19, "logical_qubit_round": 0.1}.items():
        assert known.per(unit).rows()[0]["rate"] == pytest.approx(rate)


def respelled(dem, digits):
    """As Stim prints it on another system."""
    numbers = iter(each.args_copy()[0] for each in dem if each.type == "error")
    return re.sub(r"(?<=error\()[^)]*", lambda _: f"{next(numbers):.{digits}g}", str(dem))


@pytest.mark.parametrize("digits, observable", [(16, 0), (19, 0), (34, 0), (19, 5)])
def test_points_stored_by_another_system_or_under_the_old_k_resume(digits, observable):
    circuit, metadata = three_bits(0.123, observable), {"c": "custom", "r": 1, "q": 3, "k": 1}
    dem = circuit.detector_error_model(decompose_errors=True)
    task = sinter.Task(
        circuit=circuit, detector_error_model=dem, decoder="cascade", json_metadata=metadata
    )
    old_metadata = metadata | {"k": observable + 1}
    old = task.strong_id_value() | {
        "decoder_error_model": respelled(dem, digits),
        "json_metadata": old_metadata,
    }
    old_id = hashlib.sha256(json.dumps(old).encode()).hexdigest()
    line = sinter.TaskStats(
        old_id, "cascade", old_metadata, shots=39_990, errors=39_000
    ).to_csv_line()
    Path("stats.csv").write_text(f"{sinter.CSV_HEADER}\n{line}\n")
    (found,) = run_study(config({"circuit": circuit}), ".", 1)
    assert (found.strong_id, found.shots, found.json_metadata) == (
        task.strong_id(),
        40_000,
        metadata,
    )
    assert found.errors >= 39_000 and [each.shots for each in load_results(".")] == [40_000]


@pytest.mark.parametrize(
    "table, keys, words",
    [
        ({}, {"max_shot": 5}, "Did you mean 'max_shots'"),
        ({}, {"max_shots": "5"}, "without quotes"),
        ({}, {"decoders": [print]}, "decoder"),
        ({"circuit": "M 0"}, {}, "Expected one stim.Circuit"),
        ({"postselect": [True]}, {}, "mask has 1 entries"),
        ({"postselect": [2]}, {}, "no detector 2"),
        ({"postselect": np.ones(1, np.uint8)}, {}, "packed"),
        ({"postselect": "coords[3] > 0"}, {}, "test len"),
        ({"postselect": "len(open('x'))"}, {}, "Cannot use"),
    ],
)
def test_a_wrong_dict_is_refused_before_anything_is_written(table, keys, words):
    with pytest.raises(SinterkitError, match=words):
        run_study(config({"circuit": three_bits(0.1)} | table, **keys))
    assert not list(Path().iterdir())


def test_it_draws_into_the_users_axes_and_extrapolates_only_if_asked():
    results = sinterkit.Results(stats(10 ** (7 - d // 2 - 2), d=d, q=d * d, r=1) for d in (3, 5))
    figure = Figure()
    mine, other = figure.subplots(1, 2)
    assert results.filter(d=[3, 5]).plot(ax=mine) is figure and mine.lines and not other.lines
    lines = [sinter.CSV_HEADER, *(each.to_csv_line() for each in results), ""]
    Path("stats.csv").write_text("\n".join(lines))
    assert "extrapolated" in repr(load_results(".", target_rate=1e-12))
    assert not re.search(r"about \d", repr(results))


def test_text_stays_text_in_tables_and_figures(capsys):
    nasty = stats(5, c="a\x1b[31m<b>\x00$x^$", q=9, r=1, **{"k\x07": "\x9b"})
    Path("stats.csv").write_text(f"{sinter.CSV_HEADER}\n{nasty.to_csv_line()}\n")
    assert main(["plot", "stats.csv", "--figures", "qubits"]) == 0
    assert "".join(capsys.readouterr()).replace("\n", "").isprintable()
    assert r"a\x1b[31m<b>" in "".join(ElementTree.parse("qubits.svg").getroot().itertext())
    assert "<b>" not in load_results(".")._repr_html_()
    pdf = Path("qubits.pdf").read_bytes()
    assert b"/FontFile2" in pdf and b"/Type3" not in pdf


def test_a_file_named_like_a_formula():
    three_bits(0.1).to_file("=SUM(A1).stim")
    (found,) = run_study(config({"files": "=SUM(A1).stim"}, max_shots=10), ".", 1)
    assert found.json_metadata["c"] == "_sum_a1_" and "=" not in Path("stats.csv").read_text()
