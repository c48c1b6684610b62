"""What each effort tries, level by level.

Beliefs are on the scale of `layout.TYPICAL_BELIEF`, and so follow the model's noise. Gaps are in
bits.
"""

from dataclasses import dataclass
from typing import Literal, TypeAlias

Effort: TypeAlias = Literal["fast", "balanced", "accurate"]

_EVERY_COLUMN = 128
_ONLY_THE_UNKNOWN = 126  # the kernel gives belief 127 to a column that it cannot weigh


@dataclass(frozen=True)
class Level:
    belief_bar: int
    """The sweep takes the columns whose belief is below this."""
    max_states: int
    score_gap: float
    """It keeps the states this close to the best."""
    strain_bar: int = _ONLY_THE_UNKNOWN
    """An answer that needs a column of higher belief is in doubt: its betters may be missing."""
    close_gap: float = 0
    """So is an answer with a rival closer than this."""
    crowded_gap: float = 0
    """So is a list too full for all the states this close to the best."""


@dataclass(frozen=True)
class Schedule:
    iterations: int
    levels: tuple[Level, ...]


_LAST = Level(_EVERY_COLUMN, 1024, 40)
SCHEDULES: dict[Effort, Schedule] = {
    "fast": Schedule(
        1,
        (
            Level(34, 16, 12, strain_bar=30),
            Level(48, 64, 15),
            Level(66, 256, 20),
            _LAST,
        ),
    ),
    "balanced": Schedule(
        2,
        (
            Level(34, 24, 14, strain_bar=18, close_gap=7, crowded_gap=4),
            Level(44, 64, 16, strain_bar=28, close_gap=6, crowded_gap=4),
            Level(54, 256, 19, strain_bar=40, close_gap=3),
            Level(66, 1024, 22),
            _LAST,
        ),
    ),
    "accurate": Schedule(
        2,
        (
            Level(44, 64, 17, strain_bar=16, close_gap=12, crowded_gap=6),
            Level(54, 256, 20, strain_bar=28, close_gap=10, crowded_gap=6),
            Level(66, 1024, 22, strain_bar=40, close_gap=6),
            Level(80, 2048, 24),
            _LAST,
        ),
    ),
}
