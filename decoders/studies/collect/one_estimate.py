"""Estimates one circuit, in this process or with a study's workers."""

import contextlib
import time
from collections.abc import Generator

import numpy as np
import sinter
import stim

from ...arrays import Selection, pack
from ...estimation.descent import Descent, Estimator
from ...estimation.estimate import ErrorRateEstimate, descents_of, result_of
from ...estimation.question import Question
from ...exceptions import SinterkitError
from ...files.terminal import show_note
from ..config.study import Budget, RareBudget
from .jobs import Job, Skip
from .pool.collection import Collection
from .pool.descent_planning import DescentPlanner
from .pool.descents import FAILURES_SENT, Descended
from .pool.local import LocalPool


def estimates_so_far(
    question: Question, precision: float, deadline: float, workers: int, seed: int | None
) -> Generator[ErrorRateEstimate, None, None]:
    """One after each descent. The deadline is a reading of `time.monotonic`."""
    began, model = time.monotonic(), question.fault_model()
    descents: list[Descent] = []

    def here() -> Generator[Descended | Skip, None, None]:
        estimator = Estimator(question)
        for descent in descents_of(estimator, precision, np.random.default_rng(seed), deadline):
            yield Descended("", descent, estimator.failures)

    def shared() -> Generator[Descended | Skip, None, None]:
        task = sinter.Task(
            circuit=question.circuit or stim.Circuit(),
            detector_error_model=question.dem,
            decoder=type(question.decoder).__name__,
            postselection_mask=None if question.postselect is None else pack(question.postselect),
            skip_validation=True,
        )
        budget = RareBudget(precision, max(deadline - began, 1) * workers)
        job = Job("the circuit", task, question.decoder, Budget(1, 1), budget)
        planner = DescentPlanner([job], {task.strong_id(): descents}, deadline)
        with contextlib.closing(LocalPool(workers)) as pool:
            yield from Collection(pool, show_note).reports(planner)

    failures = Selection.of_lists([])
    with contextlib.closing(here() if workers == 1 else shared()) as reports:
        for report in reports:
            if isinstance(report, Skip):
                raise SinterkitError(report.reason)
            descents.append(report.descent)
            both = Selection.stacked([failures, report.failures])
            failures = model.lightest_distinct(both, FAILURES_SENT)
            errors, seconds = model.errors_of(failures), time.monotonic() - began
            yield result_of(question.dem, descents, errors, precision, seconds)
