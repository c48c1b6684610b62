"""How much search each degree of doubt buys, from the model and a few fitted constants."""

import math
from typing import Literal, NamedTuple, TypeAlias

from ...arrays import Bools
from .constants import Constants, Family
from .kernel import cascade
from .layout import CascadeLayout

Effort: TypeAlias = Literal["fast", "balanced", "accurate"]


class _Spending(NamedTuple):
    doubts: float
    trials: float
    depths: int


# These define the efforts, and are not fitted.
_SPENDING = {
    "fast": _Spending(doubts=0.6, trials=0.4, depths=6),
    "balanced": _Spending(doubts=1, trials=1, depths=7),
    "accurate": _Spending(doubts=1.8, trials=3, depths=8),
}
_MOST_DEGREE_OF_EDGES = 2.05  # detectors to a part, on average
_MOST_DEGREE_OF_NEAR_RIVALS = 3.6  # bicycle circuits have 3.5, and carelessly scheduled ones 4.1
_LEAST_BREVITY = 0.2  # a model's shortest logical error may be a weak spot beside a large patch


class _Traits(NamedTuple):
    """What the levels need to know of a model."""

    has_edges: bool
    family: Family
    quietness: float
    """Above 1 where errors are rarer than usual."""
    distance: float
    """The lightest logical error's weight, against the usual."""
    brevity: float
    """Below 1 where rivals are so short that less search finds them."""
    may_save: bool
    """Whether the first trial may leave out columns that the beliefs are against."""
    spread: float
    """Of the noise on ranks, in units of belief."""


class Level(NamedTuple):
    """Runs where a rival's gap is under `doubt + doubt_per_strain * strain`, in typical weights."""

    least_columns: int
    columns_per_error: int
    """A trial takes `least_columns`, and this many for each error of the correction."""
    caution: int
    """In sixteenths: how far ranks go by what the correction pays, and not by beliefs."""
    dearest: int = 0
    """Unless 0, in units of belief: it takes fewer where few columns would cost less than this."""
    doubt: float = 0
    doubt_per_strain: float = 0
    trials: int = 1
    """Eliminations that start from the correction or from a close rival."""
    fresh_trials: int = 0
    """Eliminations that start from perturbed beliefs. They run first."""
    spread: int = 0
    """Of the noise on each trial's ranks, in units of belief."""
    fresh_spread: int = 0
    """The same for a wary fresh trial."""
    plausible_per_error: int = 0
    """Unless 0, the first copies have `least_columns` parts, and this many for each error."""
    rivals: int = 1
    """How many of its lightest logical cycles a trial follows up, however heavy they are."""
    rerank: int = 1
    """After how many trials the shortlist is drawn up again."""
    trust: float = 1
    """What a gap is worth if the search ends here. A short one misses a rival's lighter forms."""


class Propagation(NamedTuple):
    passes: int
    damping: int
    """In eighths: how much of each message of min-sum is kept. With 8, it is sum-product."""
    spread: float = 0
    """Of the noise on the priors, in units of belief."""
    period: int = 1
    """After how many passes the two bases inform each other, which is the costly step."""
    phase: int = 0
    """They first do after this pass, counted from 0, and always after the last."""


class Rules(NamedTuple):
    """The constants that the kernel applies itself. `Constants` says what they mean."""

    screen_discount: float
    joint_discount: float
    half_credit_length: float
    trials_per_squared_length: float
    confirmations: int
    suspect_confirmations: int


class Schedule(NamedTuple):
    of_shots: Propagation
    of_copies: Propagation
    screen: tuple[Level, ...]
    """These search the parts that decide the observables. The first runs on every shot."""
    joint: tuple[Level, ...]
    """These search the true columns, of both bases."""
    polish_belief: int
    """A whole correction is lightened with the parts whose beliefs are at most this."""
    rules: Rules
    is_dense: Bools
    """For each detector, whether its parts fire so many that a piece there can be suspect."""
    piece_share: float
    """A rival that the first level misses may be lighter by this times the heaviest piece."""
    lightest_logical: float
    """In nats, like the next two. Each may be infinite."""
    quiet_gap: float
    """Of the shot in which nothing fired. No other gap is wider."""
    gap_without_rival: float
    """What stands in for a rival that is not found."""


