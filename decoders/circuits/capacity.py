"""Code-capacity circuits: one layer of noise on the data, between perfect measurements."""

from dataclasses import dataclass
from typing import NamedTuple

import stim

from ..problem.matrices import MatrixLike
from .arguments import checked_choice, checked_strength
from .bicycle_code import BicycleCode, bicycle_torus, checked_code
from .check_matrices import checked_matrices
from .color import color_patch
from .css_code import Basis, CssCode, Support
from .surface import surface_patch


class _Channel(NamedTuple):
    gate: str
    max_strength: float
    flipped_bases: tuple[Basis, ...]


_CHANNELS = {
    "bit_flip": _Channel("X_ERROR", 1.0, ("Z",)),
    "depolarizing": _Channel("DEPOLARIZE1", 0.75, ("X", "Z")),
}


@dataclass(frozen=True, kw_only=True)
class CapacityNoise:
    """Noise on the data qubits alone, as made by `bit_flip(p)` or `depolarizing(p)`."""

    name: str
    p: float

    def __post_init__(self) -> None:
        name = checked_choice("name", self.name, _CHANNELS)
        p = checked_strength(name, self.p, maximum=_CHANNELS[name].max_strength)
        object.__setattr__(self, "name", name)
        object.__setattr__(self, "p", p)

    def __repr__(self) -> str:
        return f"{self.name}({self.p})"


def bit_flip(p: float) -> CapacityNoise:
    """X on each data qubit with probability p. Circuits hold the Z checks and Z logicals.

    Args:
        p: The probability that a data qubit has an error.

    Returns:
        The noise, for a code-capacity generator.

    Raises:
        SinterkitError: `p` is out of range.
        TypeError: `p` is not a number.
    """
    return CapacityNoise(name="bit_flip", p=p)


def depolarizing(p: float) -> CapacityNoise:
    """X, Y or Z on each data qubit, each with probability p/3.

    Circuits hold all checks, and two observables a logical qubit: the X logicals, then the Z.

    Args:
        p: The probability that a data qubit has an error.

    Returns:
        The noise, for a code-capacity generator.

    Raises:
        SinterkitError: `p` is out of range.
        TypeError: `p` is not a number.
    """
    return CapacityNoise(name="depolarizing", p=p)


def surface_code_capacity(*, distance: int, noise: CapacityNoise) -> stim.Circuit:
    """The rotated surface code on d² qubits, with perfect measurements.

    Args:
        distance: The width of the patch, at least 2.
        noise: `bit_flip(p)` or `depolarizing(p)`.

    Returns:
        The circuit, with its detectors and observables.

    Raises:
        SinterkitError: An argument is out of range, or is not one of its choices.
        TypeError: An argument has the wrong type.
    """
    return _capacity_circuit(surface_patch(distance), noise)


def color_code_capacity(*, distance: int, noise: CapacityNoise) -> stim.Circuit:
    """The hexagonal colour code on (3d² + 1)/4 qubits, with perfect measurements.

    Args:
        distance: Odd, and at least 3.
        noise: `bit_flip(p)` or `depolarizing(p)`.

    Returns:
        The circuit, with its detectors and observables.

    Raises:
        SinterkitError: An argument is out of range, or is not one of its choices.
        TypeError: An argument has the wrong type.
    """
    return _capacity_circuit(color_patch(distance), noise)


def bivariate_bicycle_capacity(*, code: int | BicycleCode, noise: CapacityNoise) -> stim.Circuit:
    """A bivariate bicycle code, with perfect measurements.

    Args:
        code: The length of a code of Bravyi et al. (72, 90, 108, 144 or 288), or a `BicycleCode`.
        noise: `bit_flip(p)` or `depolarizing(p)`.

    Returns:
        The circuit, with its detectors and observables.

    Raises:
        SinterkitError: An argument is out of range, or is not one of its choices.
        TypeError: An argument has the wrong type.
    """
    return _capacity_circuit(bicycle_torus(checked_code(code)), noise)


def css_capacity(*, hx: MatrixLike, hz: MatrixLike, noise: CapacityNoise) -> stim.Circuit:
    """Any CSS code, with perfect measurements.

    Args:
        hx: The X checks, as in `css_memory`.
        hz: The Z checks.
        noise: `bit_flip(p)` or `depolarizing(p)`.

    Returns:
        The circuit, with its detectors and observables.

    Raises:
        SinterkitError: The matrices are no CSS code with a logical qubit, or are too large.
        TypeError: An argument has the wrong type.
    """
    return _capacity_circuit(checked_matrices(hx, hz).laid_out(), noise)


def _capacity_circuit(code: CssCode, noise: CapacityNoise) -> stim.Circuit:
    if not isinstance(noise, CapacityNoise):
        raise TypeError(
            f"A code-capacity circuit's noise must be bit_flip(p) or depolarizing(p), not "
            f"{noise!r}. For si1000(p) and uniform(p), use a generator such as surface_code."
        )
    gate, _, bases = _CHANNELS[noise.name]
    indices = {qubit: index for index, qubit in enumerate(code.data)}

    def paulis(basis: Basis, support: Support) -> list[str]:
        return [f"{basis}{indices[qubit]}" for qubit in sorted(support)]

    checks = sorted((c for c in code.checks if c.basis in bases), key=lambda check: check.ancilla)
    products = ["*".join(paulis(check.basis, check.support)) for check in checks]
    logicals = [paulis(basis, logical) for basis in bases for logical in code.logicals[basis]]
    if len(bases) == 1:
        products += ["*".join(logical) for logical in logicals]
        observables = [f"rec[{index - len(logicals)}]" for index in range(len(logicals))]
    else:
        # X and Z logicals cannot both be measured, but Stim can track both as Pauli targets.
        observables = [" ".join(logical) for logical in logicals]
    snapshot = [
        f"MPP {' '.join(products)}",
        *(f"OBSERVABLE_INCLUDE({index}) {targets}" for index, targets in enumerate(observables)),
    ]
    lines = [
        *(f"QUBIT_COORDS({x}, {y}) {index}" for (x, y), index in indices.items()),
        *snapshot,
        "TICK",
        f"{gate}({noise.p!r}) {' '.join(map(str, indices.values()))}",
        "TICK",
        *snapshot,
        *(
            f"DETECTOR({check.detector_coordinates()}) rec[{back - len(products)}] rec[{back}]"
            for back, check in enumerate(checks, start=-len(products))
        ),
    ]
    return stim.Circuit("\n".join(lines))
