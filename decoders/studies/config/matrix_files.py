"""Reads check matrices from files, in the formats that people keep them in."""

import contextlib
import io
import json
import re
import zipfile
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import scipy.io
import scipy.sparse

from ...circuits.check_matrices import MAX_ONES, MAX_QUBITS, check_shape
from ...exceptions import SinterkitError
from ...files.text import read_text, reading

_MOST_BYTES = 8 * MAX_QUBITS**2 + 4096  # of the largest dense array
_COMMENT = re.compile(r"((?:%|#(?!N/A|[A-Z/0]+[!?])).*)")  # but not a spreadsheet's #REF!
_NUMPY_MARK, _ZIP_MARK = b"\x93NUMPY", b"PK"


class StoredCode(NamedTuple):
    hx: Any
    hz: Any
    distance: int | None = None
    """As the file states it."""


def read_code(path: Path) -> StoredCode:
    """A file with both matrices: a `.npz` with the arrays `hx` and `hz`, or JSON."""
    start = _start_of(path)
    with _explained(path):
        if start.startswith(_ZIP_MARK):
            return _code_of_arrays(path)
        if not start.startswith(_NUMPY_MARK) and (text := read_text(path).strip()).startswith("{"):
            return _code_of_json(json.loads(text))
        raise SinterkitError(_give_both("It is neither JSON nor a .npz file."))


def read_matrix(path: Path) -> Any:
    """The format is told by the content, except for alist, which is told by its suffix."""
    start = _start_of(path)
    text = "" if start.startswith((_NUMPY_MARK, _ZIP_MARK)) else read_text(path, _COMMENT).strip()
    with _explained(path):
        if start.startswith(_NUMPY_MARK):
            return np.load(path, mmap_mode="r", allow_pickle=False)
        if start.startswith(_ZIP_MARK):
            return _matrix_of_arrays(path)
        if text.lower().startswith("%%matrixmarket"):
            return _matrix_market(text)
        lines = [
            line for line in map(str.strip, _COMMENT.sub("", text).split("\n")) if line.strip(",;")
        ]
        if path.suffix.lower() == ".alist":
            return _alist([[int(word) for word in line.split()] for line in lines])
        return _plain_rows(lines)


def _start_of(path: Path) -> bytes:
    if "\0" in str(path):
        raise SinterkitError(f"{str(path)!r} cannot name a file. Remove its null character.")
    with reading(path), path.open("rb") as file:
        if (size := path.stat().st_size) > 2 * _MOST_BYTES:
            raise SinterkitError(f"{path} has {size:,} bytes, too many for a code. Check the path.")
        return file.read(len(_NUMPY_MARK))


@contextlib.contextmanager
def _explained(path: Path) -> Iterator[None]:
    try:
        yield
    except SinterkitError as error:
        raise SinterkitError(f"{path}: {error}") from None
    except Exception as error:  # the libraries' readers raise a dozen kinds on a damaged file
        if "pickle" in str(error) or "Python objects" in str(error):
            raise SinterkitError(
                f"{path} holds Python objects, and loading those could run code. Save dense arrays "
                "with np.savez, or each sparse matrix with scipy.sparse.save_npz."
            ) from None
        raise SinterkitError(f"{path} is damaged: {error}. Save the matrices again.") from None


def _give_both(complaint: str) -> str:
    return f'{complaint} Give two files with a matrix each as hx = "hx.mtx" and hz = "hz.mtx".'


def _array_names(path: Path) -> list[str]:
    with zipfile.ZipFile(path) as archive:
        if any(member.file_size > _MOST_BYTES for member in archive.infolist()):
            raise SinterkitError(f"It is too large for {MAX_QUBITS:,} qubits. Use a smaller code.")
        return [name.removesuffix(".npy") for name in archive.namelist()]


def _by_plain_name(names: list[str]) -> dict[str, str]:
    return {name.lower().replace("_", ""): name for name in names}


def _code_of_arrays(path: Path) -> StoredCode:
    names = _by_plain_name(_array_names(path))
    if not {"hx", "hz"} <= names.keys():
        raise SinterkitError(_give_both(f"It needs arrays hx and hz, not {[*names.values()]}."))
    with np.load(path, allow_pickle=False) as arrays:
        return StoredCode(arrays[names["hx"]], arrays[names["hz"]])


