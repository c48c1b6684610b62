"""The public function, and its result."""

import time
from dataclasses import dataclass, field

import sinter
import stim

from ..arrays import ShotMatrix
from .arguments import check_positive, decoder_of, generator_of, model_of
from .assumptions import doubts_about
from .descent import Descent, Estimator
from .planning import DEFAULT_PRECISION, DEFAULT_SECONDS, next_effort
from .summary import summarize


@dataclass(frozen=True, kw_only=True, eq=False)
class ErrorRateEstimate:
    """What `estimate_error_rate` found. Read `warnings` before you use the rate."""

    rate: float
    """Logical errors per shot. NaN if only the bounds `low` and `high` are known."""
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


def estimate_error_rate(
    dem: stim.DetectorErrorModel | stim.Circuit,
    decoder: str | sinter.Decoder = "cascade",
    *,
    precision: float = DEFAULT_PRECISION,
    max_seconds: float = DEFAULT_SECONDS,
    seed: int | None = None,
) -> ErrorRateEstimate:
    """Estimates a logical error rate, even one that is far too low to sample.

    It samples failures at a raised noise, and follows them down to the real one. It assumes that
    errors are independent, as a detector error model says. It uses one core.

    Args:
        dem: A detector error model, or a circuit to derive one from.
        decoder: Any sinter decoder, or its name: ours, sinter's own such as "pymatching", or
            "NAME@MODULE:FUNCTION".
        precision: It stops once the 95% interval lies within a factor of 1 + `precision` of the
            rate.
        max_seconds: Otherwise it stops by this time, which may be `math.inf`. Compiling the
            decoder counts, but is not interrupted.
        seed: A whole number from 0 up. It repeats the estimate, unless time runs short.

    Returns:
        An `ErrorRateEstimate`.

    Raises:
        SinterkitError: The model has no noise or no observables, the decoder refuses it or
            discards shots, or a number is out of range.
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
    random = generator_of(seed)
    found = decoder_of(decoder)
    model = model_of(dem)
    estimator = Estimator(model, found)
    deadline = began + max_seconds
    descents: list[Descent] = []
    while effort := next_effort(descents, precision=precision, seconds=deadline - time.monotonic()):
        descents.append(estimator.descend(effort, random, deadline))
    summary = summarize(descents)
    return ErrorRateEstimate(
        rate=summary.rate,
        low=summary.low,
        high=summary.high,
        reached_precision=summary.is_within(precision),
        warnings=[*summary.warnings, *(doubts_about(dem) if isinstance(dem, stim.Circuit) else [])],
        failures=estimator.model.errors_of(estimator.failures),
        dem=model,
        shots=sum(descent.shots for descent in descents),
        seconds=time.monotonic() - began,
    )
