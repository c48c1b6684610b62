"""Checks of the arguments that the generators and noise models have in common."""

from collections.abc import Iterable
from numbers import Integral, Real
from typing import TypeVar

from ..exceptions import SinterkitError

Choice = TypeVar("Choice", bound=str)


def checked_integer(name: str, value: object, *, minimum: int) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise TypeError(f"{name} must be an integer of at least {minimum}, not {value!r}.")
    if int(value) < minimum:
        raise SinterkitError(f"{name} must be at least {minimum}, not {value}.")
    return int(value)


def check_code_size(name: str, data_qubits: int, limit: int = 250_000) -> None:
    """From its parameters, since building it would take without end."""
    if data_qubits > limit:
        raise SinterkitError(
            f"{name} is too large: the limit is {limit:,} data qubits. Use a smaller code."
        )


def checked_strength(model: str, p: object, *, maximum: float) -> float:
    if isinstance(p, bool) or not isinstance(p, Real):
        raise TypeError(f"{model} needs a number p, as in {model}(0.001), not {p!r}.")
    if not 0 <= float(p) <= maximum:
        raise SinterkitError(
            f"{model} needs p from 0 to {maximum:g}, not {p}. "
            "Give p as a probability: 0.1% is 0.001."
        )
    return float(p)


def checked_choice(name: str, value: object, choices: Iterable[Choice]) -> Choice:
    """The choice that `value` spells, in any letter case."""
    by_lower_case = {choice.lower(): choice for choice in choices}
    if isinstance(value, str) and value.lower() in by_lower_case:
        return by_lower_case[value.lower()]
    fault = SinterkitError if isinstance(value, str) else TypeError
    raise fault(f"{name} must be {' or '.join(map(repr, by_lower_case.values()))}, not {value!r}.")
