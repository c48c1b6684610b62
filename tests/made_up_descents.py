"""Descents with chosen numbers, for testing what is made of them."""

from sinterkit.estimation.descent import Descent

STEADY = tuple(1e-9 * factor for factor in (0.9, 1.1, 1, 1, 0.8, 1.2, 1, 1))


def descent(**changes):
    usual = {
        "effort": 4096,
        "rates": STEADY,
        "unevenness": 0.01,
        "discard_rate": 0.0,
        "shots": 1000,
        "seconds": 10.0,
    }
    return Descent(**usual | changes)
