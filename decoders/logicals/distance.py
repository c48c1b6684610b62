"""The public function for a circuit's distance, and its result."""

import contextlib
import math
import time
import warnings
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import stim

from ..arguments import check_positive, generator_of
from ..arrays import BinaryMatrix, product
from ..deadline import OutOfTime, interrupted_at
from ..exceptions import SinterkitError
from ..problem.error_model import model_of
from ..problem.gates import described_errors
from ..problem.invariants import parity_invariants
from ..problem.reading import read_dem
from ..problem.symptoms import reachable_flips
from .bounds import DistanceBounds
from .sectors import Sector, whole_sector

DEFAULT_SECONDS = 60


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class CircuitDistance:
    """What `circuit_distance` found. The distance is known only if `low` equals `high`."""

    low: float
    """Proved: no fewer errors flip an observable unseen. An `int`, or `math.inf` if none can."""
    high: float
    """The fewest errors found that do. An `int`, or `math.inf` if none were found."""
    errors: list[int]
    """Those errors, numbered as in `dem.flattened()`, and checked against the model."""
    dem: stim.DetectorErrorModel
    """The model that was given, or that was derived from the circuit."""
    seconds: float
    """How long it took."""
    interrupted: bool = False
    """Whether Ctrl-C ended it."""
    _circuit: stim.Circuit | None = field(default=None)

    @cached_property
    def gates(self) -> list[str]:
        """A line for each error: what it flips, and if a circuit was given, a gate behind it."""
        return described_errors(self.dem, self._circuit, [np.array(self.errors)])[0]

    def __str__(self) -> str:
        return describe_bounds(self.low, self.high)

    def __repr__(self) -> str:
        return f"CircuitDistance(low={self.low}, high={self.high}, errors={self.errors})"


def circuit_distance(
    dem: stim.DetectorErrorModel | stim.Circuit,
    *,
    max_seconds: float = DEFAULT_SECONDS,
    seed: int | None = None,
) -> CircuitDistance:
    """Bounds the fewest errors that flip an observable and fire no detector.

    Every error counts as one, whatever its probability and however many detectors it fires. It ends
    when the bounds meet, by `max_seconds`, or at Ctrl-C, and returns what it has.

    Args:
        dem: A detector error model, or a noisy circuit to derive one from.
        max_seconds: May be `math.inf`. Deriving the model counts, but is not interrupted.
        seed: A whole number from 0 up, for the search.

    Returns:
        A `CircuitDistance`.

    Raises:
        SinterkitError: The model has no noise or no observables, or a number is out of range.
        TypeError: An argument has the wrong type.

    Examples:
        >>> from sinterkit import circuits
        >>> circuit = circuits.color_code(distance=5, rounds=3, noise=circuits.uniform(0.001))
        >>> found = circuit_distance(circuit)
        >>> found.low, found.high, len(found.gates)
        (5, 5, 5)
    """
    began = time.monotonic()
    check_positive("max_seconds", max_seconds, "60")
    random, circuit = generator_of(seed), dem if isinstance(dem, stim.Circuit) else None
    return bounded_distance(model_of(dem), circuit, random, began, max_seconds, lambda _: None)


def bounded_distance(
    dem: stim.DetectorErrorModel,
    circuit: stim.Circuit | None,
    random: np.random.Generator,
    began: float,
    max_seconds: float,
    progress: Callable[[str], None],
) -> CircuitDistance:
    if not dem.num_observables:
        raise SinterkitError("There is no observable to flip. Add an OBSERVABLE_INCLUDE.")
    if not dem.num_errors:
        raise SinterkitError(
            "A distance counts errors, and there are none. Add noise of any strength, as with "
            "sinterkit.circuits.uniform(0.001).apply(circuit)."
        )
    bounds, interrupted, deadline = None, False, began + max_seconds
    try:
        with contextlib.suppress(OutOfTime), interrupted_at(deadline):
            bounds = DistanceBounds(_counted_errors(dem), random, deadline)
            for _ in bounds.tighten():
                progress(describe_bounds(bounds.low, bounds.high))
    except KeyboardInterrupt:
        interrupted = True
    return CircuitDistance(
        low=bounds.low if bounds else 1,
        high=bounds.high if bounds else math.inf,
        errors=bounds.lightest.tolist() if bounds else [],
        dem=dem,
        seconds=time.monotonic() - began,
        interrupted=interrupted,
        _circuit=circuit,
    )


def describe_bounds(low: float, high: float) -> str:
    if low == math.inf:
        return "No set of errors flips an observable unseen."
    if low == high:
        return f"The distance is {low}."
    if high == math.inf:
        return f"The distance is at least {low}. No upper bound was found."
    return f"The distance is at least {low} and at most {high}."


def _counted_errors(dem: stim.DetectorErrorModel) -> Sector:
    """A gauge is no fault, and is free. So only the parities that no gauge flips are kept."""
    listed = read_dem(dem)
    symptoms, size = listed.symptoms(), listed.num_detectors
    errors = np.flatnonzero((listed.probabilities > 0) & (listed.probabilities != 0.5))
    gauges, symptoms = symptoms[:, listed.probabilities == 0.5], symptoms[:, errors]
    checks, observables = symptoms[:size, :], symptoms[size:, :]
    if gauges.nnz:
        if reachable_flips(gauges[:size, :], gauges[size:, :]):
            raise SinterkitError(
                "Errors of probability one half flip an observable unseen, so it is random. They "
                "are read as gauges, which cost nothing. If they are noise, lower it."
            )
        warnings.warn(
            "Errors of probability one half are read as gauges, and are not counted or listed.",
            RuntimeWarning,
            stacklevel=4,
        )
        parities = parity_invariants(gauges)
        holds_observables = np.unique(parities[:, size:].indices)
        checks = product(parity_invariants(gauges[:size, :]), checks)
        observables = product(BinaryMatrix(parities[holds_observables, :]), symptoms)
    return whole_sector(checks, observables, errors)
