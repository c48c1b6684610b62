"""Notices shots that have the right size but are not of this model, or were read in a wrong format.

b8 and ptb64 files can be equally long, and hits and dets do not say how long a shot is. The tests
for that ignore the strength of the noise, which is the concern of `misfit_of` alone.
"""

import math

import numpy as np

from ..arrays import Bools, Floats, Integers, Packed, unpack
from ..devices.agreement import Rates
from ..devices.signatures import Signatures
from ..problem.folding import FoldedModel, fold
from .excerpt import Excerpt

_MOST_PAIRS = 256
_SIGMAS = 6


def doubt_about(excerpt: Excerpt, shots: Packed, *, had_observables: bool) -> str | None:
    """What speaks against these shots, if anything does."""
    model, shots = fold(excerpt.problem), excerpt.of_shots(shots)
    if not model.num_columns or not len(shots):
        return None
    fired = unpack(shots ^ model.presumed_detectors, model.num_detectors)
    # A detector's mean of ±1 is the product of 1 - 2p over its errors.
    log_biases = np.log1p(-2 * np.minimum(model.probabilities, 0.499))
    counts, rates = fired.sum(axis=0), -np.expm1(model.check_matrix @ log_biases) / 2
    if not counts.any():
        return None
    return (
        _silent_end(counts, rates, excerpt)
        or _lost_correlations(model, log_biases, fired)
        or (_shifted(counts, rates, model.num_observables) if had_observables else None)
    )


def misfit_of(excerpt: Excerpt, shots: Packed) -> str | None:
    """The detectors whose firing rates are furthest from the model's, if that matters."""
    signatures = Signatures.of(excerpt.problem.listed)
    fired = unpack(
        excerpt.of_shots(shots) ^ signatures.presumed_detectors, signatures.num_detectors
    )
    rates = Rates.of(signatures, 1, fired.sum(axis=0), len(shots))
    return (
        rates.described(rates.furthest_off(), lambda place: excerpt.in_whole(place + 1) - 1) or None
    )


def _silent_end(counts: Integers, rates: Floats, excerpt: Excerpt) -> str | None:
    used = int(np.flatnonzero(counts)[-1]) + 1
    if counts.sum() * rates[used:].sum() <= _SIGMAS**2 * rates.sum():
        return None
    total, used = excerpt.in_whole(len(rates)), excerpt.in_whole(used)
    return f"the model has {total:,} detectors, but only the first {used:,} fire"


def _shifted(counts: Integers, rates: Floats, shift: int) -> str | None:
    def misfit(expected: Floats) -> float:
        """A chi-squared, since the root of a count has a variance of one quarter."""
        scaled = expected * counts[shift:].sum() / max(expected.sum(), 1e-300)
        return float(4 * ((np.sqrt(counts[shift:] + 0.25) - np.sqrt(scaled + 0.25)) ** 2).sum())

    if misfit(rates[shift:]) <= 2 * misfit(rates[:-shift]) + _SIGMAS**2:
        return None
    return "they fit far better if the observables come before the detectors, not after them"


def _lost_correlations(model: FoldedModel, log_biases: Floats, fired: Bools) -> str | None:
    first, second = _pairs_that_fire_together(model)
    rows = model.check_matrix.tocsr()
    own, shared = rows @ log_biases, rows[first].multiply(rows[second]) @ log_biases
    covariances = -np.exp(own[first] + own[second] - 2 * shared) * np.expm1(2 * shared)
    spreads = np.sqrt(-np.expm1(2 * own))
    correlations = covariances / spreads[first] / spreads[second]

    rates, num_shots = fired.mean(axis=0), len(fired)
    variances = (rates * (1 - rates))[first] * (rates * (1 - rates))[second]
    expected = num_shots * (correlations * np.sqrt(variances)).sum()
    together = (fired[:, first] & fired[:, second]).sum()
    found = together - num_shots * (rates[first] * rates[second]).sum()
    noise = math.sqrt(expected + num_shots * variances.sum())
    if expected < 1 or found >= min(expected / 2, expected - _SIGMAS * noise):
        return None
    return (
        f"detectors that share an error fire together only {max(found, 0) / expected:.0%} as "
        "often as they should, beyond chance"
    )


def _pairs_that_fire_together(model: FoldedModel) -> tuple[Integers, Integers]:
    """Two detectors from each of the likeliest errors."""
    starts, detectors = model.check_matrix.indptr, model.check_matrix.indices
    columns = np.flatnonzero(np.diff(starts) >= 2)
    columns = columns[np.argsort(model.weights[columns], kind="stable")[:_MOST_PAIRS]]
    pairs = np.unique([detectors[starts[columns]], detectors[starts[columns + 1] - 1]], axis=1)
    return pairs[0], pairs[1]
