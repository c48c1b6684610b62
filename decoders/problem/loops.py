"""Finds the loop of a long experiment, so that a short one can stand in for it."""

import math
from dataclasses import dataclass

import stim

from .limits import unrolled_size


@dataclass(frozen=True, eq=False)
class Loop:
    """The `repeat` block at the top level of a model that covers the most detectors."""

    dem: stim.DetectorErrorModel
    place: int
    """Among the model's instructions."""
    repetitions: int
    period: int
    """By how many detectors each repetition moves on."""
    errors_per_period: int
    start: int
    """By how many the model has moved on before it."""
    steady_from: int
    """From this detector to the loop's end, every error is the loop's, and repeats."""

    def shortened(self, repetitions: int) -> stim.DetectorErrorModel:
        short = self.dem[: self.place]
        short.append(stim.DemRepeatBlock(repetitions, self.dem[self.place].body_copy()))
        return short + self.dem[self.place + 1 :]


def longest_loop(dem: stim.DetectorErrorModel) -> Loop | None:
    """`None` if no loop moves on, or if the body of one is itself too large to unroll."""
    found, shift = [], 0
    for place, instruction in enumerate(dem if _has_loop(dem) else ()):
        moves_on = _shift(instruction)
        if instruction.type == "repeat" and moves_on:
            found.append((moves_on, place, shift))
        shift += moves_on
    if not found:
        return None
    covered, place, start = max(found)
    body, repetitions = dem[place].body_copy(), dem[place].repeat_count
    if unrolled_size(str(body.without_tags()))[0] >= 1 << 32:  # Stim's own counts could wrap
        return None
    return Loop(
        dem=dem,
        place=place,
        repetitions=repetitions,
        period=covered // repetitions,
        errors_per_period=body.num_errors,
        start=start,
        steady_from=max(dem[:place].num_detectors, start + body.num_detectors),
    )


def shortened_alike(
    one: stim.DetectorErrorModel, other: stim.DetectorErrorModel
) -> tuple[stim.DetectorErrorModel, stim.DetectorErrorModel]:
    """Both without the same detectors, from where both loops only repeat what is left of them."""
    if not ((first := longest_loop(one)) and (second := longest_loop(other))):
        return one, other
    step, steady = math.lcm(first.period, second.period), max(first.steady_from, second.steady_from)
    end = min(loop.start + loop.repetitions * loop.period for loop in (first, second))
    reach = steady - min(first.start, second.start)
    left_out = max((end - steady - reach) // step - 2, 0) * step
    return (
        first.shortened(first.repetitions - left_out // first.period),
        second.shortened(second.repetitions - left_out // second.period),
    )


def _has_loop(dem: stim.DetectorErrorModel) -> bool:
    """Spares a model with hardly any repeats a Python call for each of its errors."""
    return bool(dem.num_errors > len(dem))


def _shift(instruction: stim.DemInstruction | stim.DemRepeatBlock) -> int:
    if instruction.type == "repeat":
        return int(instruction.repeat_count) * sum(map(_shift, instruction.body_copy()))
    return int(instruction.targets_copy()[0]) if instruction.type == "shift_detectors" else 0
