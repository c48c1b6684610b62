"""Refuses a model that is too large, before anything is unrolled or allocated."""

import re

import stim

from ..exceptions import SinterkitError

MAX_INSTRUCTIONS = 50_000_000
MAX_TARGETS = 500_000_000
MAX_DETECTORS = 50_000_000
MAX_OBSERVABLES = 1_000_000
MAX_LOOPED_DETECTORS = 2_000_000_000  # so that a number of one fits 31 bits

_BLOCK_BORDER = re.compile(r"^ *(?:repeat (\d+) \{|\})$", re.MULTILINE)


def check_size(dem: stim.DetectorErrorModel, text: str) -> None:
    """`text` is the model's own text, without tags."""
    instructions, targets = unrolled_size(text)
    _check(instructions, MAX_INSTRUCTIONS, "errors and other instructions")
    _check(targets, MAX_TARGETS, "targets")
    _check(dem.num_detectors, MAX_DETECTORS, "detectors")
    _check(dem.num_observables, MAX_OBSERVABLES, "observables")


def check_looped_size(num_detectors: int) -> None:
    """For a loop that is not unrolled."""
    _check(num_detectors, MAX_LOOPED_DETECTORS, "detectors")


def check_circuit_size(circuit: stim.Circuit) -> None:
    """What can be told before deriving the model, which may take as long as the loops are."""
    _check(circuit.num_detectors, MAX_DETECTORS, "detectors")
    _check(circuit.num_observables, MAX_OBSERVABLES, "observables")


def check_matrix_size(num_detectors: int, num_observables: int, num_errors: int) -> None:
    """A sparse matrix may claim any shape."""
    for count, limit, things in [
        (num_detectors, MAX_DETECTORS, "checks"),
        (num_observables, MAX_OBSERVABLES, "observables"),
        (num_errors, MAX_INSTRUCTIONS, "columns"),
    ]:
        if count > limit:
            raise SinterkitError(
                f"The matrices have {count:,} {things}, and the limit is {limit:,}. Use a smaller "
                "problem."
            )


def unrolled_size(text: str) -> tuple[int, int]:
    # `dem.num_errors` would not do: it wraps around at 2**64, and misses loops without errors.
    instructions = targets = start = 0
    repetitions = [1]
    for border in [*_BLOCK_BORDER.finditer(text), None]:
        end = border.start() if border else len(text)
        instructions += repetitions[-1] * text.count("\n", start, end)
        targets += repetitions[-1] * (text.count("D", start, end) + text.count("L", start, end))
        if border:
            start = border.end()
            if border[1]:
                repetitions.append(repetitions[-1] * int(border[1]))
            else:
                repetitions.pop()
    return instructions, targets


def _check(count: int, limit: int, things: str) -> None:
    if count > limit:
        raise SinterkitError(
            f"The detector error model is too large: with its loops unrolled it has {count:,} "
            f"{things}, and the limit is {limit:,}. Use fewer rounds or a smaller circuit."
        )
