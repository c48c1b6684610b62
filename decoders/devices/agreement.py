"""Compares how often detectors fired, alone and in pairs, with what a model predicts."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import scipy.sparse
import scipy.special

from ..arrays import Bools, Floats, Integers
from .signatures import Signatures
from .tally import Tally

_SURPRISE = 14  # a check raises a false alarm with odds of e to the minus this
_NOTABLE_FACTOR = 1.5  # by which one detector's rate must be off to matter
_NOTABLE_SPREAD = 0.25  # likewise for all of them, as a root mean square
_MOST_MEAN_DEVIANCE = 1.2  # of a count that fits, at its worst expected value
_NAMED = 5


@dataclass(frozen=True, eq=False)
class Rates:
    """Of each detector."""

    shots: int
    measured: Floats
    predicted: Floats
    sigmas: Floats
    """How far off each is, in standard errors. It is positive if the detector fired too often."""
    overlap: float
    """About how many detectors' worth of chance can go one way together."""

    @classmethod
    def of(
        cls, signatures: Signatures, factors: Floats | float, firings: Integers, shots: int
    ) -> "Rates":
        strengths, predicted = signatures.scaled(factors), signatures.firing_rates(factors)
        # The largest row sum of the detectors' correlations bounds their largest eigenvalue.
        scales = 1 / np.sqrt(np.maximum(signatures.by_detector(strengths), 1e-300))
        sums = scales * signatures.by_detector(strengths * np.asarray(signatures.rows.T @ scales))
        return cls(
            shots=shots,
            measured=firings / shots,
            predicted=predicted,
            sigmas=sigmas_of(firings, predicted, shots),
            overlap=float(sums.max(initial=1)),
        )

    @property
    def spread(self) -> float:
        """By what share the rates are off beyond chance, as a root mean square over the events."""
        events = self.shots * (self.measured + self.predicted) / 2
        squares = (self.shots * (self.measured - self.predicted)) ** 2 / np.maximum(events, 1e-9)
        chance = np.minimum(events, 1) * (1 - self.predicted)
        return math.sqrt(max((squares - chance).sum(), 0) / max(events.sum(), 1e-9))

    def without(self, is_ignored: Bools) -> "Rates":
        """Those count as fitting exactly."""
        measured = np.where(is_ignored, self.predicted, self.measured)
        return replace(self, measured=measured, sigmas=self.sigmas * ~is_ignored)

    def furthest_off(self) -> Integers:
        """A few detectors, the worst first. None, unless the misfit is both real and large."""
        size, low = len(self.sigmas), np.minimum(self.measured, self.predicted)
        is_off = np.maximum(self.measured, self.predicted) > _NOTABLE_FACTOR * low
        is_off &= np.abs(self.sigmas) > beyond_chance(size)
        # Laurent and Massart's bound on a weighted chi-squared.
        tail = self.overlap * _SURPRISE
        chance = _MOST_MEAN_DEVIANCE * size + 2 * math.sqrt(size * tail) + 2 * tail
        if (self.sigmas**2).sum() > chance and self.spread > _NOTABLE_SPREAD:
            is_off |= np.abs(self.sigmas) > np.abs(self.sigmas).max() / 2
        worst = np.argsort(-np.abs(self.sigmas), kind="stable")
        return worst[is_off[worst]][:_NAMED]

    def described(self, detectors: Integers, number: Callable[[int], int] = int) -> str:
        return ", ".join(
            f"D{number(detector)} fired in {_percent(self.measured[detector])} of the shots "
            f"(model: {_percent(self.predicted[detector])})"
            for detector in detectors.tolist()
        )


@dataclass(frozen=True, eq=False)
class Correlations:
    """Of the counted pairs of detectors that share an error, or fired together beyond chance."""

    pairs: Integers
    measured: Floats
    predicted: Floats
    """Zero for just those that share no error."""
    sigmas: Floats

    @classmethod
    def of(cls, signatures: Signatures, factors: Floats | float, tally: Tally) -> "Correlations":
        """The sigmas take each detector's own rate as it was measured."""
        strengths, rates = signatures.scaled(factors), tally.firings / tally.shots
        shared = _shared_strengths(signatures, strengths, tally.pairs.shape[1])
        first, offset = np.nonzero((shared > 0) | _are_linked(tally))
        first, offset = first[offset > 0], offset[offset > 0]
        second, totals = first + offset, signatures.by_detector(strengths)
        both, shared = totals[first] + totals[second], shared[first, offset]
        covariances = -np.exp(2 * shared - both) * np.expm1(-2 * shared) / 4
        predicted = covariances / _spreads(signatures.firing_rates(factors), first, second)
        together, spreads = tally.pairs[first, offset], _spreads(rates, first, second)
        by_chance = rates[first] * rates[second]
        expected = np.minimum(
            by_chance + predicted * spreads, np.minimum(rates[first], rates[second])
        )
        return cls(
            pairs=np.stack([first, second], axis=1),
            measured=(together / tally.shots - by_chance) / spreads,
            predicted=np.where(shared > 0, np.maximum(predicted, 1e-300), 0),
            sigmas=sigmas_of(together, expected, tally.shots),
        )

    @property
    def spread(self) -> float:
        """The root mean square of the misfit, against that of the correlations. Chance counts."""
        scale = max(float(np.sum(self.measured**2)), float(np.sum(self.predicted**2)), 1e-300)
        return math.sqrt(np.sum((self.measured - self.predicted) ** 2) / scale)


def sigmas_of(counts: Integers, chances: Floats, shots: int) -> Floats:
    """The signed root of the binomial deviance, which stays about normal for rare events too."""
    expected = shots * chances.clip(1e-12, 1 - 1e-12)
    halves = scipy.special.rel_entr(counts, expected)
    halves += scipy.special.rel_entr(shots - counts, shots - expected)
    return np.asarray(np.sign(counts - expected) * np.sqrt(2 * np.maximum(halves, 0)))


def beyond_chance(tests: int) -> float:
    """The sigmas that none of so many tests reaches if the model is right."""
    return math.sqrt(2 * (_SURPRISE + math.log(max(tests, 1))))


def _are_linked(tally: Tally) -> Bools:
    rates, is_linked = tally.firings / tally.shots, np.zeros(tally.pairs.shape, dtype=np.bool_)
    for offset in range(1, tally.pairs.shape[1]):
        sigmas = sigmas_of(
            tally.pairs[:-offset, offset], rates[:-offset] * rates[offset:], tally.shots
        )
        is_linked[:-offset, offset] = sigmas > beyond_chance(tally.pairs.size)
    return is_linked


def _shared_strengths(signatures: Signatures, strengths: Floats, band: int) -> Floats:
    """Laid out as the tally's pairs. A few rows at a time, since one error may link them all."""
    rows, size = signatures.rows, signatures.num_detectors
    weighted = scipy.sparse.csr_matrix(rows.multiply(strengths[None, :]).T)
    shared = np.zeros((size, band))
    for start in range(0, size, band):
        block = (rows[start : start + band] @ weighted).tocoo()
        offsets = block.col - block.row - start
        inside = (offsets >= 0) & (offsets < band)
        shared[block.row[inside] + start, offsets[inside]] = block.data[inside]
    return shared


def _spreads(rates: Floats, first: Integers, second: Integers) -> Floats:
    deviations = np.sqrt(rates * (1 - rates))
    return np.asarray(np.maximum(deviations[first] * deviations[second], 1e-300))


def _percent(rate: float) -> str:
    return f"{float(f'{100 * rate:.2g}'):g}%"