def schedule_for(
    layout: CascadeLayout,
    effort: Effort,
    constants: Constants,
    *,
    is_long: bool = False,
    lightest_logical: float = math.inf,
    quiet_gap: float = math.inf,
    gap_without_rival: float = math.inf,
) -> Schedule:
    """Spends by what is at stake.

    The rarer failures are, the smaller a doubt that is worth settling. Near threshold, or on a
    small code, most shots have some doubt, and only the close calls change the error rate.
    """
    traits = _traits(layout, constants, lightest_logical)
    family, spending = traits.family, _SPENDING[effort]
    widening = max(
        min(traits.quietness, traits.distance, constants.most_widening), family.least_widening
    )
    # Long rows need long shortlists, and even so a rival is more easily missed.
    crowding = max(layout.mean_row / constants.usual_row, 1)
    # Far from a model's ends a rival has more forms, and no doubt elsewhere gets it searched too.
    crowding = min(crowding * (family.long_crowding if is_long else 1), 2)
    # Where pairs are lighter than their parts, a wrong guess at the other basis costs the more.
    widening *= spending.doubts * crowding * min(max(1 + layout.lead, 1), 2)

    def gated(level: Level, widening: float, depth: int) -> Level:
        falls = depth * (depth + 1) / 2  # slowly at first, since a few trials prove little
        return level._replace(
            doubt=widening * family.doubt * family.doubt_decay**falls,
            doubt_per_strain=widening * family.doubt_per_strain * family.strain_decay**falls,
            least_columns=round(crowding**2 * level.least_columns),
            columns_per_error=round(crowding**2 * level.columns_per_error),
        )

    glance = _glance(traits, constants, spending)
    look = _second_look(layout, traits, constants, spending)
    joint = (
        _joint_level(look, traits, constants, spending, depth) for depth in range(spending.depths)
    )
    polish_belief = constants.polish_belief * layout.mean_degree
    return Schedule(
        of_shots=Propagation(
            period=2 if traits.may_save else 1,
            phase=1 if traits.may_save else 0,
            passes=constants.passes + math.floor(constants.passes_per_density * layout.density),
            damping=7 if traits.has_edges else 6,  # hyperedges make more short loops
        ),
        of_copies=Propagation(
            passes=constants.fresh_passes,
            damping=7,
            spread=traits.spread * constants.fresh_noise / constants.noise,
            period=3,
        ),
        screen=(
            gated(glance, 0, 0),
            gated(look, widening * constants.second_look**traits.brevity, 0),
        ),
        joint=tuple(gated(level, widening, depth) for depth, level in enumerate(joint)),
        polish_belief=min(round(polish_belief * cascade.TYPICAL_BELIEF), 127),
        rules=Rules(
            screen_discount=constants.screen_discount,
            joint_discount=constants.joint_discount,
            half_credit_length=constants.half_credit_length,
            trials_per_squared_length=spending.trials * constants.trials_per_squared_length,
            confirmations=math.ceil(spending.doubts * constants.confirmations),
            suspect_confirmations=math.ceil(spending.doubts * constants.suspect_confirmations),
        ),
        is_dense=layout.degrees >= constants.dense_degree,
        piece_share=constants.piece_share,
        lightest_logical=lightest_logical,
        quiet_gap=quiet_gap,
        gap_without_rival=gap_without_rival,
    )


