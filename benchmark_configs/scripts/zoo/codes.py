"""Check matrices of classical and CSS codes. All matrices are dense arrays of 0 and 1."""

from collections.abc import Sequence
from functools import reduce
from typing import NamedTuple, TypeAlias

import numpy as np
import numpy.typing as npt

from sinterkit.circuits.binary_algebra import kernel_modulo_rows

Matrix: TypeAlias = npt.NDArray[np.uint8]

# A primitive polynomial of each degree, as the bits of its coefficients.
_PRIMITIVE = {3: 0b1011, 4: 0b10011, 5: 0b100101, 6: 0b1000011, 7: 0b10000011, 8: 0b100011101}


class Code(NamedTuple):
    """`hz` sees X errors. For a subsystem code these are the stabilizers, not the gauges."""

    hx: Matrix
    hz: Matrix
    lx: Matrix
    lz: Matrix


def css(hx: Matrix, hz: Matrix) -> Code:
    assert not (hx.astype(np.float32) @ hz.T.astype(np.float32) % 2).any()
    return Code(hx, hz, kernel(hz, modulo=hx), kernel(hx, modulo=hz))


def kernel(matrix: Matrix, modulo: Matrix | None = None) -> Matrix:
    width = matrix.shape[1]
    rows = [] if modulo is None else _as_integers(modulo)
    found = kernel_modulo_rows(_as_integers(matrix), rows, width=width)
    bits = [[vector >> place & 1 for place in range(width)] for vector in found]
    return np.array(bits, dtype=np.uint8).reshape(len(found), width)


def _as_integers(matrix: Matrix) -> list[int]:
    packed = np.packbits(matrix, axis=1, bitorder="little")
    return [int.from_bytes(row.tobytes(), "little") for row in packed]


def identity(size: int) -> Matrix:
    return np.eye(size, dtype=np.uint8)


def repetition(length: int) -> Matrix:
    return ring(length)[:-1]


def ring(length: int) -> Matrix:
    return polynomial([length], [[0], [1]])


def polynomial(orders: Sequence[int], terms: Sequence[Sequence[int]]) -> Matrix:
    """The sum of monomials in commuting cyclic shifts. A term has an exponent for each shift."""
    monomials = (
        reduce(
            np.kron, (np.roll(identity(n), e, axis=1) for n, e in zip(orders, term, strict=True))
        )
        for term in terms
    )
    return reduce(np.bitwise_xor, monomials)


def bch(degree: int, corrects: int) -> Matrix:
    """Of length 2^degree - 1. With `corrects=1` it is the Hamming code."""
    length, powers = 2**degree - 1, [1]
    while len(powers) < length:
        doubled = powers[-1] << 1
        powers.append(doubled ^ _PRIMITIVE[degree] if doubled >> degree else doubled)
    rows = [
        [powers[odd * place % length] >> bit & 1 for place in range(length)]
        for odd in range(1, 2 * corrects, 2)
        for bit in range(degree)
    ]
    return np.array(rows, dtype=np.uint8)


def simplex(degree: int) -> Matrix:
    """The circulant checks of the dual of the Hamming code."""
    terms = [[power] for power in range(degree + 1) if _PRIMITIVE[degree] >> power & 1]
    return polynomial([2**degree - 1], terms)


def random_sparse(bits: int, degree: int, row_weight: int, random: np.random.RandomState) -> Matrix:
    """Each bit joins the emptiest checks, and where it can, no two that already share a bit."""
    checks = np.zeros((bits * degree // row_weight, bits), dtype=np.uint8)
    for bit in range(bits):
        for _ in range(degree):
            touched = checks[checks[:, bit] > 0].any(axis=0)
            cost = checks.sum(axis=1) + row_weight * checks[:, touched].any(axis=1)
            cost = cost + random.rand(len(checks)) + np.where(checks[:, bit], np.inf, 0)
            checks[np.argmin(cost), bit] = 1
    return checks


def hypergraph_product(first: Matrix, second: Matrix) -> Code:
    """Tillich and Zémor, arXiv:0903.0566."""
    (rows, bits), (other_rows, other_bits) = first.shape, second.shape
    hx = np.hstack([np.kron(first, identity(other_bits)), np.kron(identity(rows), second.T)])
    hz = np.hstack([np.kron(identity(bits), second), np.kron(first.T, identity(other_rows))])
    return css(hx, hz)


def planar(length: int, width: int) -> Code:
    """The unrotated surface code."""
    return hypergraph_product(repetition(length), repetition(width))


def subsystem_product(checks: Matrix) -> Code:
    """Li and Yoder, arXiv:2002.06257. A repetition code gives the Bacon-Shor code."""
    words, every_bit = kernel(checks), identity(checks.shape[1])
    gauge_x, gauge_z = np.kron(checks, every_bit), np.kron(every_bit, checks)
    hx, hz = np.kron(checks, words), np.kron(words, checks)
    return Code(hx, hz, kernel(gauge_z, modulo=hx), kernel(gauge_x, modulo=hz))


def two_block(first: Matrix, second: Matrix) -> Code:
    """From two matrices that commute, as bicycle codes are."""
    return css(np.hstack([first, second]), np.hstack([second.T, first.T]))


def toric(size: int) -> Code:
    """The product of two rings. Its logicals are written out, since solving for them is slow."""
    x, y = (polynomial([size] * 2, [[0, 0], step]) for step in ([1, 0], [0, 1]))
    line, point, none = np.ones(size, np.uint8), identity(size)[0], np.zeros(size**2, np.uint8)
    along_x, along_y = np.kron(line, point), np.kron(point, line)
    lx, lz = (
        np.block([[along_y, none], [none, along_x]]),
        np.block([[along_x, none], [none, along_y]]),
    )
    return Code(np.hstack([x, y]), np.hstack([y.T, x.T]), lx, lz)


def toric_3d(size: int) -> Code:
    """X errors make loops of fired detectors, a third of which are redundant."""
    x, y, z = (polynomial([size] * 3, [[0, 0, 0], step]) for step in np.eye(3, dtype=int).tolist())
    none = np.zeros_like(x)
    return css(np.hstack([x.T, y.T, z.T]), np.block([[y, x, none], [z, none, x], [none, z, y]]))


def concatenated(outer: Matrix, inner: Matrix) -> Matrix:
    """Both matrices serve as X and Z checks. Each logical qubit of the inner code gets an outer."""
    logicals = kernel(inner, modulo=inner)
    return np.vstack([np.kron(identity(outer.shape[1]), inner), np.kron(outer, logicals)])


def iceberg(qubits: int) -> Code:
    """The [[n, n-2, 2]] code."""
    everyone = np.ones((1, qubits), dtype=np.uint8)
    return css(everyone, everyone)
