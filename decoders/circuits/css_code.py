"""A CSS code laid out in the plane. A qubit is named by its position."""

from dataclasses import dataclass
from typing import Literal

Basis = Literal["X", "Z"]
Position = tuple[int, int]
Support = frozenset[Position]

BASES: tuple[Basis, Basis] = ("X", "Z")
OTHER_BASIS: dict[Basis, Basis] = {"X": "Z", "Z": "X"}


@dataclass(frozen=True)
class Check:
    """A stabilizer, and the ancilla whose measurement reports it."""

    basis: Basis
    ancilla: Position
    support: Support
    color: int = 0

    def detector_coordinates(self) -> str:
        """Position, time, and Chromobius's tag: 0 to 2 for the colours of X, 3 to 5 for Z."""
        x, y = self.ancilla
        return f"{x}, {y}, 0, {self.color + (3 if self.basis == 'Z' else 0)}"


@dataclass(frozen=True)
class CssCode:
    data: tuple[Position, ...]
    checks: tuple[Check, ...]
    logicals: dict[Basis, tuple[Support, ...]]

    def ancillas(self, *bases: Basis) -> dict[Position, Basis]:
        """The ancillas of the checks of these bases, each with its basis."""
        return {check.ancilla: check.basis for check in self.checks if check.basis in bases}
