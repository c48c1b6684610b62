"""The orders for descents, and how a runner carries them out."""

import time
from typing import NamedTuple

import numpy as np

from ....arrays import Selection, unpack
from ....estimation.descent import Descent, Estimator
from ....estimation.question import Question
from ....exceptions import SinterkitError
from ..jobs import Job, Refusal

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

    def __init__(self, job: Job) -> None:
        dem, mask = job.task.detector_error_model, job.task.postselection_mask
        postselect = None if mask is None else unpack(mask, dem.num_detectors)
        self._question = Question(dem, job.decoder, job.task.circuit, postselect, job.least_gap)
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
