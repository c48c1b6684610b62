"""How the manual writes numbers and tables."""

import math
from collections.abc import Iterable, Sequence

import scipy.stats


def table(header: str, rows: Iterable[Sequence[object]]) -> str:
    """The header's cells are separated by ` | `."""
    lines = [f"| {header} |", "|---" * len(header.split(" | ")) + "|"]
    for row in rows:
        cells = [f"{cell:,}" if isinstance(cell, int) else str(cell) for cell in row]
        lines.append(f"| {' | '.join(cells)} |")
    return "\n\n" + "\n".join(lines) + "\n\n"


def rounded(number: float, digits: int = 2) -> str:
    """To that many significant digits, without an exponent."""
    if not number:
        return "0"
    number = float(f"{number:.{digits}g}")
    return f"{number:,.{max(digits - 1 - math.floor(math.log10(abs(number))), 0)}f}"


def decimal(number: float) -> str:
    return f"{number:f}".rstrip("0")


def rate(number: float, digits: int = 2) -> str:
    if not number:
        return "0"
    mantissa, exponent = f"{number:.{digits - 1}e}".split("e")
    return f"{mantissa}e{int(exponent)}"


def interval(middle: float, low: float, high: float) -> str:
    """The limits are in units of the rate's own power of ten."""
    shown = rate(middle, 3)
    unit = 10.0 ** int(shown.split("e")[1])
    return f"{shown} ({low / unit:.2f} to {high / unit:.2f})"


def sampled(failures: int, shots: int) -> str:
    """With its exact 95% interval."""
    return interval(failures / shots, *scipy.stats.binomtest(failures, shots).proportion_ci())


def counts(failures: int, shots: int) -> str:
    return f"{failures:,} / {shots:,}"


def listed(numbers: Iterable[int]) -> str:
    return ", ".join(f"{number:,}" for number in numbers)


def joined(numbers: Iterable[int]) -> str:
    *first, last = (f"{number:,}" for number in numbers)
    return f"{', '.join(first)} and {last}"


def milliseconds(seconds: Iterable[float], shots: int) -> str:
    return ", ".join(rounded(1e3 * each / shots) for each in seconds)


def span(numbers: Iterable[float]) -> str:
    ordered = sorted(numbers)
    return f"{rounded(ordered[0])} to {rounded(ordered[-1])}"


def duration(seconds: float) -> str:
    for name, size in [("years", 365.25 * 86400), ("days", 86400), ("hours", 3600), ("min", 60)]:
        if seconds >= 2 * size:
            return f"{rounded(seconds / size)} {name}"
    return f"{rounded(seconds)} s"
