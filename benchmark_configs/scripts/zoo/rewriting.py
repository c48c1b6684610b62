"""Other ways to write the same decoding problem. None of them should change a decoder's rate."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import scipy.sparse
import stim

from sinterkit import DecodingProblem
from sinterkit.arrays import BinaryMatrix, Bools, binary_matrix, product

from .models import model_of

Random = np.random.RandomState


class Rewritten(NamedTuple):
    dem: stim.DetectorErrorModel
    detectors: BinaryMatrix
    """The new detectors by the old ones, of which each is an XOR."""

    def shots(self, original: Bools) -> Bools:
        return np.asarray(self.detectors @ original.T.astype(np.uint8)).T % 2 == 1


def _identity(size: int) -> BinaryMatrix:
    return binary_matrix(np.arange(size), np.arange(size), (size, size))


def shuffled(size: int, random: Random) -> BinaryMatrix:
    return _identity(size)[random.permutation(size), :]


def accumulated(size: int, random: Random) -> BinaryMatrix:
    """Running sums, as when each result is compared with the first round's and not the last's."""
    stride = random.randint(max(size // 20, 1), max(size // 5, 2))
    return BinaryMatrix(
        sum(scipy.sparse.eye(size, k=-back) for back in range(0, size, stride)), dtype=np.uint8
    )


def added(size: int, random: Random) -> BinaryMatrix:
    """Up to twice as many times as there are detectors, one is added to another."""
    rows = np.eye(size, dtype=np.uint8)
    for _ in range(round((2 * size) ** random.rand())):
        target, source = random.choice(size, 2, replace=False)
        rows[target] ^= rows[source]
    return BinaryMatrix(rows)


def scrambled(size: int, random: Random) -> BinaryMatrix:
    """Each detector is the XOR of about half of the old ones."""
    lower, upper = (np.tril(random.randint(2, size=(size, size)), -1) + np.eye(size) for _ in "lu")
    return BinaryMatrix((lower @ upper.T % 2).astype(np.uint8))


def redundant(size: int, random: Random) -> BinaryMatrix:
    """A few more detectors, each the XOR of anything from one to half of the others."""
    counts = np.rint((size / 2) ** random.rand(random.randint(1, 6))).astype(int)
    more = np.array([random.permutation(size) < count for count in counts], dtype=np.uint8)
    return BinaryMatrix(scipy.sparse.vstack([_identity(size), BinaryMatrix(more)]))


MIXINGS: dict[str, Callable[[int, Random], BinaryMatrix]] = {
    mixing.__name__: mixing for mixing in (shuffled, accumulated, added, scrambled, redundant)
}
REWRITINGS = [*MIXINGS, "faint errors"]


def rewritten(dem: stim.DetectorErrorModel, ways: list[str], random: Random) -> Rewritten:
    """Applies those of `REWRITINGS`, in their order."""
    problem = DecodingProblem.from_dem(dem)
    checks, flips, chances = problem.check_matrix, problem.observable_matrix, problem.probabilities
    detectors = _identity(dem.num_detectors)
    for way in ways:
        if way in MIXINGS:
            mixing = MIXINGS[way](checks.shape[0], random)
            checks, detectors = product(mixing, checks), product(mixing, detectors)
        else:
            faint = product(detectors, _faint_errors(dem.num_detectors, random))
            checks = BinaryMatrix(scipy.sparse.hstack([checks, faint]))
            more_flips = random.rand(flips.shape[0], faint.shape[1]) < 0.1
            flips = BinaryMatrix(scipy.sparse.hstack([flips, more_flips.astype(np.uint8)]))
            chances = np.append(chances, np.full(faint.shape[1], 1e-9))
    return Rewritten(model_of(checks, flips, chances), detectors)


def _faint_errors(size: int, random: Random) -> BinaryMatrix:
    """Each fires one to four detectors, anywhere."""
    count = random.randint(1, max(size // 4, 2))
    columns = np.repeat(np.arange(count), random.randint(1, 5, size=count))
    return binary_matrix(random.randint(size, size=len(columns)), columns, (size, count))
