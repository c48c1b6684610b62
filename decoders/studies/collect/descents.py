"""The orders for descents, and how a worker, here or on a cluster, carries them out."""

import time
from typing import NamedTuple

import numpy as np
import sinter

from ...arrays import Selection, unpack
from ...confidence.gap_sampler import GapSampler
from ...estimation.descent import Descent, Estimator
from ...estimation.question import Question
from ...exceptions import SinterkitError
from .sampling import Refusal

FAILURES_SENT = 100


class DescentOrder(NamedTuple):
    strong_id: str
    effort: int
    seconds: float


class Descended(NamedTuple):
    strong_id: str
    descent: Descent
    failures: Selection
    """The likeliest that the worker has seen."""


class JobEstimator:
    """Each descent is seeded by the system, so that no worker or resumed run repeats another."""

    def __init__(self, decoder: sinter.Decoder | sinter.Sampler, task: sinter.Task) -> None:
        dem, mask = task.detector_error_model, task.postselection_mask
        self._question = Question(
            dem,
            decoder.decoder if isinstance(decoder, GapSampler) else decoder,
            task.circuit,
            None if mask is None else unpack(mask, dem.num_detectors),
        )
        self._estimator: Estimator | None = None

    def descend(self, order: DescentOrder) -> Descended:
        """The first call compiles the decoder, which does not count against the order's time."""
        try:
            if self._estimator is None:
                self._estimator = Estimator(self._question)
            deadline = time.monotonic() + order.seconds
            descent = self._estimator.descend(order.effort, np.random.default_rng(), deadline)
        except SinterkitError as error:
            raise Refusal(str(error)) from None
        failures = self._estimator.model.lightest_distinct(self._estimator.failures, FAILURES_SENT)
        return Descended(order.strong_id, descent, failures)
