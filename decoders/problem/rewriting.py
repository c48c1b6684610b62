"""Gives a model's errors other probabilities, and changes nothing else."""

import re
from collections.abc import Iterator

import stim

from ..arrays import Floats

# Stim prints an instruction a line, and escapes line ends and closing brackets within a tag.
_PROBABILITY = re.compile(r"^( *error(?:\[[^\]]*\])?\()[^)]*", re.MULTILINE)


def with_probabilities(
    dem: stim.DetectorErrorModel,
    probabilities: Floats,
    *,
    numbered_as: stim.DetectorErrorModel | None = None,
) -> stim.DetectorErrorModel:
    """There is one for each error of `dem.flattened()`.

    Or for each of `numbered_as`, which differs from `dem` only in how often its loops repeat. A
    loop's errors then take those of its middle repetition.
    """
    if numbered_as is not None:
        probabilities = probabilities[list(_middle_errors(numbered_as, 0))]
    values = iter(probabilities.tolist())
    text = _PROBABILITY.sub(lambda match: f"{match[1]}{next(values)!r}", str(dem))
    return stim.DetectorErrorModel(text)


def _middle_errors(dem: stim.DetectorErrorModel, first: int) -> Iterator[int]:
    for instruction in dem:
        if instruction.type == "repeat":
            body, count = instruction.body_copy(), instruction.repeat_count
            yield from _middle_errors(body, first + count // 2 * body.num_errors)
            first += count * body.num_errors
        elif instruction.type == "error":
            yield first
            first += 1
