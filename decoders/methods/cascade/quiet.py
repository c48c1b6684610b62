"""Which shots may be settled without a search: see `cython_core/cascade/quiet_shots.pxi`."""

import math
from typing import NamedTuple

from .layout import CascadeLayout
from .probe import Logicals

_ENOUGH_GAP = 3.5  # in typical weights: wider than any doubt that the search would follow up
_LEAST_GAP = 1.5  # likewise. The bound is too rough for a gap that users might act on
# In a shot with more events than both of these, errors lie too close for the bound to hold.
_FEW_EVENTS, _SPARSE = 12, 1 / 80


class QuietLimits(NamedTuple):
    """Weights and gaps are in nats."""

    most_events: int
    lightest_logical: float
    """Lowered by the odds of all the other light ones."""
    least_gap: float
    """A shot whose bound is less is searched."""
    most_gap: float


def quiet_limits(
    layout: CascadeLayout, logicals: Logicals, gap_without_rival: float
) -> QuietLimits | None:
    """`None` if no shot would pass, or if no logical cycle is known."""
    if math.isinf(logicals.lightest):
        return None
    # A code fails with odds of at least about e to the minus half of the quiet shot's gap. So the
    # bounds, which err low, promise fewer failures in all than the code has.
    least_gap = min(logicals.gap / 2, _ENOUGH_GAP * layout.typical_weight)
    least_gap = max(least_gap, _LEAST_GAP * layout.typical_weight)
    if logicals.gap <= least_gap:
        return None
    return QuietLimits(
        most_events=max(_FEW_EVENTS, int(_SPARSE * layout.check_matrix.shape[0])),
        lightest_logical=logicals.gap,
        least_gap=least_gap,
        most_gap=min(gap_without_rival, logicals.gap),
    )
