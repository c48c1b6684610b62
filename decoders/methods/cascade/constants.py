"""What each of the cascade's fitted constants means. `fitted.py` has their values.

Weights and gaps are in units of the typical error's weight. A joint level's *depth* is the number
of joint levels before it. `cython_core/cascade/cascade.pyx` explains the other words.
"""

from typing import NamedTuple


class Family(NamedTuple):
    """The constants that differ between models whose parts are edges and all others."""

    doubt: float
    """A rival with a smaller gap than this gets a joint level."""
    doubt_decay: float
    """That bound falls by this factor at depth 1, by its square at depth 2, and so on."""
    doubt_per_strain: float
    """How much the bound grows with the strain."""
    strain_decay: float
    """That falls likewise."""
    usual_density: float
    """The share of detectors that fire, for which the bounds hold as they stand."""
    least_widening: float
    """The least that the bounds are multiplied by, where failures are commoner than usual."""
    first_fresh_depth: int
    """The depth from which levels have fresh trials."""
    fresh_share: float
    """Of the trials of such a level."""
    look_columns: float
    """The shortlist of the second screen level has at least this many."""
    screen_trust: float
    """What a gap is worth after the first screen level, as a share of its face value."""
    long_crowding: float
    """In a model that is searched in stretches, rows count as this much longer."""


class Constants(NamedTuple):
    edges: Family
    hyperedges: Family
    passes: int
    """Of belief propagation, for every shot."""
    passes_per_density: float
    """How many more it gets as more of the detectors fire."""
    fresh_passes: int
    """Of belief propagation, for the first copies of a shot."""
    fresh_noise: float
    """On the priors of those copies, as a share of the mean weight."""
    plausible_per_error: float
    """Those copies have this many parts for each error of the correction."""
    noise: float
    """On the ranks of a trial, as a share of the mean weight."""
    second_look: float
    """How much wider the bounds are for the second screen level than at depth 0."""
    piece_share: float
    """A rival that the first level misses may be lighter by this times the heaviest piece."""
    glance_columns: float
    """The shortlist of the first screen level has at least this many."""
    glance_columns_per_error: float
    """It grows by this many for each error of the correction."""
    glance_dearest: float
    """But it stops at the columns that would cost this, which are most of those in quiet places."""
    saving_quietness: float
    """That cost rises once the root of the usual density over the model's is more than this."""
    joint_columns: float
    """The shortlist of a joint level has at least this many."""
    columns_per_error: float
    """Those of the later levels grow by this many, unless they have fresh trials."""
    fresh_columns_per_error: float
    """Then they grow by this many."""
    screen_caution: int
    """In sixteenths: how far ranks go by what the correction pays, and not by beliefs."""
    joint_caution: int
    polish_belief: float
    """A whole correction is lightened with the parts whose beliefs are under this per detector."""
    rivals: int
    """How many logical cycles a trial follows up. The first screen level follows one."""
    trials: float
    """At depth 0. Each further level has twice as many."""
    trials_per_squared_length: float
    """A rival of n columns is searched for no more than this times n squared trials."""
    confirmations: int
    """How many a stretch needs once it has had fresh trials."""
    suspect_confirmations: int
    """How many a stretch with suspect parts needs."""
    dense_degree: float
    """The parts of a detector are dense if they fire this many detectors, on average."""
    half_credit_length: float
    """A rival of this many columns is credited with half of its estimated degeneracy."""
    screen_discount: float
    """How much of the strain counts against a gap after a screen level."""
    joint_discount: float
    """The same after a joint level."""
    usual_distance: float
    """The weight of the lightest logical cycle, for which the bounds hold as they stand."""
    brevity: float
    """Below the usual distance, a graph's first shortlist shrinks with this power of it."""
    most_widening: float
    """The most that the bounds are multiplied by, where failures are rarer than usual."""
    usual_row: float
    """Where more parts fire a detector, shortlists grow with the square of their number."""
