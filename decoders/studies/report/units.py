"""What a rate is given per."""

from typing import Literal

from ...exceptions import SinterkitError

Unit = Literal["shot", "round", "logical_qubit_round"]

WORDS: dict[Unit, str] = {
    "shot": "shot",
    "round": "round",
    "logical_qubit_round": "round and logical qubit",
}


def unit_named(name: object) -> Unit:
    plain = "_".join(str(name).lower().replace("-", " ").split())
    for unit in WORDS:
        if unit == plain:
            return unit
    raise SinterkitError(f"There is no unit {name!r}. Choose from {', '.join(WORDS)}.")
