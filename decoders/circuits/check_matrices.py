"""A CSS code as its two check matrices, checked."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse

from ..arrays import BinaryMatrix, Selection, binary_matrix, members, product, rows_of_each_column
from ..exceptions import SinterkitError
from ..problem.matrices import MatrixLike, as_array, ones_of
from .binary_algebra import kernel_modulo_rows
from .css_code import BASES, OTHER_BASIS, Basis, Check, CssCode

MAX_QUBITS = 10_000
"""Data qubits, and also rows of each matrix."""
MAX_ONES = 200_000

Supports = tuple[tuple[int, ...], ...]


@dataclass(frozen=True)
class CheckMatrices:
    """Equal matrices give equal objects, however they were stored. Empty rows are left out."""

    num_qubits: int
    x_checks: Supports
    z_checks: Supports

    def checks(self, basis: Basis) -> Supports:
        return self.x_checks if basis == "X" else self.z_checks

    def matrix(self, basis: Basis) -> BinaryMatrix:
        return _matrix_of(self.checks(basis), self.num_qubits)

    def logical_matrix(self, basis: Basis) -> BinaryMatrix:
        return _matrix_of(self.logicals[basis], self.num_qubits)

    @cached_property
    def logicals(self) -> dict[Basis, Supports]:
        rows = {b: [sum(1 << qubit for qubit in row) for row in self.checks(b)] for b in BASES}
        return {
            basis: tuple(
                tuple(sorted(members(vector)))
                for vector in kernel_modulo_rows(
                    rows[OTHER_BASIS[basis]], rows[basis], width=self.num_qubits
                )
            )
            for basis in BASES
        }

    def laid_out(self) -> CssCode:
        """In three columns, so that Stim numbers the data first, then X ancillas, then Z."""
        return CssCode(
            data=tuple((0, qubit) for qubit in range(self.num_qubits)),
            checks=tuple(
                Check(basis, (column, row), frozenset((0, qubit) for qubit in support))
                for column, basis in enumerate(BASES, start=1)
                for row, support in enumerate(self.checks(basis))
            ),
            logicals={
                basis: tuple(frozenset((0, q) for q in each) for each in self.logicals[basis])
                for basis in BASES
            },
        )


def checked_matrices(hx: MatrixLike, hz: MatrixLike) -> CheckMatrices:
    x, z = _checked("hx", hx), _checked("hz", hz)
    if x.shape[1] != z.shape[1]:
        raise SinterkitError(
            f"hx has shape {x.shape} and hz {z.shape}. Both need a column for each qubit: "
            "transpose one that has a row for each."
        )
    if (odd := product(z, BinaryMatrix(x.T))).nnz:
        x_row, z_row = np.argmax(np.diff(odd.indptr) > 0), odd.indices[0]
        raise SinterkitError(
            f"Row {x_row} of hx and row {z_row} of hz (counted from 0) share an odd number of "
            "qubits, so those checks do not commute. Correct them, or check that both matrices "
            "order the qubits alike."
        )
    rows = (tuple(filter(None, rows_of_each_column(BinaryMatrix(each.T)))) for each in (x, z))
    code = CheckMatrices(x.shape[1], *rows)
    if not code.logicals["X"]:
        raise SinterkitError(
            f"The code has no logical qubit: its checks fix all {code.num_qubits} qubits. Leave "
            "out any logical operators that stand among the rows."
        )
    return code


def check_shape(name: str, shape: tuple[int, ...]) -> None:
    if max(shape, default=0) > MAX_QUBITS:
        raise SinterkitError(
            f"{name} has shape {shape}, and the limit is {MAX_QUBITS:,} rows and as many qubits. "
            "Use a smaller code."
        )


def _checked(name: str, given: Any) -> BinaryMatrix:
    matrix: Any = given if scipy.sparse.issparse(given) else as_array(name, given)
    check_shape(name, matrix.shape)
    ones = ones_of(name, matrix)
    if ones.nnz > MAX_ONES:
        raise SinterkitError(
            f"{name} has {ones.nnz:,} ones, and the limit is {MAX_ONES:,}. Use lighter checks."
        )
    return binary_matrix(ones.row, ones.col, (ones.shape[0], ones.shape[1]))


def _matrix_of(supports: Supports, width: int) -> BinaryMatrix:
    rows = Selection.of_lists(supports)
    return binary_matrix(rows.shot_of_each_member(), rows.members, (rows.size, width))
