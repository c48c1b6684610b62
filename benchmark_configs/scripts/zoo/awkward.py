"""Kinds of model that each go against an assumption of the cascade."""

import itertools
from functools import reduce

import numpy as np
import scipy.sparse
import stim

from sinterkit import DecodingProblem
from sinterkit import circuits as families
from sinterkit.arrays import binary_matrix, product
from sinterkit.problem.error_model import error_model

from . import codes, models


def y_biased(size: int, p: float) -> stim.DetectorErrorModel:
    """The likely errors fire both bases of a surface code, and their parts are rare alone."""
    return models.pauli_noise(codes.planar(size, size), p / 30, p, p / 30)


def five_qubit(levels: int, p: float) -> stim.DetectorErrorModel:
    """The [[5,1,3]] code, concatenated with itself. It has no two bases."""
    hx, hz = (codes.polynomial([5], terms)[:4] for terms in ([[0], [3]], [[1], [2]]))
    x, z = (
        np.vstack(
            [
                np.kron(np.kron(codes.identity(5**outer), half), np.ones(5 ** (levels - 1 - outer)))
                for outer in range(levels)
            ]
        )
        for half in (hx, hz)
    )
    every, none = np.ones((1, 5**levels)), np.zeros((1, 5**levels))
    seen = np.block([[z, z != x, x], [every, every, none], [none, every, every]]).astype(np.uint8)
    return models.model_of(seen[:-2], seen[-2:], p / 3)


def concatenated_steane(levels: int, p: float) -> stim.DetectorErrorModel:
    """Its checks range in weight from 4 to most of the code."""
    checks = reduce(codes.concatenated, [codes.bch(3, 1)] * levels)
    return models.depolarizing(codes.css(checks, checks), p)


def reed_muller(variables: int, p: float) -> stim.DetectorErrorModel:
    """The [[64,20,8]] and [[128,70,8]] codes, whose checks are the monomials up to degree 2."""
    bits = np.arange(2**variables) >> np.arange(variables)[:, None] & 1
    subsets = [each for size in range(3) for each in itertools.combinations(range(variables), size)]
    checks = np.array([bits[list(subset)].all(axis=0) for subset in subsets], dtype=np.uint8)
    return models.depolarizing(codes.css(checks, checks), p)


def haah(size: int, p: float) -> stim.DetectorErrorModel:
    """The cubic code, arXiv:1101.1962. Its logical errors are fractals."""
    terms = (
        [[0, 0, 0], [1, 0, 0], [0, 1, 0], [0, 0, 1]],
        [[0, 0, 0], [1, 1, 0], [0, 1, 1], [1, 0, 1]],
    )
    return models.bit_flips(codes.two_block(*(codes.polynomial([size] * 3, t) for t in terms)), p)


def single_shot(size: int, p: float) -> stim.DetectorErrorModel:
    """Three noisy rounds of the 3D toric code, whose checks are redundant in each."""
    code = codes.toric_3d(size)
    return models.phenomenological(code.hz, code.lz, 3, p)


def drifting(size: str, p: float) -> stim.DetectorErrorModel:
    """A repetition code with poor readout, in which a logical error wanders far in time."""
    bits, rounds = map(int, size.split("x"))
    return models.phenomenological(
        codes.repetition(bits), codes.identity(bits)[:1], rounds, p, 0.35
    )


def unequal_patches(size: int, p: float) -> stim.DetectorErrorModel:
    """One large and noisy patch, between two long memories that are small and quiet."""
    small = models.phenomenological(codes.repetition(5), codes.identity(5)[:1], 10 * size, p / 50)
    return models.side_by_side([small, models.bit_flips(codes.toric(size), p), small])


def noisy_round(distance: int, p: float) -> stim.DetectorErrorModel:
    """A quiet colour code memory, with one round of twenty times the noise."""
    problem = _memory(families.color_code, distance, 12, p / 20)
    matrix = problem.check_matrix
    rounds = matrix.indices[matrix.indptr[:-1]] * 12 // matrix.shape[0]
    chances = problem.probabilities * np.where(rounds == 6, 20, 1)
    return models.model_of(matrix, problem.observable_matrix, chances)


def crosstalk(distance: int, p: float) -> stim.DetectorErrorModel:
    """A long surface code memory, in which errors also come in pairs, however far apart."""
    return _with_sets(_memory(families.surface_code, distance, 60, p), size=2, reach=1)


def bursts(distance: int, p: float) -> stim.DetectorErrorModel:
    """The same with four nearby errors at once, which fire a dozen detectors."""
    return _with_sets(_memory(families.surface_code, distance, distance, p), size=4, reach=0.05)


def _memory(family, distance: int, rounds: int, p: float) -> DecodingProblem:
    circuit = family(distance=distance, rounds=rounds, noise=families.si1000(p))
    return DecodingProblem.from_dem(error_model(circuit))


def _with_sets(problem: DecodingProblem, *, size: int, reach: float) -> stim.DetectorErrorModel:
    """Adds an error for each detector: the XOR of so many, within that share of all errors."""
    random, (count, errors) = np.random.RandomState(0), problem.check_matrix.shape
    offsets = random.randint(round(reach * errors), size=(count, size))
    members = (random.randint(errors, size=(count, 1)) + offsets) % errors
    sets = binary_matrix(members.ravel(), np.repeat(np.arange(count), size), (errors, count))
    checks, flips = (
        scipy.sparse.hstack([matrix, product(matrix, sets)])
        for matrix in (problem.check_matrix, problem.observable_matrix)
    )
    chances = np.append(problem.probabilities, np.full(count, np.median(problem.probabilities)))
    return models.model_of(checks, flips, chances)


def erased_qubits(size: int, p: float) -> stim.DetectorErrorModel:
    """A colour code in which a known fifth of the qubits is lost: their errors have weight 0."""
    circuit = families.color_code_capacity(distance=size, noise=families.depolarizing(p))
    problem = DecodingProblem.from_dem(error_model(circuit))
    is_lost = np.random.RandomState(0).rand(len(problem.probabilities)) < 0.2 / 3
    chances = np.where(is_lost, 0.5, problem.probabilities)
    return models.model_of(problem.check_matrix, problem.observable_matrix, chances)


def nearly_random(size: str, p: float) -> stim.DetectorErrorModel:
    """A repetition code with nearly perfect readout, whose bits flip almost as often as not."""
    bits, rounds = map(int, size.split("x"))
    return models.phenomenological(
        codes.repetition(bits), codes.identity(bits)[:1], rounds, p, 1e-3
    )


def growing(size: int, p: float) -> stim.DetectorErrorModel:
    """As `unequal_patches`, but all three decide one observable, as when a code is grown."""
    problem = DecodingProblem.from_dem(unequal_patches(size, p))
    flips = problem.observable_matrix.sum(axis=0) % 2
    return models.model_of(problem.check_matrix, flips, problem.probabilities)
