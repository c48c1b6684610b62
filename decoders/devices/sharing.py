"""The prior of a fit: which signatures tend to be off by the same factor, and by how much.

The logarithm of a signature's factor is a sum of *effects*, one for each group that it is in. Each
*grouping* divides all the signatures, and its effects are normal with one variance. The shots
decide that variance. So rounds share their parameters just as far as they are alike.
"""

from collections.abc import Callable

import numpy as np
import scipy.sparse
import scipy.sparse.linalg

from ..arrays import Floats, Integers
from .rounds import Rounds
from .signatures import Signatures

END_ROUNDS = 2  # the first and last rounds lack gates, and one basis starts and ends a round apart
_MOST_STRETCHES = 32  # of rounds, which may drift together
_FIRST_SPREAD = 0.3  # of each grouping's effects, until the shots say otherwise
_OVERALL_SPREAD = 1.5  # the whole model may be off by far more
_FIRST_WEIGHT = 2  # that guess counts as this many effects that were measured exactly
_PROBES = 16


class SharedEffects:
    def __init__(self, signatures: Signatures, rounds: Rounds) -> None:
        size, repeats, shapes = len(signatures.strengths), rounds.repeats(), rounds.shapes()
        # Finest first, which is the order in which elimination keeps the system sparse.
        groupings: list[Integers] = [
            np.arange(size),
            rounds.by_ends(repeats, END_ROUNDS),
            repeats,
            rounds.by_ends(shapes, END_ROUNDS),
            shapes,
            np.diff(signatures.matrix.indptr),
            rounds.first * _MOST_STRETCHES // rounds.count,
            np.zeros(size, dtype=np.int64),
        ]
        groups = np.array([np.unique(keys, return_inverse=True)[1] for keys in groupings])
        sizes = groups.max(axis=1) + 1
        self._grouping = np.repeat(np.arange(len(sizes)), sizes)
        effects = (groups.T + np.cumsum(sizes) - sizes).reshape(-1)
        self.matrix = scipy.sparse.csr_matrix(
            (np.ones(len(effects)), effects, np.arange(size + 1) * len(sizes))
        )
        """Signatures by effects. The last effect is that of the whole model."""
        self._variances = np.append(np.full(len(sizes) - 1, _FIRST_SPREAD), _OVERALL_SPREAD) ** 2

    @property
    def precisions(self) -> Floats:
        """Of each effect."""
        return np.asarray(1 / self._variances[self._grouping])

    def covariance(self, information: Floats) -> Callable[[Floats], Floats]:
        """Multiplies by that of the effects, if the shots told so much of each signature alone."""
        system = self.matrix.T @ scipy.sparse.diags(information) @ self.matrix
        system = scipy.sparse.csc_matrix(system + scipy.sparse.diags(self.precisions))
        return scipy.sparse.linalg.splu(system, "NATURAL", diag_pivot_thresh=0).solve

    def learn_variances(self, effects: Floats, covariance: Callable[[Floats], Floats]) -> None:
        """MacKay's rule: the squared effects, over how many of them the shots determine."""
        scales = np.sqrt(self.precisions)[:, None]
        probes = np.random.default_rng(0).choice([-1.0, 1.0], (len(effects), _PROBES)) * scales
        undetermined = (probes * covariance(probes)).mean(axis=1)
        determined = np.maximum(np.bincount(self._grouping, 1 - undetermined), 0)
        squares = np.bincount(self._grouping, effects**2) + _FIRST_WEIGHT * _FIRST_SPREAD**2
        self._variances[:-1] = (squares / (determined + _FIRST_WEIGHT))[:-1]
