"""The public function, and its result."""

import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np
import numpy.typing as npt
import sinter
import stim

from ..arguments import check_positive, generator_of
from ..arrays import ShotMatrix
from .arguments import decoder_of, mask_of, model_of
from .descent import Descent, Estimator
from .planning import DEFAULT_PRECISION, DEFAULT_SECONDS, next_effort
from .question import Question
from .summary import summarize


@dataclass(frozen=True, kw_only=True, eq=False)
class ErrorRateEstimate:
    """What `estimate_error_rate` found. Read `warnings` before you use the rate."""

    rate: float
    """Logical errors per kept shot. NaN if only the bounds `low` and `high` are known."""
    low: float
    """The lower end of the 95% interval."""
    high: float
    """Its upper end."""
    reached_precision: bool
    """Whether it stopped at `precision`. If not, time ran out, or `warnings` gives the reason."""
    warnings: list[str]
    """A sentence or two for each check that failed. Empty if all passed."""
    failures: ShotMatrix = field(repr=False)
    """Sets of errors that make the decoder fail, (sets, dem.num_errors), the likeliest first.

    Errors are numbered as in `dem.flattened()`, and identical ones are reported as their likeliest
    member. The sets are distinct, at most 10,000, and not a fair sample.
    """
    dem: stim.DetectorErrorModel = field(repr=False)
    """The model that was given, or that was derived from the circuit."""
    shots: int
    """How many shots were decoded."""
    seconds: float
    """How long it took."""
    discard_rate: float = 0.0
    """The share of the shots that post-selection discards. NaN if time ran out first."""
    budget: dict[str, float] = field(default_factory=dict)
    """For each kind of noise, the largest first: d ln(rate) / d ln(its probability).

    The decoder is held fixed. Kinds are Stim's tags where there are any, and otherwise such as
    "two-qubit gates", "measurement", "reset" and "idling". Empty for a model without tags.
    """
    budget_intervals: dict[str, tuple[float, float]] = field(default_factory=dict, repr=False)
    """The 95% interval of each."""


def estimate_error_rate(
    dem: stim.DetectorErrorModel | stim.Circuit,
    decoder: str | sinter.Decoder = "cascade",
    *,
    precision: float = DEFAULT_PRECISION,
    max_seconds: float = DEFAULT_SECONDS,
    seed: int | None = None,
    postselect: npt.ArrayLike | None = None,
) -> ErrorRateEstimate:
    """Estimates a logical error rate, even one that is far too low to sample.

    It decodes every single fault, samples around the light logical operators, and follows other
    failures down from a raised noise. It uses one core. Errors are taken as independent, as a
    detector error model says. Given a circuit, it warns where that matters.

    Args:
        dem: A detector error model, or a circuit to derive one from.
        decoder: Any sinter decoder, or its name: ours, sinter's own such as "pymatching", or
            "NAME@MODULE:FUNCTION".
        precision: It stops once the 95% interval lies within a factor of 1 + `precision` of the
            rate.
        max_seconds: Otherwise it stops by this time, which may be `math.inf`. Compiling the
            decoder counts, but is not interrupted.
        seed: A whole number from 0 up. It repeats the estimate, unless time runs short.
        postselect: One bool for each detector: whether a shot in which it fires is discarded.

    Returns:
        An `ErrorRateEstimate`.

    Raises:
        SinterkitError: The model has no noise or no observables, the decoder refuses it or
            discards shots, post-selection keeps hardly any, or a number is out of range.
        TypeError: An argument has the wrong type.

    Examples:
        Five bits that each flip with probability 1e-8 outvote the truth in 1e-23 of all shots:

        >>> import stim
        >>> dem = stim.DetectorErrorModel('''
        ...     error(1e-8) D0 L0
        ...     error(1e-8) D0 D1
        ...     error(1e-8) D1 D2
        ...     error(1e-8) D2 D3
        ...     error(1e-8) D3
        ... ''')
        >>> estimate = estimate_error_rate(dem, "pymatching", seed=1)
        >>> estimate.low < 1e-23 < estimate.high, estimate.reached_precision, estimate.warnings
        (True, True, [])
        >>> int(estimate.failures[0].sum())
        3
    """
    began = time.monotonic()
    check_positive("precision", precision, "0.3, for a factor of 1.3")
    check_positive("max_seconds", max_seconds, "600")
    random, found, model = generator_of(seed), decoder_of(decoder), model_of(dem)
    circuit = dem if isinstance(dem, stim.Circuit) else None
    question = Question(model, found, circuit, mask_of(postselect, model.num_detectors))
    estimator = Estimator(question)
    descents = list(descents_of(estimator, precision, random, began + max_seconds))
    failures = estimator.model.errors_of(estimator.failures)
    return result_of(model, descents, failures, precision, time.monotonic() - began)


def descents_of(
    estimator: Estimator, precision: float, random: np.random.Generator, deadline: float
) -> Iterator[Descent]:
    descents: list[Descent] = []
    while effort := next_effort(descents, precision=precision, seconds=deadline - time.monotonic()):
        descents.append(estimator.descend(effort, random, deadline))
        yield descents[-1]


def result_of(
    dem: stim.DetectorErrorModel,
    descents: Sequence[Descent],
    failures: ShotMatrix,
    precision: float,
    seconds: float,
) -> ErrorRateEstimate:
    summary = summarize(descents)
    return ErrorRateEstimate(
        rate=summary.rate,
        low=summary.low,
        high=summary.high,
        reached_precision=summary.is_within(precision),
        warnings=list(summary.warnings),
        failures=failures,
        dem=dem,
        shots=sum(descent.shots for descent in descents),
        seconds=seconds,
        discard_rate=summary.discard_rate,
        budget={kind: share for kind, (share, _) in summary.budget.items()},
        budget_intervals={kind: (x - dx, x + dx) for kind, (x, dx) in summary.budget.items()},
    )
