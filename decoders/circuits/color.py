"""The triangular colour code on the hexagonal lattice, and its superdense cycle.

The cycle is that of Gidney and Jones, arXiv:2312.08813. A hexagon lies on the square grid
as six data qubits around two ancillas, each of which touches three of them:

      o o
    o X Z o
      o o
"""

from collections import defaultdict

import stim

from ..exceptions import SinterkitError
from .arguments import check_code_size, checked_integer
from .css_code import BASES, Basis, Check, CssCode, Position
from .experiment import Cycle, Experiment, checked_settings
from .layers import Layer
from .noise import CircuitNoise

# The steps from each ancilla to its half of the hexagon, in the order of the visits.
_HALF: dict[Basis, tuple[tuple[int, int], ...]] = {
    "X": ((0, 1), (-1, 0), (0, -1)),
    "Z": ((0, 1), (1, 0), (0, -1)),
}


def color_code(
    *,
    distance: int,
    rounds: int,
    basis: str = "X",
    noise: CircuitNoise | None = None,
    gates: str | None = None,
    detectors: str = "all",
) -> stim.Circuit:
    """A memory experiment on the colour code with the superdense cycle, on (3d² - 1)/2 qubits.

    Args:
        distance: Odd, and at least 3.
        rounds: How often every check is measured.
        basis: "X" or "Z".
        noise: `si1000(p)`, `uniform(p)` or None.
        gates: "cz" or "cx", as in `surface_code`.
        detectors: "all", or "basis" for only those of the checks in `basis`.

    Returns:
        The circuit, with its detectors and observables.

    Raises:
        SinterkitError: An argument is out of range, or is not one of its choices.
        TypeError: An argument has the wrong type.
    """
    settings = checked_settings(rounds, basis, noise, gates, detectors)
    code = color_patch(distance)
    experiment = Experiment(code, _superdense_cycle(code), settings)
    experiment.run_rounds(prepare=True, read_out=True)
    return experiment.circuit()


def color_patch(distance: int) -> CssCode:
    """A triangle of a triangular lattice, where every third site is the centre of a hexagon."""
    distance = checked_integer("distance", distance, minimum=3)
    if distance % 2 == 0:
        raise SinterkitError(
            f"A colour code's distance must be odd: use {distance - 1} or {distance + 1}, "
            f"not {distance}."
        )
    check_code_size("The colour code of that distance", (3 * distance**2 + 1) // 4)
    side = 3 * (distance - 1) // 2
    data: set[Position] = set()
    hexagons: list[Position] = []
    for y in range(side + 1):
        for half_steps in range(y, 2 * side - y + 1, 2):
            column, kind = divmod(half_steps, 3)
            if kind == 2:
                hexagons.append((2 * column + 1, y))
            else:
                data.add((2 * column + kind, y))
    checks = []
    for x, y in sorted(hexagons):
        ancillas: dict[Basis, Position] = {"X": (x, y), "Z": (x + 1, y)}
        corners = {q for basis in BASES for q in _half(ancillas[basis], basis)}
        support = frozenset(data & corners)
        checks += [Check(basis, ancillas[basis], support, color=y % 3) for basis in BASES]
    edge = frozenset((x, y) for x, y in data if y == 0)
    return CssCode(tuple(sorted(data)), tuple(checks), {"X": (edge,), "Z": (edge,)})


def _half(ancilla: Position, basis: Basis) -> list[Position]:
    return [(ancilla[0] + dx, ancilla[1] + dy) for dx, dy in _HALF[basis]]


def _superdense_cycle(code: CssCode) -> Cycle:
    """A Bell pair collects a hexagon's Z parity in its ZZ, and then the X parity in its XX."""
    bell = Layer(cnots=[((x, y), (x + 1, y)) for x, y in code.ancillas("X")])
    visits: list[list[tuple[Position, Position]]] = [[], [], []]
    byproducts = defaultdict(list)
    for check in code.checks:
        for step, qubit in enumerate(_half(check.ancilla, check.basis)):
            if qubit in check.support:
                visits[step].append((check.ancilla, qubit))
                # After an odd Z parity the two ancillas differ, so one half gets an extra X.
                if check.basis == "Z":
                    byproducts[qubit].append(check.ancilla)
    layers = [
        Layer(resets=code.ancillas(*BASES)),
        bell,
        *(Layer(cnots=[(qubit, ancilla) for ancilla, qubit in pairs]) for pairs in visits),
        *(Layer(cnots=pairs) for pairs in visits),
        bell,
        Layer(measurements=code.ancillas(*BASES)),
    ]
    return Cycle(layers, byproducts)
