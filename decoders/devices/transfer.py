"""Carries a fit over to the same experiment with another number of rounds."""

import numpy as np
import stim

from ..arrays import Floats
from ..exceptions import SinterkitError
from ..problem.loops import longest_loop
from ..problem.reading import read_dem
from ..problem.rewriting import with_probabilities
from .rounds import Keys, Rounds, repetition_of
from .sharing import END_ROUNDS
from .signatures import Signatures

_ENOUGH_REPETITIONS = 16  # for the middle one to be far from both ends
_MOST_UNMATCHED = 0.01  # of the strength


class Transfer:
    """Each signature takes the mean fitted strength of its repeats.

    Only repeats that lie as far from the ends count. Where a shorter experiment has none, those
    nearer an end lend just their factor, since the ends have other errors.

    It is made before any shot is read, so that a model that does not match wastes no time.
    """

    def __init__(self, source: Signatures, target: stim.DetectorErrorModel) -> None:
        self._target = self._short = target
        if (loop := longest_loop(target)) and loop.repetitions > _ENOUGH_REPETITIONS:
            self._short = loop.shortened(_ENOUGH_REPETITIONS)
        self._source, self._own = source, Signatures.of(read_dem(self._short))
        both, unmatched = (source, self._own), 1.0
        if source.listed.coordinates.shape[1] == self._own.listed.coordinates.shape[1]:
            repetition = repetition_of(max(both, key=lambda each: each.num_detectors))
            rounds = [Rounds(signatures, repetition) for signatures in both]
            # Rounds that are counted from the numbering may be off by one.
            depths = range(END_ROUNDS + 1 + (repetition.time_axis is None))
            self._keys = [
                [each.by_ends(each.repeats(), depth) for each in rounds] for depth in depths
            ]
            is_new = np.isnan(_means(self._keys[0], source.strengths))
            unmatched = self._own.strengths[is_new].sum() / max(self._own.strengths.sum(), 1e-300)
        if unmatched > _MOST_UNMATCHED:
            raise SinterkitError(
                f"The fit cannot be applied: {unmatched:.0%} of the other model's noise has no "
                "counterpart in the fitted one. They must be one experiment but for its rounds, "
                "with the same coordinates or numbering, and the fitted one needs 3 rounds or more."
            )

    def applied(self, factors: Floats) -> stim.DetectorErrorModel:
        start, own = self._source.strengths, self._own.strengths
        # A circuit may alternate between two kinds of round, which its starting strengths show.
        alike = [
            keys + np.log(np.maximum(strengths, 1e-300)).round(2).view(np.uint64)
            for keys, strengths in zip(self._keys[-1], (start, own), strict=True)
        ]
        with np.errstate(divide="ignore", invalid="ignore"):
            scales = _means(self._keys[0], start) / own
            scale = np.median(scales[np.isfinite(scales)]) if np.isfinite(scales).any() else 1
            choices = [_means(keys, start * factors) / own for keys in (*self._keys, alike)]
            if self._own.num_detectors > self._source.num_detectors:
                for depth, keys in enumerate(self._keys[:END_ROUNDS]):
                    choices[depth] *= scale * own / _means(keys, start)
        own_factors = np.ones(len(own))
        for choice in choices:  # the best comes last
            np.copyto(own_factors, choice, where=np.isfinite(choice) & (choice > 0))
        probabilities = self._own.error_probabilities(own_factors)
        if self._short is self._target:
            return with_probabilities(self._target.flattened(), probabilities)
        return with_probabilities(self._target, probabilities, numbered_as=self._short)


def _means(keys: list[Keys], values: Floats) -> Floats:
    """For each of the second keys, the mean value of the first ones that equal it, or NaN."""
    kinds, groups = np.unique(np.concatenate(keys), return_inverse=True)
    theirs, ours = np.split(groups, [len(values)])
    sums, counts = (np.bincount(theirs, each, len(kinds))[ours] for each in (values, None))
    return np.where(counts > 0, sums / np.maximum(counts, 1), np.nan)
