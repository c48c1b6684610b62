"""The part of a model, and of its shots, on which a recording is checked for plausibility."""

from dataclasses import dataclass

import numpy as np
import stim

from ..arrays import Packed
from ..problem.decoding_problem import DecodingProblem
from ..problem.limits import check_looped_size
from ..problem.loops import longest_loop

_ENOUGH_DETECTORS = 4096  # from each end of a loop


@dataclass(frozen=True, eq=False)
class Excerpt:
    """All of it, but for the middle of a long loop."""

    problem: DecodingProblem
    left_out: range = range(0)
    """Detectors, in whole bytes."""

    @property
    def num_detectors(self) -> int:
        """Of the whole model."""
        return self.problem.check_matrix.shape[0] + len(self.left_out)

    def of_shots(self, shots: Packed) -> Packed:
        return np.delete(shots, slice(self.left_out.start // 8, self.left_out.stop // 8), axis=1)

    def in_whole(self, count: int) -> int:
        """How many of the whole model's detectors that many of the first ones here span."""
        return count + len(self.left_out) * (count > self.left_out.start)


def excerpt_of(dem: stim.DetectorErrorModel) -> Excerpt:
    if dem.num_detectors > 4 * _ENOUGH_DETECTORS and (loop := longest_loop(dem)):
        check_looped_size(loop.start + loop.repetitions * loop.period)  # before any shot is read
        first = (loop.steady_from + _ENOUGH_DETECTORS) // 8 * 8
        spare = loop.start + loop.repetitions * loop.period - _ENOUGH_DETECTORS - first
        if (periods := spare // loop.period // 8 * 8) > 0:
            problem = DecodingProblem.from_dem(loop.shortened(loop.repetitions - periods))
            return Excerpt(problem, range(first, first + periods * loop.period))
    return Excerpt(DecodingProblem.from_dem(dem))
