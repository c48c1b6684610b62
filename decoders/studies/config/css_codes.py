"""Reads the codes of the families `css_code` and `css_code_capacity`."""

import hashlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from ...circuits.check_matrices import CheckMatrices, checked_matrices
from ...exceptions import SinterkitError
from .matrix_files import read_code, read_matrix
from .study_circuit import as_label, label
from .table import Table, count, text, usual_spelling

CODE_KEYS = ("hx", "hz", "name", "distance")


class NamedCode(NamedTuple):
    matrices: CheckMatrices
    name: str
    distance: int | None


def css_codes(table: Table, folder: Path) -> list[NamedCode]:
    """One code may stand in the table itself. Several stand in a list under `code`."""
    if "code" not in table or any(key in table for key in CODE_KEYS):
        return [_code(table, folder)]

    def read(value: object) -> NamedCode:
        own = Table(value if isinstance(value, Mapping) else {"code": value}, "your own code")
        own.allow_only(["code", *CODE_KEYS])
        return _code(own, folder)

    return table.many("code", read)


def _code(table: Table, folder: Path) -> NamedCode:
    def path_of(value: object) -> Path:
        given = text(value)
        return folder / (given if (folder / given).exists() else usual_spelling(given))

    def matrix(value: object) -> Any:
        return read_matrix(path_of(value)) if isinstance(value, str) else value

    if [key in table for key in ("code", "hx", "hz")] not in ([1, 0, 0], [0, 1, 1]):
        raise table.error('Give code = "my.npz", or else both hx = "hx.mtx" and hz = "hz.mtx".')
    if path := table.one("code", path_of):
        with table.locating_errors():
            hx, hz, distance = read_code(path)
    else:
        hx, hz, distance = table.one("hx", matrix), table.one("hz", matrix), None
    with table.locating_errors(str(path or "")):
        try:
            matrices = checked_matrices(hx, hz)
        except TypeError as error:
            raise SinterkitError(str(error)) from None
    name = table.one("name", label) or (as_label(path.stem) if path else _name_of(matrices))
    return NamedCode(matrices, name, table.one("distance", count) or distance)


def _name_of(code: CheckMatrices) -> str:
    checks = repr((code.x_checks, code.z_checks))
    return f"n{code.num_qubits}-{hashlib.sha256(checks.encode()).hexdigest()[:6]}"
