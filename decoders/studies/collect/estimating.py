"""Estimates the points of a study on which direct sampling found too few failures."""

import contextlib
import math
from collections.abc import Callable, Generator, Sequence
from pathlib import Path

from ...estimation.descent import REVISION, Descent
from ...estimation.summary import summarize
from ..estimates_file import FILE_NAME, EstimateLine, append_estimate, resume_estimates
from ..record_file import Record
from ..report.rates import failures_for
from ..stats_file import Totals
from .jobs import Job, Skip
from .pool.descent_planning import DescentPlanner
from .pool.descents import Descended
from .provenance import present_revisions
from .record import RunRecord

_Descend = Callable[[DescentPlanner], Generator[Descended | Skip, None, None]]


class StudyEstimates:
    def __init__(
        self, folder: Path, *, note: Callable[[str], None], progress: Callable[[str], None]
    ) -> None:
        self.path = folder / FILE_NAME
        self._note = note
        self._progress = progress
        self._jobs: dict[str, Job] = {}
        self._latest: dict[str, EstimateLine] = {}
        self._descents: dict[str, list[Descent]] = {}

    def results(self) -> list[EstimateLine]:
        """Only of the points for which this config asks for rare events."""
        return list(self._latest.values())

    def resume(self, jobs: Sequence[Job], earlier: Record) -> None:
        self._jobs = {job.task.strong_id(): job for job in jobs if job.rare_budget}
        outdated: dict[str, None] = {}
        stored = resume_estimates(self.path, self._note) if self._jobs else []
        for line in earlier.joined_estimates(stored):
            if job := self._jobs.get(line.strong_id):
                if line.revisions != present_revisions(job.decoder):
                    outdated[job.task.decoder] = None
                elif line.descent is None:
                    outdated["the estimator"] = None
                else:
                    self._descents.setdefault(line.strong_id, []).append(line.descent)
        for strong_id in self._descents:
            self._update(strong_id)
        if self._latest:
            self._note(f"Resuming {len(self._latest)} estimates from {self.path}")
        for name in outdated:
            self._note(
                f"{self.path} has estimates by another revision of {name}. They stay in the file, "
                "and are not counted."
            )

    def complete(self, totals: Totals, descend: _Descend, record: RunRecord) -> None:
        wanting = [job for job in self._jobs.values() if _has_too_few_failures(job, totals)]
        planner = DescentPlanner(wanting, self._descents)
        if not (jobs := planner.unfinished):
            return
        self._note(f"Estimating {len(jobs)} point{'s' * (len(jobs) != 1)} into {self.path}")
        self._progress(f"0 of {len(jobs)} estimates done")
        is_recorded = False
        with contextlib.closing(descend(planner)) as reports:
            for report in reports:
                job = self._jobs[report.strong_id]
                where = f"{job.task.decoder} on {job.circuit_name}"
                if isinstance(report, Skip):
                    self._note(f"Not estimating {where}: {report.reason}")
                    continue
                if not is_recorded:
                    record.add_estimated(jobs)
                    is_recorded = True
                self._descents.setdefault(report.strong_id, []).append(report.descent)
                line = self._update(report.strong_id)
                append_estimate(self.path, line)
                self._progress(
                    f"{len(jobs) - len(planner.unfinished)} of {len(jobs)} estimates done. "
                    f"{line.low:.1e} to {line.high:.1e} per shot: {where}"
                )

    def _update(self, strong_id: str) -> EstimateLine:
        job, descents = self._jobs[strong_id], self._descents[strong_id]
        assert job.rare_budget is not None
        summary = summarize(descents)
        self._latest[strong_id] = EstimateLine(
            strong_id=strong_id,
            circuit=job.circuit_name,
            decoder=job.task.decoder,
            revisions=present_revisions(job.decoder),
            estimator=REVISION,
            rate=None if math.isnan(summary.rate) else summary.rate,
            low=summary.low,
            high=summary.high,
            reached_precision=summary.is_within(job.rare_budget.precision),
            warnings=summary.warnings,
            descent=descents[-1],
        )
        return self._latest[strong_id]


def _has_too_few_failures(job: Job, totals: Totals) -> bool:
    """A point without statistics was skipped, and one that met `max_errors` has what was asked."""
    assert job.rare_budget is not None
    stats = totals.get(job.task.strong_id())
    enough = min(job.budget.max_errors, failures_for(job.rare_budget.precision))
    return stats is not None and stats.errors < enough
