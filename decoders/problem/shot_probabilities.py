"""Reads the probabilities that each shot gives a model's errors."""

from dataclasses import replace
from typing import Any

import numpy as np
import scipy.sparse

from .._core import priors
from ..arrays import Floats
from ..exceptions import SinterkitError
from .decoding_problem import DecodingProblem
from .faint import FAINT, likely_probability
from .folding import fold
from .matrices import as_array

_LEAST_SHARE = 1 / 4  # a shot's share of the cache, however few probabilities it brings
_ABOVE_FAINT = 10  # a column that is this much likelier than a faint one has a part in the shape
_WITHOUT_NOISE = 0.1  # stands for the likely probability of a model in which nothing is in doubt


class ShotProbabilities:
    """Checked, and kept as they were given. A sparse matrix holds just those that differ."""

    def __init__(self, given: Any, num_shots: int, usual: Floats) -> None:
        self._usual = usual
        self._is_sparse = scipy.sparse.issparse(given)
        self._matrix: Any = given if self._is_sparse else as_array("probabilities", given)
        if self._matrix.dtype.kind not in "iuf":
            raise TypeError(
                f"probabilities must be an array or a SciPy sparse matrix of real numbers, not "
                f"{type(given).__name__} of {self._matrix.dtype}."
            )
        if self._matrix.shape != (num_shots, len(usual)):
            raise SinterkitError(
                f"probabilities must have shape ({num_shots}, {len(usual)}), not "
                f"{self._matrix.shape}: a row for each shot, and a column for each error of "
                "dem.flattened(). If all shots have the same, compile a model that has those."
            )
        if self._is_sparse:
            self._matrix = _rows_without_repeats(self._matrix)
        self._check_range()
        stored = self._matrix.nnz / max(num_shots * len(usual), 1) if self._is_sparse else 1
        self.share = max(stored, _LEAST_SHARE)
        """Of the probabilities, how many are given, roughly."""

    def of_shot(self, shot: int) -> Floats:
        if not self._is_sparse:
            return np.array(self._matrix[shot], dtype=np.float64)
        own, places = self._usual.copy(), slice(*self._matrix.indptr[shot : shot + 2])
        own[self._matrix.indices[places]] = self._matrix.data[places]
        return own

    def load_into(self, merger: priors.Merger, shots: slice) -> None:
        matrix = self._matrix
        if self._is_sparse:
            starts = matrix.indptr[shots.start : shots.stop + 1].astype(np.int64)
            merger.load_sparse(starts, matrix.indices.astype(np.int32, copy=False), matrix.data)
        else:
            merger.load_dense(np.ascontiguousarray(matrix[shots], dtype=np.float64))

    def _check_range(self) -> None:
        values = self._matrix.data if self._is_sparse else self._matrix
        if values.dtype == np.float64 and values.flags.c_contiguous:
            if priors.are_probabilities(values.reshape(-1)):
                return
        elif not values.size or (values.min() >= 0 and values.max() <= 1):
            return
        place = int(np.argmin((values >= 0) & (values <= 1)))
        shot, error = divmod(place, len(self._usual))
        if self._is_sparse:
            shot = int(np.searchsorted(self._matrix.indptr, place, side="right")) - 1
            error = self._matrix.indices[place]
        raise SinterkitError(
            f"probabilities must be from 0 to 1, but that of error {error} in shot {shot} is "
            f"{values.flat[place]}. A weight w stands for the probability 1 / (1 + exp(w))."
        )


def _rows_without_repeats(matrix: Any) -> Any:
    """SciPy would add up an entry that is listed twice, which makes no probability."""
    if matrix.format in ("bsr", "dia"):
        raise TypeError(
            f"A sparse matrix in {matrix.format} format does not tell which zeros you stored. Give "
            "the probabilities in coo, csr or csc format."
        )
    listed = matrix if matrix.format == "csr" else matrix.tocoo()
    rows = scipy.sparse.csr_matrix(listed, dtype=np.float64)
    if not rows.has_canonical_format:
        rows = rows.copy()
        rows.sum_duplicates()
    if rows.nnz != listed.nnz:
        raise SinterkitError(
            "The sparse matrix of probabilities lists an error twice for one shot. List each once: "
            "two independent causes p and q make p + q - 2pq."
        )
    rows.data = np.ascontiguousarray(rows.data)
    return rows


def open_problem(problem: DecodingProblem) -> DecodingProblem:
    """A problem in which a shot may make any error likely. It is `problem` if that one will do.

    It has a column for every error that flips something. None is faint, or likelier than not.
    """
    listed = problem.listed
    every = problem
    if (problem.column_of_error < 0).any():
        anything = np.full(len(listed.probabilities), 0.25)
        every = DecodingProblem.from_listed(replace(listed, probabilities=anything))
    own = problem.column_of_error[every.likeliest_error]
    chances = np.append(problem.probabilities, 0)[own]
    folded = np.minimum(chances, 1 - chances)
    faint = FAINT * (likely_probability(fold(problem)) or _WITHOUT_NOISE)
    standing_in = np.where(folded < faint, _ABOVE_FAINT * faint, folded)
    if (standing_in == chances).all():
        return problem
    return replace(every, probabilities=standing_in)