def _traits(layout: CascadeLayout, constants: Constants, lightest_logical: float) -> _Traits:
    has_edges = layout.mean_degree <= _MOST_DEGREE_OF_EDGES
    family = constants.edges if has_edges else constants.hyperedges
    distance = lightest_logical / layout.typical_weight / constants.usual_distance
    # Among edges, a short rival has few forms, and runs through few quiet detectors.
    has_only_edges = layout.degrees[layout.is_deciding].max(initial=0) <= _MOST_DEGREE_OF_EDGES
    brevity = max(min(distance, 1) ** constants.brevity, _LEAST_BREVITY) if has_only_edges else 1
    return _Traits(
        has_edges=has_edges,
        family=family,
        quietness=math.sqrt(family.usual_density / max(layout.density, 1e-9)),
        distance=distance,
        brevity=brevity,
        # A rival of hyperedges runs through many quiet detectors. Where those have few other parts,
        # the beliefs are firmly against it, and cannot tell the search where to save.
        may_save=has_only_edges or layout.mean_row >= constants.usual_row / 2,
        spread=constants.noise
        * cascade.TYPICAL_BELIEF
        * layout.mean_weight
        / layout.typical_weight,
    )


def _glance(traits: _Traits, constants: Constants, spending: _Spending) -> Level:
    # The rarer failures are, the more it matters that a few rivals get too wide a gap.
    rarity = traits.brevity**0.5 * traits.quietness / constants.saving_quietness
    dearest = max(spending.doubts, rarity, 1) * constants.glance_dearest
    return Level(
        least_columns=round(traits.brevity * constants.glance_columns),
        columns_per_error=round(constants.glance_columns_per_error),
        caution=constants.screen_caution,
        dearest=min(round(dearest * cascade.TYPICAL_BELIEF), 127) if traits.may_save else 0,
        trust=traits.family.screen_trust,
    )


def _second_look(
    layout: CascadeLayout, traits: _Traits, constants: Constants, spending: _Spending
) -> Level:
    # At very low noise, a rival runs far through quiet detectors, and few shots get here.
    length = min(max(traits.quietness**2 / 8, 1), 4)
    # The denser the parts, the less their beliefs deserve heed.
    wariness = max(layout.mean_degree / constants.dense_degree, 1) ** 3
    # The more detectors a part fires, the further a rival can lie from the correction. Copies
    # that kept only the parts near it would then confirm it, right or wrong.
    has_near_rivals = layout.mean_degree < _MOST_DEGREE_OF_NEAR_RIVALS
    return Level(
        least_columns=round(traits.brevity**0.5 * traits.family.look_columns * length),
        columns_per_error=round(constants.columns_per_error),
        caution=constants.screen_caution,
        trials=math.ceil(2 * traits.brevity**0.5 * spending.trials),
        spread=round(traits.spread),
        fresh_spread=round(2 * traits.spread * wariness),
        plausible_per_error=round(constants.plausible_per_error) if has_near_rivals else 0,
        rivals=constants.rivals,
        trust=math.sqrt(traits.family.screen_trust),
    )


def _joint_level(
    look: Level, traits: _Traits, constants: Constants, spending: _Spending, depth: int
) -> Level:
    """Each has twice the trials of the one before, and so misses about half as much."""
    family, brevity = traits.family, traits.brevity
    # At low noise a rival has few equivalent forms, so the search seldom misses the lightest.
    first_trust = look.trust ** (1 / max(traits.quietness, 1))
    trials = math.ceil(brevity**0.25 * spending.trials * constants.trials * 2**depth)
    is_fresh = depth >= family.first_fresh_depth
    fresh_trials = min(round(family.fresh_share * trials), trials - 1) if is_fresh else 0
    per_error = constants.fresh_columns_per_error if is_fresh else constants.columns_per_error
    return look._replace(
        least_columns=round(brevity**0.5 * constants.joint_columns),
        columns_per_error=round(per_error),
        caution=constants.joint_caution,
        trials=trials - fresh_trials,
        fresh_trials=fresh_trials,
        rerank=6,
        trust=first_trust ** (0.5**depth),
    )
