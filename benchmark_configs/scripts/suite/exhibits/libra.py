"""Libra's gain over correlated matching on the surface code, always on the same shots."""

import math
from typing import NamedTuple

from .. import text
from ..cases import Case
from ..exhibit import Exhibit, Shown, total
from ..measurements.libra import BASE, libra_forms
from ..measurements.sampling import same_shots
from ..sources import SURFACE, ours

_FORMS = ["libra-global", "libra", "libra-degeneracy"]
_SIZE = 60


class Gain(NamedTuple):
    failures: int
    of_matching: int
    shared: int

    @property
    def factor(self) -> float:
        return self.of_matching / self.failures

    @property
    def log_variance(self) -> float:
        """Only the shots on which the two disagree make the factor uncertain."""
        return (self.of_matching + self.failures - 2 * self.shared) / (
            self.of_matching * self.failures
        )

    def __str__(self) -> str:
        return f"{self.failures:,} ({self.factor:.2f})"


def _gain(parts: list[Shown], form: str, size: int = _SIZE) -> Gain:
    return Gain(
        sum(part.failures[f"{form} {size}"] for part in parts),
        sum(part.failures[BASE] for part in parts),
        sum(part.shared_with_matching[f"{form} {size}"] for part in parts),
    )


def _gain_in_lambda(rows: list[list[Shown]], form: str) -> str:
    """From the smallest code to the largest, with a paired 95% interval."""
    steps = (rows[-1][0].circuit["distance"] - rows[0][0].circuit["distance"]) / 2
    small, large = _gain(rows[0], form), _gain(rows[-1], form)
    middle = math.log(large.factor / small.factor) / steps
    spread = 1.96 * math.sqrt(small.log_variance + large.log_variance) / steps
    best, low, high = (f"{math.expm1(middle + sign * spread):+.0%}" for sign in (0, -1, 1))
    return f"{best} ({low} to {high})"


def _distances(rows: list[list[Shown]]) -> str:
    cells = [
        [parts[0].circuit["distance"], total(parts, "shots"), _gain(parts, "libra").of_matching]
        + [_gain(parts, form) for form in _FORMS]
        for parts in rows
    ]
    cells.append(["Gain in Λ", "", "", *(_gain_in_lambda(rows, form) for form in _FORMS)])
    return text.table("d | Shots | " + " | ".join(f"`{name}`" for name in [BASE, *_FORMS]), cells)


def _sizes(parts: list[Shown]) -> str:
    gains = (f"{_gain(parts, 'libra', size).factor:.2f} with {size}" for size in parts[0].sizes)
    return ", ".join(gains)


def _parts(d: int, gate: str, sizes: list[int], shots: int, parts: int) -> list[Case]:
    return [
        Case(
            libra_forms,
            circuit=ours(SURFACE, d, 0.002),
            gate=gate,
            sizes=sizes,
            shots=shots,
            seed=seed,
        )
        for seed in range(1, parts + 1)
    ]


def _times(run: Shown) -> str:
    matching, staged, papers = run.seconds
    return f"{text.rounded(staged / matching)} and {text.rounded(papers / matching)}"


_DISTANCES = [
    _parts(d, "staged", [_SIZE], shots, parts)
    for d, shots, parts in [(5, 200_000, 1), (7, 160_000, 1), (9, 200_000, 1), (11, 200_000, 4)]
]
_PAPERS = _parts(9, "gap", [5, 20, 60], 100_000, 3)

EXHIBITS = {
    "libra-distances": Exhibit(_DISTANCES, _distances),
    "libra-gain": Exhibit(
        _DISTANCES, lambda rows: text.span(_gain(parts, "libra").factor for parts in rows)
    ),
    "libra-sizes": Exhibit(_PAPERS, _sizes),
    "libra-sizes-base": Exhibit(
        _PAPERS, lambda parts: text.counts(_gain(parts, "libra").of_matching, total(parts, "shots"))
    ),
    "libra-times": Exhibit(
        Case(
            same_shots,
            quiet=True,
            circuit=ours(SURFACE, 9, 0.002),
            decoders=[BASE, "libra", "libra:gate=gap"],
            shots=16_384,
        ),
        _times,
    ),
}
