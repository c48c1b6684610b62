"""Finds the likeliest factors of the signatures' strengths, given the counts and the prior.

The likelihood is that of all patches, as if they were independent: see `cython_core/patches`. They
overlap, so it counts each shot several times, and is *tempered* to make up for that.
"""

from collections import deque
from collections.abc import Callable

import numpy as np

from .._core import patches
from ..arrays import Bools, Floats
from .rounds import Rounds
from .sharing import SharedEffects
from .signatures import Signatures, probabilities_of
from .tally import Tally

_STAGES = 8  # between them, the variances and the temper are learned again
_STEPS_PER_STAGE = 12
_LAST_STEPS = 60
_LARGEST_STEP = 2  # in any factor's logarithm
_ENOUGH_GAIN = 0.01  # in nats. A standard error of one parameter is worth a half
_MEMORY = 20


def fitted_factors(signatures: Signatures, rounds: Rounds, tally: Tally, is_used: Bools) -> Floats:
    """`is_used` marks the detectors that are left in the tally's patches."""
    posterior = _Posterior(signatures, SharedEffects(signatures, rounds), tally)
    effects = np.zeros(posterior.shared.matrix.shape[1])
    effects[-1] = _overall_effect(signatures, tally, is_used)
    for stage in range(_STAGES):
        covariance = posterior.calibrate(effects)
        steps = _LAST_STEPS if stage == _STAGES - 1 else _STEPS_PER_STAGE
        effects = _descend(posterior, effects, covariance, steps)
        posterior.shared.learn_variances(effects, covariance)
    return np.asarray(np.exp(posterior.shared.matrix @ effects))


def _overall_effect(signatures: Signatures, tally: Tally, is_used: Bools) -> float:
    """About the one that gives as many events as were seen, or the least of several that do.

    A start that is far too noisy would leave the descent no slope to follow.
    """
    effects = np.linspace(-15, 15, 121)
    counts = is_used & (signatures.firing_rates(0) == 0)  # gauges make the others random
    totals, seen = signatures.by_detector(signatures.strengths)[counts], tally.firings[counts].sum()
    expected = tally.shots * np.array([probabilities_of(np.exp(e) * totals).sum() for e in effects])
    misfits = np.abs(np.log((expected + 1) / (seen + 1))) + 1e-3 * effects**2
    return float(effects[misfits.argmin()])


class _Posterior:
    def __init__(self, signatures: Signatures, shared: SharedEffects, tally: Tally) -> None:
        self._signatures, self.shared, self._tally = signatures, shared, tally
        self._likelihood = patches.PatchLikelihood(
            tally.patches, tally.votes, signatures.matrix.tocsr()
        )
        self._temper = 1.0

    def cost(self, effects: Floats) -> tuple[float, Floats]:
        """Minus its logarithm, and the gradient of that."""
        free, whole = self._strengths(effects)
        likelihood, slopes = self._likelihood.evaluate(whole, self._tally.patterns)
        pull = self.shared.precisions * effects
        gradient = pull - self.shared.matrix.T @ (self._temper * slopes * free)
        return float(pull @ effects / 2 - self._temper * likelihood), gradient

    def calibrate(self, effects: Floats) -> Callable[[Floats], Floats]:
        """Sets the temper, and returns a rough covariance of the effects.

        The slopes of a true likelihood vary from sample to sample by just its information. How
        much these vary shows in the difference between the even shots and the odd.
        """
        free, whole = self._strengths(effects)
        information = self._tally.shots * self._likelihood.information(whole) * free**2
        slopes = self._likelihood.evaluate(whole, self._tally.patterns)[1]
        odd_slopes = self._likelihood.evaluate(whole, self._tally.odd_patterns)[1]
        noise = ((slopes - 2 * odd_slopes) * free) ** 2
        weights = 1 / (1 + information)  # or a few likely signatures would decide
        self._temper = min(float((1 + weights @ information) / (1 + weights @ noise)), 1)
        return self.shared.covariance(self._temper * information)

    def _strengths(self, effects: Floats) -> tuple[Floats, Floats]:
        factors = np.exp(self.shared.matrix @ effects)
        return self._signatures.strengths * factors, self._signatures.scaled(factors)


def _descend(
    posterior: _Posterior, effects: Floats, covariance: Callable[[Floats], Floats], steps: int
) -> Floats:
    """L-BFGS from that covariance. SciPy's takes none, and needs ten times the steps without."""
    cost, gradient = posterior.cost(effects)
    history: deque[tuple[Floats, Floats]] = deque(maxlen=_MEMORY)
    for _ in range(steps):
        step = -_curved(gradient, history, covariance)
        step /= max(np.abs(posterior.shared.matrix @ step).max() / _LARGEST_STEP, 1)
        while True:
            if not -(gradient @ step) > _ENOUGH_GAIN:
                return effects
            new_cost, new_gradient = posterior.cost(effects + step)
            if new_cost < cost + 1e-4 * (gradient @ step):
                break
            step /= 3
        if step @ (new_gradient - gradient) > 0:
            history.append((step, new_gradient - gradient))
        effects, cost, gradient = effects + step, new_cost, new_gradient
    return effects


def _curved(
    gradient: Floats, history: deque[tuple[Floats, Floats]], covariance: Callable[[Floats], Floats]
) -> Floats:
    """The gradient times the inverse curvature, as the past steps and changes of it suggest."""
    shares = []
    for step, change in reversed(history):
        shares.append(step @ gradient / (step @ change))
        gradient = gradient - shares[-1] * change
    result = covariance(gradient)
    if history:
        step, change = history[-1]
        result *= step @ change / (change @ covariance(change))
    for (step, change), share in zip(history, reversed(shares), strict=True):
        result += (share - change @ result / (step @ change)) * step
    return result
