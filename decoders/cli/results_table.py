"""The table of counts, rates, times and Λ that ends a study."""

import math
import sys
from collections.abc import Sequence
from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_EVEN, Context, Decimal

import sinter

from ..studies.report.points import Point, suppression_factors
from ..studies.report.qubits_needed import TARGET_RATE, qubits_needed
from ..studies.report.rates import LIKELIHOOD_FACTOR
from .terminal import print_table

# A file of statistics does not keep the metadata's order. Users' own keys stand at the `*`.
_KEY_ORDER = ["code", "d", "r", "p", "noise", "b", "*", "q", "k"]


def print_results(points: Sequence[Point], target_rate: float = TARGET_RATE) -> None:
    if not points:
        return
    factors = suppression_factors(points)
    symbol = "Λ" if (sys.stdout.encoding or "").lower().startswith("utf") else "Lambda"
    tables = sinter.group_by(points, key=lambda point: (point.family, point.unit))
    for (family, unit), members in tables.items():
        keys = sorted({key for point in members for key in point.metadata} - {"c"}, key=_place)
        varying = [key for key in keys if len({str(p.metadata.get(key)) for p in members}) > 1]
        fixed = [f"{key}={members[0].metadata[key]}" for key in keys if key not in varying]
        members = [
            point
            for group in sinter.group_by(members, key=lambda p: p.stats.decoder).values()
            for point in group
        ]
        columns = {
            "decoder": [point.stats.decoder for point in members],
            **{key + " ": [str(p.metadata.get(key, "")) for p in members] for key in varying},
            "shots": [f"{point.stats.shots:,}" for point in members],
            "errors": [f"{point.stats.errors:,}" for point in members],
            "discards": [f"{p.stats.discards:,}" if p.stats.discards else "" for p in members],
            "gave up": [_give_ups(point) for point in members],
            f"per {unit}": [_rate(point.rate) for point in members],
            "interval": [_interval(point.rate) for point in members],
            "estimate": [_estimate(point) for point in members],
            "ms per shot": [f"{1e3 * point.seconds_per_shot:.3g}" for point in members],
            symbol: [_factor(factors.get(point)) for point in members],
        }
        filled = [[title, *cells] for title, cells in columns.items() if any(cells)]
        print("\n" + ": ".join(filter(None, [family, ", ".join(fixed)])))
        print_table(list(zip(*filled, strict=True)), text_columns=1 + len(varying))
        _print_warnings(members, varying)
        _print_qubits_needed(members, target_rate)
    units = " or ".join(sorted({point.unit for point in points}))
    print(
        f"\nA rate is the chance in a {units} that any observable fails. Its interval holds the"
        f"\nrates within a factor {LIKELIHOOD_FACTOR} of the greatest likelihood."
    )
    if any(point.estimate for point in points):
        print(
            "A rare-event estimate has a 95% interval, and the shots and errors beside it are those"
            "\nof direct sampling. A rough one ran out of time before it reached its precision."
        )
    if any(point.rate.best is None for point in points):
        print(
            "A rate after > is saturated: its shots may fail as often as guesses, so only a lower"
            "\nbound is known. Use fewer rounds, less noise or more shots."
        )
    if factors:
        print(f"{symbol} is how many times the rate falls as d grows by 2, from the d before.")
    if any(point.has_partial_gaps for point in points):
        print("Where give-ups are out of a number, only that many shots have their gaps counted.")
    sys.stdout.flush()


def _place(key: str) -> tuple[int, str]:
    return _KEY_ORDER.index(key if key in _KEY_ORDER else "*"), key


def _estimate(point: Point) -> str:
    if point.estimate is None or not point.is_estimated:
        return "unused !" if point.warnings else ""
    return ("yes" if point.estimate.reached_precision else "rough") + " !" * bool(point.warnings)


def _print_warnings(points: Sequence[Point], varying: Sequence[str]) -> None:
    for point in points:
        labels = [f"{key}={point.metadata[key]}" for key in varying if key in point.metadata]
        for warning in point.warnings:
            print(f"! {', '.join([point.stats.decoder, *labels])}: {warning}")


def _print_qubits_needed(points: Sequence[Point], target_rate: float) -> None:
    if needs := qubits_needed(points, target_rate):
        print(f"Qubits needed for {target_rate:g} per {points[0].unit}:")
    for need in needs:
        print(f"  {need.curve}: {need.answer}{need.remark}")


def _give_ups(point: Point) -> str:
    if point.has_partial_gaps:
        return f"{point.gaps.gave_up:,} of {point.gaps.shots:,}"
    return f"{point.gaps.gave_up:,}" if point.gaps.shots else ""


def _rate(fit: sinter.Fit) -> str:
    if fit.best is None:
        return f"> {_scientific(fit.low, 2, ROUND_FLOOR)}"
    if not fit.best:
        return f"< {_scientific(fit.high, 2, ROUND_CEILING)}"
    return _scientific(fit.best, max(3, _digits(fit)), ROUND_HALF_EVEN)


def _interval(fit: sinter.Fit) -> str:
    if fit.best is None:
        return "saturated"
    low = _scientific(fit.low, _digits(fit), ROUND_FLOOR)
    return f"{low} to {_scientific(fit.high, _digits(fit), ROUND_CEILING)}"


def _factor(fit: sinter.Fit | None) -> str:
    if fit is None:
        return ""
    if fit.best is None:
        return f"> {_rounded(fit.low, 2, ROUND_FLOOR):f}"
    digits = max(3, _digits(fit))
    best = _rounded(fit.best, digits, ROUND_HALF_EVEN)
    low, high = _rounded(fit.low, digits, ROUND_FLOOR), _rounded(fit.high, digits, ROUND_CEILING)
    return f"{best:f} ({low:f} to {high:f})"


def _digits(fit: sinter.Fit) -> int:
    """Enough significant digits that the last is at most a quarter of the interval's width."""
    quarter = (fit.high - fit.low) / 4
    if not 0 < quarter < math.inf:
        return 2
    return max(2, math.floor(math.log10(fit.high)) - math.floor(math.log10(quarter)) + 1)


def _scientific(value: float, digits: int, rounding: str) -> str:
    return f"{float(_rounded(value, digits, rounding)):.{digits - 1}e}"


def _rounded(value: float, digits: int, rounding: str) -> Decimal:
    """Bounds are rounded outwards, so that what is printed still holds."""
    return Context(prec=digits, rounding=rounding).create_decimal(f"{value:.14e}")
