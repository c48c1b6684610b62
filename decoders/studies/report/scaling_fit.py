"""Fits the point at which the failure rates of codes of different sizes cross.

Near a threshold, the rates of all sizes lie on one curve once ln(p / threshold) is stretched by a
factor that grows with the size. In theory that is a power of d, but small codes differ, so
each size has a factor of its own. The curve is a polynomial for the logit of the rate per shot.

Small codes may also cross at other noises than large ones. Where the counts show such a *drift*, a
term that fades as a power of the size takes it up.
"""

from typing import Literal, NamedTuple

import numpy as np
import scipy.special

from ...arrays import Bools, Floats

_REPLICAS = 400
_STEPS = 30
_POOR = 0.01  # the chance of so large a χ², below which a fit is refused
_CLEAR = 2  # standard deviations, by which the curves must swap their order
_DRIFT_POWERS = (1.0, 2.0)  # the bootstrap tries all between, since the counts cannot tell
_LEAST_STRENGTHS = 3


class Samples(NamedTuple):
    """One entry for each point."""

    log_p: Floats
    sizes: Floats
    logits: Floats
    deviations: Floats

    def where(self, is_kept: Bools) -> "Samples":
        return Samples(*(each[is_kept] for each in self))

    def of_size(self, size: float) -> "Samples":
        own = self.where(self.sizes == size)
        return Samples(*(each[np.argsort(own.log_p)] for each in own))


class Crossing(NamedTuple):
    """In ln p."""

    best: float
    low: float
    high: float
    sizes: tuple[float, ...]
    drift: Literal["proved", "allowed for", "unknown"]


class NoCrossing(Exception):
    """The text says why, and what to do."""


def fit_crossing(samples: Samples, random: np.random.Generator) -> Crossing:
    """Leaves out the noises farthest from the crossing, then the smallest codes, until it fits."""
    samples = _with_enough_strengths(samples)
    if len(np.unique(samples.sizes)) < 2:
        raise NoCrossing("It needs two sizes or more, each with failures at three values of p.")
    guess = _rough_crossing(samples)
    # Large codes that fit are no proof, if they are only two of many.
    for smallest in np.unique(samples.sizes)[: max(len(np.unique(samples.sizes)) - 2, 1)]:
        larger = samples.where(samples.sizes >= smallest)
        distances = np.abs(larger.log_p - guess)
        for reach in np.unique(distances)[::-1]:
            near = _with_enough_strengths(larger.where(distances <= reach))
            if len(np.unique(near.sizes)) < len(np.unique(larger.sizes)):
                break
            if found := _fit(near, guess, random):
                return _inside(found, samples)
    raise NoCrossing(
        "The curves do not meet in one point, so the fit is poor. Use larger codes, and more "
        "values of p close to where they cross."
    )


def _with_enough_strengths(samples: Samples) -> Samples:
    sizes, counts = np.unique(samples.sizes, return_counts=True)
    return samples.where(np.isin(samples.sizes, sizes[counts >= _LEAST_STRENGTHS]))


def _rough_crossing(samples: Samples) -> float:
    """Below it the larger codes must clearly fail less often, and above it clearly more often."""
    sizes = np.unique(samples.sizes)
    curves = [samples.of_size(size) for size in sizes]
    first, last = max(c.log_p[0] for c in curves), min(c.log_p[-1] for c in curves)
    if first >= last:
        raise NoCrossing("The sizes share no range of p. Sample them all near the crossing.")
    # At the coarsest curve's own noises, so that no sample counts much more than once.
    grids = [c.log_p[(c.log_p >= first) & (c.log_p <= last)] for c in curves]
    grid = np.unique([first, *min(grids, key=len), last])
    logits = np.array([np.interp(grid, c.log_p, c.logits) for c in curves])
    weights = np.array([np.interp(grid, c.log_p, c.deviations) for c in curves]) ** -2
    lever = np.log(sizes)[:, None] - np.log(sizes) @ weights / weights.sum(axis=0)
    trends = (weights * lever * logits).sum(axis=0) / np.sqrt((weights * lever**2).sum(axis=0))
    split = int(np.cumsum(trends)[:-1].argmin()) + 1
    # Far above the crossing, all codes fail as often as guesses, which says nothing.
    below, above = -trends[:split][::-1], trends[split:]
    clearness = [max(np.cumsum(z) / np.sqrt(np.arange(len(z)) + 1)) for z in (below, above)]
    if min(clearness) < _CLEAR:
        way = "higher" if clearness[0] >= _CLEAR else "lower" if clearness[1] >= _CLEAR else "other"
        raise NoCrossing(f"The curves do not clearly cross. Add {way} values of p, or more shots.")
    return float(np.interp(0, np.sort(trends[split - 1 : split + 1]), grid[split - 1 : split + 1]))


