"""The converter: a model as sparse matrices, with identical errors merged."""

from dataclasses import dataclass, field
from itertools import pairwise
from typing import Self

import numpy as np
import numpy.typing as npt
import stim

from ..arrays import BinaryMatrix, Floats, Indices
from .matrices import MatrixLike, read_matrices
from .reading import ListedErrors, read_dem


@dataclass(frozen=True, kw_only=True, eq=False)
class DecodingProblem:
    """A detector error model as matrices. Make one with `from_dem` or `from_matrices`.

    A column stands for all the errors that flip the same detectors and observables. Columns
    come in the order of their first error. Those that never happen or flip nothing are left out.

    Examples:
        >>> import stim
        >>> dem = stim.DetectorErrorModel('''
        ...     error(0.25) D0 D1 ^ D1 L0
        ...     error(0.25) D0 L0
        ...     error(0.125) D1
        ... ''')
        >>> problem = DecodingProblem.from_dem(dem)
        >>> problem.check_matrix.toarray().tolist()
        [[1, 0], [0, 1]]
        >>> problem.probabilities.tolist()
        [0.375, 0.125]
    """

    check_matrix: BinaryMatrix
    """Detectors by columns."""
    observable_matrix: BinaryMatrix
    """Observables by columns."""
    probabilities: Floats
    """For each column, the chance that an odd number of its errors happen."""

    # The way back to the errors as they were given. These are for the rest of the package, and may
    # change in any release.
    listed: ListedErrors = field(repr=False)
    column_of_error: Indices = field(repr=False)  # -1 where the column is left out
    likeliest_error: Indices = field(repr=False)  # of each column

    @classmethod
    def from_dem(cls, dem: stim.DetectorErrorModel) -> Self:
        """Converts any model.

        Args:
            dem: A detector error model, decomposed or not.

        Returns:
            A problem with a column for each distinct error.

        Raises:
            SinterkitError: The model is past the size limits.
            TypeError: `dem` is not a `stim.DetectorErrorModel`.
        """
        return cls.from_listed(read_dem(dem))

    @classmethod
    def from_matrices(
        cls,
        *,
        check_matrix: MatrixLike,
        observable_matrix: MatrixLike,
        probabilities: npt.ArrayLike,
    ) -> Self:
        """Takes dense or sparse 0/1 matrices with a column for each independent error.

        Args:
            check_matrix: (checks, errors).
            observable_matrix: (observables, errors).
            probabilities: One for each error, or one for all.

        Returns:
            A problem. A decoder's `errors` are numbered as the columns given here, whichever of
            them are merged or left out.

        Raises:
            SinterkitError: The shapes disagree, an entry is not 0 or 1, or a probability is not
                from 0 to 1.
            TypeError: An argument has the wrong type.

        Examples:
            >>> problem = DecodingProblem.from_matrices(
            ...     check_matrix=[[1, 1, 0], [0, 1, 1]],
            ...     observable_matrix=[[1, 0, 0]],
            ...     probabilities=0.1,
            ... )
            >>> problem.probabilities.tolist()
            [0.1, 0.1, 0.1]
        """
        return cls.from_listed(read_matrices(check_matrix, observable_matrix, probabilities))

    @classmethod
    def from_listed(cls, listed: ListedErrors) -> Self:
        """For the rest of the package. It may change in any release."""
        symptoms = listed.symptoms()
        group_of_error = group_identical_columns(symptoms)
        probabilities, likeliest_error = _merge(group_of_error, listed.probabilities)
        kept = (probabilities > 0) & (np.diff(symptoms.indptr)[likeliest_error] > 0)
        column_of_group = np.where(kept, np.cumsum(kept) - 1, -1).astype(np.int32)
        columns = symptoms[:, likeliest_error[kept]]
        return cls(
            check_matrix=columns[: listed.num_detectors, :],
            observable_matrix=columns[listed.num_detectors :, :],
            probabilities=probabilities[kept],
            listed=listed,
            column_of_error=column_of_group[group_of_error],
            likeliest_error=likeliest_error[kept],
        )


def group_identical_columns(matrix: BinaryMatrix) -> Indices:
    """Numbers the distinct columns in order of first appearance."""
    rows = matrix.indices.tobytes()
    starts = (matrix.indptr.astype(np.int64) * matrix.indices.itemsize).tolist()
    groups: dict[bytes, int] = {}
    numbers = [groups.setdefault(rows[start:end], len(groups)) for start, end in pairwise(starts)]
    return np.array(numbers, dtype=np.int32)


def _merge(group_of_error: Indices, probabilities: Floats) -> tuple[Floats, Indices]:
    """Each group's probability of odd parity, and its likeliest error."""
    errors = np.lexsort((-probabilities, group_of_error))
    is_likeliest = np.diff(group_of_error[errors], prepend=-1) > 0
    likeliest, others = errors[is_likeliest], errors[~is_likeliest]
    merged = probabilities[likeliest].tolist()
    for group, p in zip(
        group_of_error[others].tolist(), probabilities[others].tolist(), strict=True
    ):
        merged[group] = merged[group] * (1 - p) + p * (1 - merged[group])
    return np.array(merged, dtype=np.float64), likeliest.astype(np.int32)
