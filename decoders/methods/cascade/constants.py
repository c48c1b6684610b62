"""What each of the cascade's constants means. `fitted.py` has their values.

Weights and gaps are in units of the typical error's weight. Levels are numbered by their *depth*,
which is 0 for the first joint level.
"""

from typing import NamedTuple


class Family(NamedTuple):
    """The constants that differ between models whose parts are edges and the rest."""

    doubt: float
    """A rival that is closer than this gets a joint level."""
    doubt_decay: float
    """What that bound is multiplied by at each further depth."""
    doubt_per_strain: float
    """How much the bound grows with the strain."""
    strain_decay: float
    """What that is multiplied by at each further depth."""
    second_look: float
    """How much wider both bounds are for the second screen level."""
    usual_density: float
    """The share of detectors that fire, for which the bounds hold as they stand."""
    first_fresh_depth: int
    """The depth from which levels have fresh trials."""
    fresh_share: float
    """Of the trials of such a level."""
    look_columns: float
    """The shortlist of the second screen level has at least this many."""
    columns_per_error: float
    """A shortlist grows by this many for each error of the correction."""
    damping: int
    """In eighths: how much of each message of belief propagation is kept."""
    screen_trust: float
    """What a gap is worth after the first screen level, as a share of its face value."""


class Constants(NamedTuple):
    edges: Family
    hyperedges: Family
    passes: int
    """Of belief propagation, for every shot."""
    passes_per_density: float
    """How many more it gets as more of the detectors fire."""
    fresh_passes: int
    """For the first copies of a shot."""
    message_ceiling: float
    """For copies."""
    noise: float
    """On the priors of a copy and on the ranks of a trial, as a share of the mean weight."""
    glance_columns: float
    """The shortlist of the first screen level has at least this many."""
    glance_columns_per_error: float
    joint_columns: float
    """That of a joint level has at least this many."""
    fresh_columns_per_error: float
    screen_caution: int
    joint_caution: int
    rivals: int
    """How many logical cycles a trial follows up. The first screen level follows one."""
    trials: float
    """At depth 0. Each further level has twice as many."""
    trials_per_squared_length: float
    confirmations: int
    suspect_confirmations: int
    suspect_degree: float
    half_credit_length: float
    screen_discount: float
    joint_discount: float
    usual_distance: float
    """The weight of the lightest logical cycle, for which the bounds hold as they stand."""
    most_widening: float
    """The most that the bounds are multiplied by, where failures are rarer than usual."""
    first_picking_depth: int
    usual_lightening: float
    usual_row: float
    """Where more parts fire a detector, shortlists grow with the square of their number."""