def _fit(samples: Samples, guess: float, random: np.random.Generator) -> Crossing | None:
    sizes = tuple(np.unique(samples.sizes).tolist())
    plain = _Model(samples, guess, has_drift=False)
    drifting = _Model(samples, guess, has_drift=True) if len(sizes) > 2 else None
    lower, higher = drifting.interval(random) if drifting and drifting.is_good else (0, np.inf)
    # A drift that the counts cannot pin down could put the crossing anywhere.
    if drifting and higher - lower < np.ptp(samples.log_p):
        if scipy.special.chdtrc(1, max(plain.misfit - drifting.misfit, 0)) < _POOR:
            return Crossing(drifting.best, lower, higher, sizes, "proved")
        if plain.is_good:  # a drift that is too weak to prove can still matter
            low, high = plain.interval(random)
            return Crossing(plain.best, min(low, lower), max(high, higher), sizes, "allowed for")
    if plain.is_good:
        return Crossing(plain.best, *plain.interval(random), sizes, "unknown")
    return None


def _inside(found: Crossing, samples: Samples) -> Crossing:
    first, last = samples.log_p.min(), samples.log_p.max()
    if not (first <= found.best <= last and found.high - found.low < 2 * (last - first)):
        raise NoCrossing(
            "The fit does not place the crossing among the values of p. Use larger codes, a wider "
            "range of p, or more shots."
        )
    return found


class _Model:
    """Its parameters: the crossing, the logit there, each size's factor, the bends, the drift."""

    def __init__(self, samples: Samples, guess: float, *, has_drift: bool) -> None:
        self._samples, self._has_drift = samples, has_drift
        sizes, self._size_places = np.unique(samples.sizes, return_inverse=True)
        spare = len(samples.sizes) - len(sizes) - 2
        # Each bend must leave as many points to check it, and as many with a drift as without.
        self._num_sizes, self._num_bends = len(sizes), int(np.clip((spare - 1) // 3, 0, 3))
        slopes = [np.polyfit(c.log_p, c.logits, 1) for c in map(samples.of_size, sizes)]
        height = np.mean([np.polyval(line, guess) for line in slopes])
        start = [guess, height, *(line[0] for line in slopes), *[0] * (self._num_bends + has_drift)]
        solved = self._solve(np.array([start]), samples.logits[None], np.mean([_DRIFT_POWERS], 1))
        self._parameters, self.misfit = solved[0][0], float(solved[1][0])
        self.best, self._freedom = float(self._parameters[0]), len(samples.sizes) - len(start)
        factors = self._parameters[2 : 2 + len(sizes)]
        fits = self._freedom > 0 and scipy.special.chdtrc(self._freedom, self.misfit) >= _POOR
        self.is_good = bool(fits and 0 < factors[0] < factors[-1])

    def interval(self, random: np.random.Generator) -> tuple[float, float]:
        """The middle 95% of the fits to samples that are drawn again around the measured ones."""
        spread = self._samples.deviations * max(self.misfit / self._freedom, 1) ** 0.5
        logits = random.normal(self._samples.logits, spread, (_REPLICAS, len(spread)))
        starts = np.tile(self._parameters, (_REPLICAS, 1))
        crossings = self._solve(starts, logits, random.uniform(*_DRIFT_POWERS, _REPLICAS))[0][:, 0]
        low, high = np.quantile(crossings, [0.025, 0.975])
        return min(float(low), self.best), max(float(high), self.best)

    def _solve(self, parameters: Floats, logits: Floats, powers: Floats) -> tuple[Floats, Floats]:
        """Levenberg and Marquardt's least squares, for all rows at once, with each one's χ²."""

        def residuals(tried: Floats) -> Floats:
            return (self._logits(tried, powers) - logits) / self._samples.deviations

        identity, damping = np.eye(parameters.shape[1]), np.full(len(parameters), 1e-3)
        now = residuals(parameters)
        for _ in range(_STEPS):
            slopes = np.stack(
                [(residuals(parameters + 1e-6 * e) - now) / 1e-6 for e in identity], 1
            )
            normal = slopes @ slopes.transpose(0, 2, 1)
            normal += (damping[:, None, None] * normal + 1e-9) * identity
            tried = parameters - np.linalg.solve(normal, slopes @ now[..., None])[..., 0]
            then = residuals(tried)
            gains = (now**2).sum(axis=1) - (then**2).sum(axis=1)
            parameters = np.where(gains[:, None] > 0, tried, parameters)
            now = np.where(gains[:, None] > 0, then, now)
            damping = np.where(gains > 0, damping / 10 + 1e-12, damping * 10)
            if np.abs(gains).max() < 1e-4:
                break
        return parameters, (now**2).sum(axis=1)

    def _logits(self, parameters: Floats, powers: Floats) -> Floats:
        crossing, height, *rest = parameters.T[..., None]
        square, skew, cube = [*rest[self._num_sizes :][: self._num_bends], 0, 0, 0][:3]
        offset = self._samples.log_p - crossing
        x = parameters[:, 2 + self._size_places] * offset * (1 + skew * offset)
        logits = height + x * (1 + x * (square + x * cube))
        if self._has_drift:
            sizes = self._samples.sizes
            logits += rest[-1] * (sizes.min() / sizes) ** powers[:, None]
        return np.asarray(logits)
