"""The family `css_code`, and the files that it reads."""

import json
from pathlib import Path

import numpy as np
import pytest
import scipy.io
import scipy.sparse

from sinterkit import SinterkitError, circuits
from sinterkit.circuits.schedules.search import searched_schedule
from sinterkit.cli import main
from sinterkit.studies.config.study import read_study

# Shor's code, whose matrices differ in shape.
X_ROWS = [[0, 1, 2, 3, 4, 5], [3, 4, 5, 6, 7, 8]]
Z_ROWS = [[0, 1], [1, 2], [3, 4], [4, 5], [6, 7], [7, 8]]
HX, HZ = (np.array([np.isin(range(9), row) for row in rows]) * 1 for rows in (X_ROWS, Z_ROWS))
JSON = {"n": 9, "checks": {"X": X_ROWS, "Z": Z_ROWS}, "distance": {"d": 3}}


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def circuits_of(**keys):
    table = {"family": "css_code", "rounds": 2, "noise": "uniform", "p": 0.01, **keys}
    return list(read_study({"circuits": [table]}, needs_decoders=False).circuits.values())


def write_alist(name, matrix, padded):
    lines = [matrix.shape[::-1], [matrix.sum(axis).max() for axis in (0, 1)]]
    lines += [matrix.sum(0), matrix.sum(1)]
    for part in (matrix.T, matrix):
        lines += [[*np.flatnonzero(row) + 1, *[0] * (padded * (6 - row.sum()))] for row in part]
    Path(name).write_text("\n".join(" ".join(map(str, line)) for line in lines))


WRITERS = {
    "npy": np.save,
    "npz": np.savez_compressed,
    "sparse.npz": lambda name, h: scipy.sparse.save_npz(name, scipy.sparse.csr_matrix(h)),
    "mtx": lambda name, h: scipy.io.mmwrite(name, scipy.sparse.coo_matrix(h)),
    "dense.mtx": scipy.io.mmwrite,
    "alist": lambda name, h: write_alist(name, h, False),
    "ALIST": lambda name, h: write_alist(name, h, True),
    "dat": np.savetxt,
    "csv": lambda name, h: np.savetxt(name, h, "%d", ",", "\r\n", encoding="utf-8-sig"),
    "excel.csv": lambda name, h: np.savetxt(name, h, "%d", ";", encoding="utf-16"),
    "txt": lambda name, h: np.savetxt(name, h, "%d", "", header="a comment"),
}


@pytest.mark.parametrize("suffix", WRITERS)
def test_every_format_gives_the_same_circuit(suffix):
    WRITERS[suffix](f"x.{suffix}", HX)
    WRITERS[suffix](f"z.{suffix}", HZ)
    (found,) = circuits_of(hx=f"x.{suffix}", hz=f"z.{suffix}")
    assert found == circuits_of(hx=HX, hz=HZ)[0]
    assert found.circuit == circuits.css_memory(
        hx=HX, hz=HZ, rounds=2, noise=circuits.uniform(0.01)
    )


def test_files_with_both_matrices_are_searched_once():
    np.savez("my code.npz", H_X=HX, Hz=HZ, other=[None])
    Path("shor.json").write_text(json.dumps(JSON))
    searched_schedule.cache_clear()
    codes = ["my code.npz", "shor.json", {"code": "shor.json", "name": "mine", "distance": 2}]
    found = circuits_of(code=codes, basis=["X", "Z"], p=[0.01, 0.02])
    labels = [(each.metadata["code"], each.metadata.get("d")) for each in found]
    assert labels == 4 * [("my_code", None), ("shor", 3), ("mine", 2)]
    assert found[0].circuit == found[1].circuit and searched_schedule.cache_info().misses == 1


def test_from_a_file_to_a_figure():
    Path("shor.json").write_text(json.dumps(JSON))
    Path("a.toml").write_text(
        'decoders = "cascade"\nmax_shots = 200\nformats = "svg"\nfigures = "qubits"\n[[circuits]]\n'
        'family = "css_code_capacity"\ncode = "shor.json"\nnoise = "bit_flip"\np = 0.1'
    )
    assert main(["run", "a.toml", "--workers", "1"]) == 0
    assert "shor" in Path("results/a/qubits.svg").read_text(encoding="utf-8")


class Trap:
    def __reduce__(self):
        return Path.touch, (Path("unpickled"),)


def test_nothing_is_unpickled():
    np.savez("a.npz", hx=np.array([Trap()]), hz=HZ)
    np.save("a.npy", np.array([Trap()]))
    for keys in [{"code": "a.npz"}, {"hx": "a.npy", "hz": HZ}]:
        with pytest.raises(SinterkitError, match="Python objects"):
            circuits_of(**keys)
    assert not Path("unpickled").exists()


@pytest.mark.parametrize(
    "name, content, words",
    [
        ("a.csv", "q0,q1\n1,1", "without a header"),
        ("a.csv", "1,2", "holds '2'"),
        ("a.csv", "#DIV/0!,1\n1,1", "holds '#DIV"),
        ("a.csv", "1,,1,1,1,1,1,0,0,0", "holds ''"),
        ("a.txt", "110\n11", "Row 2 has 2"),
        ("a.txt", "", "empty"),
        ("a.npz", "PK", "damaged"),
        ("a.alist", "2 1\n1 2\n1 1\n2\n1\n1\n1", "sizes that it states"),
        ("a.mtx", "%%MatrixMarket matrix array real general\n99999 99999", "limit"),
        ("a.json", '{"n": 2, "checks": {"X": [[0, 2]], "Z": []}}', "from 0 to 1"),
        ("a.json", '{"n": 2, "checks": {"X": [[0, 0]], "Z": []}}', "different numbers"),
        ("a.json", '{"hx": []}', "needs the form"),
    ],
)
def test_bad_files_are_refused(name, content, words):
    Path(name).write_text(content)
    with pytest.raises(SinterkitError, match=f"{name}.*{words}"):
        circuits_of(**{"code": name} if name.endswith("json") else {"hx": name, "hz": HZ})


@pytest.mark.parametrize("keys", [{}, {"hx": HX}, {"code": "a.npz", "hx": HX, "hz": HZ}])
def test_it_needs_one_file_or_two_matrices(keys):
    with pytest.raises(SinterkitError, match="or else both"):
        circuits_of(**keys)
