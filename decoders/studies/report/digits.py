"""Prints rates and intervals to as many digits as they deserve."""

import math
from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_EVEN, Context, Decimal

import sinter


def rate_text(fit: sinter.Fit) -> str:
    if fit.best is None:
        return f"> {_scientific(fit.low, 2, ROUND_FLOOR)}"
    if not fit.best:
        return f"< {_scientific(fit.high, 2, ROUND_CEILING)}"
    return _scientific(fit.best, max(3, _digits(fit)), ROUND_HALF_EVEN)


def interval_text(fit: sinter.Fit) -> str:
    if fit.best is None:
        return "saturated"
    low = _scientific(fit.low, _digits(fit), ROUND_FLOOR)
    return f"{low} to {_scientific(fit.high, _digits(fit), ROUND_CEILING)}"


def factor_text(fit: sinter.Fit | None) -> str:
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
