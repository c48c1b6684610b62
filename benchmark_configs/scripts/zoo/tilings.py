"""Regular tilings of closed surfaces, from the finite groups of their symmetries.

A group is given by how each generator permutes its elements. The cells of a tiling are the orbits
of some of the generators.
"""

from collections.abc import Callable, Sequence
from typing import TypeAlias

import numpy as np
import scipy.sparse
from scipy.sparse.csgraph import connected_components

from sinterkit.arrays import Integers

from .codes import Code, Matrix, css

Permutation: TypeAlias = Integers


def orbits(generators: Sequence[Permutation]) -> Integers:
    """For each element, the number of its orbit."""
    size = len(generators[0])
    ends = (np.tile(np.arange(size), len(generators)), np.concatenate(generators))
    links = scipy.sparse.coo_matrix((np.ones(len(ends[0])), ends), shape=(size, size))
    return connected_components(links, directed=False)[1]


def hyperbolic_surface_code(prime: int, sides: int, meeting: int, order: int) -> Code:
    """Faces of so many sides, so many of them meeting at a vertex, with order / 2 qubits."""

    def fits(face: Permutation, vertex: Permutation) -> bool:
        return (_order(face), _order(vertex), _order(face[vertex])) == (sides, meeting, 2)

    face, vertex = _subgroup(prime, [sides, meeting], fits, order)
    edges = orbits([face[vertex]])
    return css(_incidence(orbits([face]), edges), _incidence(orbits([vertex]), edges))


def octagons(prime: int, qubits: int) -> list[Permutation]:
    """For each of three colours, the neighbour of each qubit along its edge of that colour."""

    def fits(a: Permutation, b: Permutation, c: Permutation) -> bool:
        return _order(a[b]) == _order(b[c]) == _order(c[a]) == 4

    return _subgroup(prime, [2, 2, 2], fits, qubits)


def hexagons(size: int) -> list[Permutation]:
    """As `octagons`, on a torus of 2 size² qubits. The size is a multiple of 3."""
    x, y = np.divmod(np.arange(size * size), size)
    neighbours = np.zeros((3, 2 * size * size), dtype=np.int64)
    for turn, (right, up) in enumerate([(0, 0), (-1, 0), (0, -1)]):
        here, there = x * size + y, (size + (x + right) % size) * size + (y + up) % size
        colour = (x - y + turn) % 3
        neighbours[colour, here], neighbours[colour, there] = there, here
    return list(neighbours)


def _incidence(cells: Integers, edges: Integers) -> Matrix:
    matrix = np.zeros((cells.max() + 1, edges.max() + 1), dtype=np.uint8)
    np.bitwise_xor.at(matrix, (cells, edges), 1)
    return matrix


def _subgroup(
    prime: int, orders: list[int], fits: Callable[..., bool], size: int
) -> list[Permutation]:
    """Draws generators of those orders from PGL(2, prime), until they fit and make that size."""
    random = np.random.RandomState(0)
    drawn = [_moebius_map(prime, random) for _ in range(200 * prime)]
    pools = {order: [each for each in drawn if _order(each) == order] for order in set(orders)}
    for _ in range(200_000):
        generators = [pools[order][random.randint(len(pools[order]))] for order in orders]
        if fits(*generators) and len((actions := _acting_on_itself(generators))[0]) == size:
            return actions
    raise ValueError(f"PGL(2, {prime}) seems to have no such subgroup of {size} elements.")


def _moebius_map(prime: int, random: np.random.RandomState) -> Permutation:
    """As a permutation of the projective line, on which `prime` stands for infinity."""
    a = b = c = d = 0
    while not (a * d - b * c) % prime:
        a, b, c, d = random.randint(prime, size=4).tolist()
    fractions = [(a * x + b, (c * x + d) % prime) for x in range(prime)] + [(a, c)]
    return np.array([top * pow(low, -1, prime) % prime if low else prime for top, low in fractions])


def _order(permutation: Permutation) -> int:
    power, order = permutation, 1
    while (power != np.arange(len(power))).any():
        power, order = permutation[power], order + 1
    return order


def _acting_on_itself(generators: list[Permutation]) -> list[Permutation]:
    elements = [np.arange(len(generators[0]))]
    numbers = {elements[0].tobytes(): 0}
    actions: list[list[int]] = [[] for _ in generators]
    for element in elements:  # the list grows as new elements are met
        for generator, action in zip(generators, actions, strict=True):
            product = generator[element]
            action.append(numbers.setdefault(product.tobytes(), len(elements)))
            if action[-1] == len(elements):
                elements.append(product)
    return [np.array(action) for action in actions]
