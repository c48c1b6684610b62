"""What each effort tries, level by level.

Beliefs are on the scale of `layout.TYPICAL_BELIEF`, and so follow the model's noise. So does the
score gap. The other gaps are in bits.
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
    score_gap: int
    """It keeps the states this close to the best."""
    strain_bar: int = _ONLY_THE_UNKNOWN
    """An answer that needs a column of higher belief is in doubt: its betters may be missing."""
    close_gap: float = 0
    """So is an answer with a rival closer than this."""
    crowded_gap: float = 0
    """So is a list too full for all the states this close to the best."""
    allowance: int = 0
    """What the belief bar and the score gap gain each time that the fired detectors halve, from 32.

    Such a shot picks few columns, so it can afford to look for rare ones.
    """


_LAST = Level(_EVERY_COLUMN, 1024, 180)
SCHEDULES: dict[Effort, tuple[Level, ...]] = {
    "fast": (
        Level(30, 16, 50, strain_bar=22, close_gap=3),
        Level(44, 56, 64, strain_bar=29, close_gap=2),
        Level(52, 192, 76, strain_bar=41),
        Level(58, 448, 84),
        Level(80, 448, 100),
        _LAST,
    ),
    "balanced": (
        Level(34, 24, 64, strain_bar=18, close_gap=7, crowded_gap=4, allowance=3),
        Level(44, 64, 74, strain_bar=28, close_gap=6, crowded_gap=4, allowance=5),
        Level(54, 256, 88, strain_bar=40, close_gap=3, allowance=8),
        Level(66, 1024, 100, strain_bar=50, close_gap=1, allowance=10),
        Level(76, 1024, 104, allowance=10),
        _LAST,
    ),
    "accurate": (
        Level(42, 48, 74, strain_bar=14, close_gap=10, crowded_gap=6, allowance=8),
        Level(52, 192, 86, strain_bar=26, close_gap=9, crowded_gap=6, allowance=9),
        Level(62, 768, 98, strain_bar=36, close_gap=7, allowance=10),
        Level(72, 2048, 106, strain_bar=46, close_gap=3, allowance=10),
        Level(82, 2048, 112, allowance=10),
        _LAST,
    ),
}
