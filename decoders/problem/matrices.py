"""Reads a model that is given as matrices, one error per column."""

from typing import Any, TypeAlias

import numpy as np
import numpy.typing as npt
import scipy.sparse

from ..arrays import Floats, binary_matrix
from ..exceptions import SinterkitError
from .limits import check_matrix_size
from .reading import ListedErrors

MatrixLike: TypeAlias = "npt.ArrayLike | scipy.sparse.spmatrix[Any] | scipy.sparse.sparray[Any]"


def read_matrices(
    check_matrix: MatrixLike, observable_matrix: MatrixLike, probabilities: npt.ArrayLike
) -> ListedErrors:
    checks = ones_of("check_matrix", check_matrix)
    observables = ones_of("observable_matrix", observable_matrix)
    (num_detectors, num_errors), num_observables = checks.shape, observables.shape[0]
    if observables.shape[1] != num_errors:
        raise SinterkitError(
            f"check_matrix has shape {checks.shape} and observable_matrix {observables.shape}. "
            "Both need a column for each error: transpose one that has a row for each."
        )
    check_matrix_size(num_detectors, num_observables, num_errors)
    return ListedErrors(
        num_detectors=num_detectors,
        probabilities=_checked_probabilities(probabilities, num_errors),
        parts=binary_matrix(
            np.concatenate([checks.row, num_detectors + observables.row]),
            np.concatenate([checks.col, observables.col]),
            (num_detectors + num_observables, num_errors),
        ),
        error_of_part=np.arange(num_errors, dtype=np.int32),
        coordinates=np.zeros((num_detectors, 0)),
    )


def ones_of(name: str, given: Any) -> "scipy.sparse.coo_matrix[np.float64]":
    matrix: Any = given if scipy.sparse.issparse(given) else as_array(name, given)
    if matrix.dtype.kind not in "biuf":
        raise TypeError(f"{name} must hold bool or 0/1, dense or SciPy sparse, not {matrix.dtype}.")
    if matrix.ndim != 2:
        raise SinterkitError(
            f"{name} must have two dimensions, not shape {matrix.shape}. For a single row, pass "
            "[row]."
        )
    if isinstance(matrix, np.ndarray):
        rows, columns = matrix.nonzero()
        values = matrix[rows, columns]
    else:
        listed = matrix.tocoo()
        rows, columns, values = listed.row, listed.col, listed.data
    # As floats, entries that are listed twice add up; as bools or bytes they might hide.
    ones = scipy.sparse.coo_matrix(
        (values.astype(np.float64), (rows, columns)), shape=matrix.shape, copy=True
    )
    ones.sum_duplicates()
    ones.eliminate_zeros()
    if (wrong := np.flatnonzero(ones.data != 1)).size:
        first = wrong[0]
        raise SinterkitError(
            f"{name} must hold only 0 and 1, but has {ones.data[first]:g} in row "
            f"{ones.row[first]}, column {ones.col[first]}. If entries add up there, reduce them "
            "modulo 2."
        )
    return ones


def _checked_probabilities(given: npt.ArrayLike, num_errors: int) -> Floats:
    values = as_array("probabilities", given)
    if values.dtype.kind not in "iuf":
        raise TypeError(f"probabilities must be real numbers, not {values.dtype}.")
    if values.shape not in [(), (num_errors,)]:
        raise SinterkitError(
            f"probabilities must have shape ({num_errors},), one for each column of the matrices, "
            f"or be a single number, not shape {values.shape}."
        )
    probabilities = np.broadcast_to(values, num_errors).astype(np.float64)
    if (wrong := np.flatnonzero(~((probabilities >= 0) & (probabilities <= 1)))).size:
        raise SinterkitError(
            f"probabilities must be from 0 to 1, but that of column {wrong[0]} is "
            f"{probabilities[wrong[0]]}. A weight w stands for the probability 1 / (1 + exp(w))."
        )
    return probabilities


def as_array(name: str, given: Any) -> npt.NDArray[Any]:
    try:
        return np.asarray(given)
    except ValueError:
        raise SinterkitError(f"The rows of {name} differ in length. Make it rectangular.") from None
