"""Finds how many qubits each curve needs for a target rate."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from .points import Point, curves_over_size

TARGET_RATE = 1e-12
_UNASKED_DECADES = 3  # how far a curve is extended, unless the user has named the target
_WIDEST = 3  # a rate counts as known if its interval ends within this factor above it
_MOST_QUBITS = 1e9  # beyond this, a curve is as good as flat


class Need(NamedTuple):
    decoder: str
    curve: str
    """The decoder, and what tells its curves apart."""
    target_rate: float
    qubits: float
    basis: tuple[Point, ...]
    """The point that reaches the target, or the two that the line to it runs through."""
    remark: str
    """How far to trust it."""
    limits: str = ""
    """The range of an extrapolated answer."""

    @property
    def is_measured(self) -> bool:
        return len(self.basis) == 1 and not self.basis[0].warnings

    @property
    def answer(self) -> str:
        if len(self.basis) == 1:
            return f"{self.qubits:,.0f}, {'measured' if self.is_measured else 'in doubt !'}"
        doubt = " !" if any(point.warnings for point in self.basis) else ""
        return f"about {_rounded(self.qubits)}, extrapolated{doubt}"


def qubits_needed(points: Sequence[Point], asked_for: float | None) -> list[Need]:
    """For those of one family's curves that reach the target, or fall towards it."""
    target_rate = asked_for or TARGET_RATE
    reach = math.inf if asked_for else target_rate * 10**_UNASKED_DECADES
    curves = curves_over_size(point for point in points if point.number("q"))
    variants = [set(labels) for _, labels in curves]
    needs = []
    for (decoder, labels), curve in curves.items():
        own = (pair for pair in labels if not all(pair in variant for variant in variants))
        name = ", ".join([decoder, *(f"{key}={value}" for key, value in own)])
        curve = sorted((point for point in curve if point.rate.best is not None), key=_qubits)
        # A point without failures counts by its upper bound.
        reaching = [point for point in curve if (point.rate.best or point.rate.high) <= target_rate]
        if reaching:
            first = reaching[0]
            is_certain = first.rate.high <= target_rate
            remark = "" if is_certain else " (its interval reaches above the target)"
            needs.append(Need(decoder, name, target_rate, _qubits(first), (first,), remark))
        elif (pair := _falling_pair(curve)) and pair[1].rate.best <= reach:
            qubits = _extrapolated(pair, pair[0].rate.best, pair[1].rate.best, target_rate)
            if qubits < _MOST_QUBITS:
                sizes = " and ".join(f"{_qubits(point):,.0f}" for point in pair)
                limits = _range_of_lines(pair, target_rate)
                remark = f" (from {sizes} qubits, whose intervals allow {limits})"
                needs.append(Need(decoder, name, target_rate, qubits, pair, remark, limits))
    return needs


def _falling_pair(curve: list[Point]) -> tuple[Point, Point] | None:
    """The two largest codes whose rates are known, if the rate clearly falls between them.

    Codes that are picked from a list, or differ in their observables, lie on no line.
    """
    if len({point.observables for point in curve}) > 1 or any("code" in p.metadata for p in curve):
        return None
    known = [point for point in curve if point.rate.high < _WIDEST * point.rate.best]
    if len(known) < 2 or _qubits(known[-2]) == _qubits(known[-1]):
        return None
    return (known[-2], known[-1]) if known[-2].rate.low > known[-1].rate.high else None


def _extrapolated(pair: tuple[Point, Point], before: float, last: float, target: float) -> float:
    """Through those two rates, whose logarithm is taken to be linear in d, or the root of q."""
    smaller, larger = (math.sqrt(_qubits(point)) for point in pair)
    steps = math.log(last / target) / math.log(before / last)
    return (larger + steps * (larger - smaller)) ** 2


def _range_of_lines(pair: tuple[Point, Point], target: float) -> str:
    """From the steepest line through the two intervals to the flattest."""
    before, last = (point.rate for point in pair)
    least = _extrapolated(pair, before.high, max(last.low, target), target)
    most = _extrapolated(pair, before.low, last.high, target)
    end = f"to {_rounded(most)}" if most < _MOST_QUBITS else "or more"
    return f"{_rounded(least)} {end}"


def _rounded(qubits: float) -> str:
    return f"{float(f'{qubits:.2g}'):,.0f}"


def _qubits(point: Point) -> float:
    return point.number("q") or 0
