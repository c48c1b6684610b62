"""Checks the time limits and seeds that public functions take."""

import math
import numbers

import numpy as np

from .exceptions import SinterkitError


def check_positive(name: str, value: object, example: str) -> None:
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be a number such as {example}, not {value!r}.")
    if math.isnan(value) or value <= 0:
        raise SinterkitError(f"{name} must be above 0, such as {example}, not {value!r}.")


def generator_of(seed: object) -> np.random.Generator:
    if seed is None:
        return np.random.default_rng()
    if isinstance(seed, bool) or not isinstance(seed, numbers.Integral):
        raise TypeError(f"seed must be a whole number or None, not {seed!r}.")
    if int(seed) < 0:
        raise SinterkitError(f"seed must be 0 or more, not {seed!r}.")
    return np.random.default_rng(int(seed))