def _matrix_of_arrays(path: Path) -> Any:
    names = _array_names(path)
    if "format" in names:
        matrix: Any = scipy.sparse.load_npz(path)
        check_shape("The matrix", matrix.shape)
        if hasattr(matrix, "check_format"):
            matrix.check_format()  # SciPy trusts the indices otherwise
        return matrix
    if len(names) != 1:
        raise SinterkitError(
            f'It holds the arrays {names}, and not one. For hx and hz, write code = "{path.name}".'
        )
    with np.load(path, allow_pickle=False) as arrays:
        return arrays[names[0]]


def _code_of_json(content: Mapping[str, Any]) -> StoredCode:
    """`checks` has the qubits of each check, counted from 0."""
    checks, width, distance = content.get("checks"), content.get("n"), content.get("distance")
    if not isinstance(checks, dict) or checks.keys() != {"X", "Z"} or type(width) is not int:
        raise SinterkitError(
            'It needs the form {"n": 4, "checks": {"X": [[0, 1, 2, 3]], "Z": [[0, 1, 2, 3]]}}.'
        )
    distance = distance.get("d") if isinstance(distance, dict) else distance
    hx, hz = (_of_supports(f"the {basis} checks", checks[basis], width, 0) for basis in "XZ")
    return StoredCode(hx, hz, distance if type(distance) is int and distance > 0 else None)


def _of_supports(name: str, rows: list[list[int]], width: int, first: int) -> Any:
    check_shape("The matrix", (len(rows), width))
    matrix = scipy.sparse.lil_matrix((len(rows), width), dtype=np.uint8)
    for number, row in enumerate(rows):
        is_valid = isinstance(row, list) and all(type(each) is int for each in row)
        if not is_valid or len({q for q in row if first <= q < first + width}) != len(row):
            raise SinterkitError(
                f"Entry {number + first} of {name} must list different numbers from {first} to "
                f"{first + width - 1}. Correct it."
            )
        matrix[number, [each - first for each in row]] = 1
    return matrix


def _matrix_market(text: str) -> Any:
    content = f"{text}\n".encode()
    rows, columns, entries, layout, *_ = scipy.io.mminfo(io.BytesIO(content))
    check_shape("The matrix", (rows, columns))
    if layout == "coordinate" and entries > max(MAX_ONES, len(content)):
        raise SinterkitError(f"It claims {entries:,} entries. Correct its line of sizes.")
    return scipy.io.mmread(io.BytesIO(content))


def _alist(lines: list[list[int]]) -> Any:
    """MacKay's format: sizes, weights, then the rows of each column and the columns of each row."""
    (width, height), _, column_weights, row_weights = lines[:4]
    lists = iter([each for each in line if each] for line in lines[4:] if any(line))
    columns, rows = (
        [next(lists, []) if weight else [] for weight in weights]
        for weights in (column_weights, row_weights)
    )
    matrix = _of_supports("the rows", rows, width, 1)
    transposed = _of_supports("the columns", columns, height, 1)
    is_as_stated = list(map(len, columns + rows)) == column_weights + row_weights
    if not is_as_stated or matrix.shape != (height, width) or matrix.shape != transposed.T.shape:
        raise SinterkitError("Its lists do not have the sizes that it states. Save it again.")
    if (matrix != transposed.T).nnz:
        raise SinterkitError("Its lists of rows and of columns disagree. Save it again.")
    return matrix


def _plain_rows(lines: list[str]) -> Any:
    """Entries may stand together, or apart as in CSV or `np.savetxt`."""
    if not lines:
        raise SinterkitError("It is empty. For no checks at all, give one row of zeros.")
    rows = []
    for number, line in enumerate(lines, start=1):
        line = re.sub(r'["\[]|\],?', "", line).strip()
        words = list(line) if line.isdecimal() else re.split(r"\s*[,;]\s*|\s+", line)
        check_shape("The matrix", (len(lines), len(words)))
        if wrong := [
            word for word in set(words) if not re.fullmatch(r"[01](\.0*)?([eE]\+0+)?", word)
        ]:
            raise SinterkitError(
                f"Row {number} holds {min(wrong)[:20]!r}. Give only 0 and 1, without a header or "
                "row numbers. A file in alist format needs the suffix .alist."
            )
        rows.append(np.array([word[0] == "1" for word in words]))
        if len(words) != len(rows[0]):
            raise SinterkitError(
                f"Row {number} has {len(words)} entries, and the first {len(rows[0])}. Give each "
                "row an entry for every qubit."
            )
    return np.array(rows)
