"""What a model's columns can do to its observables."""

import numpy as np
import numpy.typing as npt
import scipy.sparse

from ..arrays import BinaryMatrix, Floats, Integers, members, null_space, rows_of_each_column
from .decoding_problem import DecodingProblem
from .invariants import parity_invariants


def class_keys(observable_matrix: BinaryMatrix) -> npt.NDArray[np.uint64]:
    """For each column, a word that stands for its observables, and adds up as they do.

    The first 64 observables have a bit each, so those are told apart exactly. The rest are hashed.
    """
    count = observable_matrix.shape[0]
    keys = np.random.RandomState(0).randint(2**64, size=count, dtype=np.uint64)
    keys[:64] = np.uint64(1) << np.arange(min(count, 64), dtype=np.uint64)
    running = np.bitwise_xor.accumulate(np.append(np.uint64(0), keys[observable_matrix.indices]))
    starts = observable_matrix.indptr
    return np.asarray(running[starts[1:]] ^ running[starts[:-1]], dtype=np.uint64)


def silent_columns(problem: DecodingProblem) -> tuple[Integers, Floats]:
    """The columns that fire no detector, and the chance of each one's less likely state."""
    chances = np.minimum(problem.probabilities, 1 - problem.probabilities)
    silent = np.flatnonzero((np.diff(problem.check_matrix.indptr) == 0) & (chances > 0))
    return silent, chances[silent]


def reachable_flips(check_matrix: BinaryMatrix, observable_matrix: BinaryMatrix) -> list[int]:
    """A basis of the observables that columns can flip without firing a detector, as bit sets."""
    used = np.unique(observable_matrix.indices)
    symptoms = BinaryMatrix(scipy.sparse.vstack([check_matrix, observable_matrix[used, :]]))
    # An invariant that holds observables ties their parity to that of some detectors.
    tied = BinaryMatrix(parity_invariants(symptoms)[:, check_matrix.shape[0] :].T)
    masks = [sum(1 << row for row in rows) for rows in set(rows_of_each_column(tied))]
    basis = null_space(masks, len(used))
    return [sum(1 << int(used[place]) for place in members(flips)) for flips in basis]
