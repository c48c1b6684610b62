"""Error models that are made from matrices, with no circuit."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import numpy.typing as npt
import scipy.sparse
import stim

from sinterkit import DecodingProblem
from sinterkit.arrays import BinaryMatrix, rows_of_each_column

from .codes import Code, Matrix


def model_of(
    checks: Any, observables: Any, probabilities: npt.ArrayLike
) -> stim.DetectorErrorModel:
    """The matrices are dense or sparse, with a column for each error."""
    fired, flipped = (_columns(matrix) for matrix in (checks, observables))
    chances = np.broadcast_to(probabilities, len(fired)).tolist()
    lines = [
        " ".join([f"error({p!r})", *(f"D{row}" for row in rows), *(f"L{row}" for row in flips)])
        for p, rows, flips in zip(chances, fired, flipped, strict=True)
        if rows or flips
    ]
    lines += [f"detector D{checks.shape[0] - 1}", f"logical_observable L{observables.shape[0] - 1}"]
    return stim.DetectorErrorModel("\n".join(lines))


def _columns(matrix: Any) -> list[tuple[int, ...]]:
    columns = BinaryMatrix(matrix)
    columns.eliminate_zeros()
    return rows_of_each_column(columns)


def bit_flips(code: Code, p: float) -> stim.DetectorErrorModel:
    return model_of(code.hz, code.lz, p)


def classical(checks: Matrix, p: float) -> stim.DetectorErrorModel:
    """Every bit is an observable."""
    return model_of(checks, scipy.sparse.identity(checks.shape[1], dtype=np.uint8), p)


def pauli_noise(code: Code, x: npt.ArrayLike, y: npt.ArrayLike, z: npt.ArrayLike) -> Any:
    """Independent X, Y and Z errors, each with one chance for all qubits or with one for each."""
    qubits = code.hx.shape[1]

    def seen(of_x: Matrix, of_z: Matrix) -> Matrix:
        return np.block([[of_x, of_x, 0 * of_x], [0 * of_z, of_z, of_z]])

    chances = np.concatenate([np.broadcast_to(chance, qubits) for chance in (x, y, z)])
    return model_of(seen(code.hz, code.hx), seen(code.lz, code.lx), chances)


def depolarizing(code: Code, p: float) -> stim.DetectorErrorModel:
    return pauli_noise(code, p / 3, p / 3, p / 3)


def phenomenological(
    checks: Matrix, logicals: Matrix, rounds: int, p: float, misread: float | None = None
) -> stim.DetectorErrorModel:
    """Bit flips before each round, and wrong results in all rounds but the last."""
    in_time = scipy.sparse.csr_matrix(np.eye(rounds, rounds - 1) + np.eye(rounds, rounds - 1, k=-1))
    data = scipy.sparse.kron(scipy.sparse.identity(rounds), checks)
    results = scipy.sparse.kron(in_time, scipy.sparse.identity(len(checks)))
    flips = np.pad(np.tile(logicals, rounds), [(0, 0), (0, results.shape[1])])
    chances = np.repeat([p, p if misread is None else misread], [data.shape[1], results.shape[1]])
    return model_of(scipy.sparse.hstack([data, results]), flips, chances)


def stability(checks: Matrix, rounds: int, p: float, misread: float) -> stim.DetectorErrorModel:
    """The checks multiply to one, and the observable is that product in the first round.

    So a logical operator runs through all the rounds. After Gidney, arXiv:2204.13834.
    """
    in_time = scipy.sparse.eye(rounds - 1, rounds) + scipy.sparse.eye(rounds - 1, rounds, k=1)
    data = scipy.sparse.kron(scipy.sparse.identity(rounds - 1), checks)
    results = scipy.sparse.kron(in_time, scipy.sparse.identity(len(checks)))
    flips = np.zeros((1, data.shape[1] + results.shape[1]), dtype=np.uint8)
    flips[0, data.shape[1] : data.shape[1] + len(checks)] = 1
    chances = np.repeat([p, misread], [data.shape[1], results.shape[1]])
    return model_of(scipy.sparse.hstack([data, results]), flips, chances)


def side_by_side(models: Sequence[stim.DetectorErrorModel]) -> stim.DetectorErrorModel:
    """Independent experiments, each with observables of its own."""
    problems = [DecodingProblem.from_dem(model) for model in models]
    return model_of(
        scipy.sparse.block_diag([problem.check_matrix for problem in problems]),
        scipy.sparse.block_diag([problem.observable_matrix for problem in problems]),
        np.concatenate([problem.probabilities for problem in problems]),
    )


def scattered(
    model: stim.DetectorErrorModel, decades: float, random: np.random.RandomState
) -> stim.DetectorErrorModel:
    """Each error's odds are lowered by up to so many decades, evenly in the logarithm."""
    problem = DecodingProblem.from_dem(model)
    odds = problem.probabilities / (1 - problem.probabilities)
    odds *= 10 ** (-decades * random.rand(len(odds)))
    return model_of(problem.check_matrix, problem.observable_matrix, odds / (1 + odds))
