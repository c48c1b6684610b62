"""The rotated surface code: a memory, and a transversal CNOT between two patches."""

from itertools import product

import stim

from .arguments import check_code_size, checked_integer
from .css_code import BASES, Basis, Check, CssCode
from .experiment import Cycle, Experiment, checked_settings
from .layers import Layer, coupling
from .noise import CircuitNoise

# A fault on an ancilla spreads to the last two corners it visits. These orders lay that pair
# across the logical operator of the same basis, so that the circuit keeps the code's distance.
_CORNER_ORDER: dict[Basis, tuple[tuple[int, int], ...]] = {
    "X": ((-1, -1), (1, -1), (-1, 1), (1, 1)),
    "Z": ((-1, -1), (-1, 1), (1, -1), (1, 1)),
}


def surface_code(
    *,
    distance: int,
    rounds: int,
    basis: str = "X",
    noise: CircuitNoise | None = None,
    gates: str | None = None,
    detectors: str = "all",
) -> stim.Circuit:
    """A memory experiment on the rotated surface code, with 2d² - 1 qubits and one observable.

    Args:
        distance: The width of the patch, at least 2.
        rounds: How often every check is measured.
        basis: "X" or "Z", in which the logical qubit is prepared and read out.
        noise: `si1000(p)`, `uniform(p)`, or None for a noiseless circuit.
        gates: "cz" (R, H, CZ, M) or "cx" (R, RX, CX, M, MX). By default "cx" under `uniform`
            noise, and "cz" otherwise.
        detectors: "all", or "basis" for only those of the checks in `basis`.

    Returns:
        The circuit, with its detectors and observables.

    Raises:
        SinterkitError: An argument is out of range, or is not one of its choices.
        TypeError: An argument has the wrong type.
    """
    settings = checked_settings(rounds, basis, noise, gates, detectors)
    code = surface_patch(distance)
    experiment = Experiment(code, _cycle(code), settings)
    experiment.run_rounds(prepare=True, read_out=True)
    return experiment.circuit()


def transversal_cnot(
    *,
    distance: int,
    rounds: int,
    basis: str = "X",
    noise: CircuitNoise | None = None,
    gates: str | None = None,
    detectors: str = "all",
) -> stim.Circuit:
    """A transversal CNOT between two rotated surface codes.

    Args:
        distance: The width of the patch, at least 2.
        rounds: On each side of the gate, so the circuit holds twice as many.
        basis: "X" or "Z".
        noise: `si1000(p)`, `uniform(p)` or None.
        gates: "cz" or "cx", as in `surface_code`.
        detectors: "all", or "basis" for only those of the checks in `basis`.

    Returns:
        The circuit. Both patches are prepared and read out in `basis`: observable 0 is the
        control's, and 1 the target's.

    Raises:
        SinterkitError: An argument is out of range, or is not one of its choices.
        TypeError: An argument has the wrong type.
    """
    settings = checked_settings(rounds, basis, noise, gates, detectors)
    control = surface_patch(distance)
    shift = 2 * int(distance) + 2
    target = surface_patch(distance, left=shift)
    code = CssCode(
        data=control.data + target.data,
        checks=control.checks + target.checks,
        logicals={b: control.logicals[b] + target.logicals[b] for b in BASES},
    )
    experiment = Experiment(code, _cycle(code), settings)
    experiment.run_rounds(prepare=True)
    experiment.transversal_cnot(
        {(x, y): (x + shift, y) for x, y in [*control.data, *control.ancillas(*BASES)]}
    )
    experiment.run_rounds(read_out=True)
    return experiment.circuit()


def surface_patch(distance: int, *, left: int = 0) -> CssCode:
    """Data at odd coordinates, and a chequerboard of checks at even ones."""
    distance = checked_integer("distance", distance, minimum=2)
    check_code_size("The surface code of that distance", distance**2)
    data = frozenset((left + 2 * i + 1, 2 * j + 1) for i, j in product(range(distance), repeat=2))
    checks = []
    for i, j in product(range(distance + 1), repeat=2):
        basis: Basis = "X" if (i + j) % 2 else "Z"
        # X checks reach the top and bottom edges, and Z checks the left and right.
        if 0 < (i if basis == "X" else j) < distance:
            x, y = left + 2 * i, 2 * j
            corners = {(x + dx, y + dy) for dx, dy in _CORNER_ORDER[basis]}
            checks.append(Check(basis, (x, y), data & corners))
    return CssCode(
        data=tuple(sorted(data)),
        checks=tuple(checks),
        logicals={
            "X": (frozenset((x, y) for x, y in data if x == left + 1),),
            "Z": (frozenset((x, y) for x, y in data if y == 1),),
        },
    )


def _cycle(code: CssCode) -> Cycle:
    layers = [Layer(resets=code.ancillas(*BASES))]
    for step in range(4):
        cnots = []
        for check in code.checks:
            (x, y), (dx, dy) = check.ancilla, _CORNER_ORDER[check.basis][step]
            if (x + dx, y + dy) in check.support:
                cnots.append(coupling(check, (x + dx, y + dy)))
        layers.append(Layer(cnots=cnots))
    return Cycle([*layers, Layer(measurements=code.ancillas(*BASES))])
