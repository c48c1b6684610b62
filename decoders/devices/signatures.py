"""A model as far as shots can tell its errors apart.

A *signature* is a set of detectors, and stands for all the errors that fire just those. No shot
tells them apart, so a fit scales them together. An error's *strength* is -ln(1 - 2p), which is
about 2p. Unlike probabilities, the strengths of independent errors add up.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
import scipy.sparse

from ..arrays import BinaryMatrix, Floats, Indices, Packed, Selection
from ..problem.decoding_problem import group_identical_columns
from ..problem.reading import ListedErrors

_GAUGE_STRENGTH = 40  # stands for infinity: it leaves a bias that a double cannot hold


@dataclass(frozen=True, eq=False)
class Signatures:
    """Errors that are likelier than not are presumed, as in a folded model."""

    listed: ListedErrors
    matrix: BinaryMatrix
    """Detectors by signatures."""
    strengths: Floats
    """Of each one's errors that a fit may change."""
    fixed_strengths: Floats
    """Of those that have probability one half."""
    of_error: Indices
    """-1 for an error that fires nothing, or has probability 0, 1/2 or 1."""
    presumed_detectors: Packed

    @classmethod
    def of(cls, listed: ListedErrors) -> Self:
        fired = listed.symptoms()[: listed.num_detectors, :]
        is_gauge, strengths = listed.probabilities == 0.5, _strengths(listed.probabilities)
        seen = np.flatnonzero((np.diff(fired.indptr) > 0) & (strengths > 0))
        numbers = group_identical_columns(fired[:, seen])
        of_error = np.full(len(strengths), -1, dtype=np.int32)
        of_error[seen] = np.where(is_gauge[seen], -1, numbers)
        presumed = Selection.of_lists([np.flatnonzero(listed.probabilities > 0.5)])
        return cls(
            listed=listed,
            matrix=fired[:, seen[np.unique(numbers, return_index=True)[1]]],
            strengths=np.bincount(numbers, (strengths * ~is_gauge)[seen]).astype(np.float64),
            fixed_strengths=_GAUGE_STRENGTH * (np.bincount(numbers, is_gauge[seen]) > 0) * 1.0,
            of_error=of_error,
            presumed_detectors=presumed.xor_of(fired),
        )

    @property
    def num_detectors(self) -> int:
        return self.matrix.shape[0]

    @cached_property
    def rows(self) -> "scipy.sparse.csr_matrix[np.float64]":
        """The matrix by detector, in numbers that products do not overflow."""
        return self.matrix.tocsr().astype(np.float64)

    def scaled(self, factors: Floats | float = 1) -> Floats:
        """The whole strength of each."""
        return self.strengths * factors + self.fixed_strengths

    def firing_rates(self, factors: Floats | float = 1) -> Floats:
        return probabilities_of(self.by_detector(self.scaled(factors)))

    def by_detector(self, values: Floats) -> Floats:
        """Sums the values of each detector's signatures."""
        return np.asarray(self.rows @ values)

    def error_probabilities(self, factors: Floats) -> Floats:
        """For each listed error. None becomes 0, 1/2 or 1, which decoders treat apart."""
        given, own = self.listed.probabilities, np.append(factors, 1)[self.of_error]
        folded = probabilities_of(own * _strengths(given)).clip(1e-300, 0.5 - 1e-9)
        changed = np.where(given > 0.5, 1 - np.maximum(folded, 1e-15), folded)
        return np.where(own == 1, given, changed)


def probabilities_of(strengths: Floats) -> Floats:
    return np.asarray(-np.expm1(-strengths) / 2)


def _strengths(probabilities: Floats) -> Floats:
    with np.errstate(divide="ignore"):
        strengths = -np.log1p(-2 * np.minimum(probabilities, 1 - probabilities))
    return np.asarray(np.minimum(strengths, _GAUGE_STRENGTH))
