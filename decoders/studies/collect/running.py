"""Takes a study from its jobs to a folder of statistics, resuming from what is there."""

import contextlib
from collections.abc import Callable, Generator, Sequence
from pathlib import Path
from typing import Any

import sinter

from ...any_decoder import drops_errors
from ...exceptions import SinterkitError
from ...files.output import sole_use_of
from .. import record_file, stats_file
from ..config.study import Study
from ..record_file import Record
from ..stats_file import Totals, add_to, append_stats, resume_stats
from .estimating import StudyEstimates
from .jobs import Job, Skip, jobs_of, refusal
from .other_ids import other_ids
from .pool.descent_planning import DescentPlanner
from .pool.shard_planning import ShardPlanner
from .provenance import revision_notices
from .record import RunRecord, keep_reading

Reports = Callable[[ShardPlanner | DescentPlanner], Generator[Any, None, None]]
"""A source of batches or descents, such as `Collection.reports`. It ends with the planner's work.

It yields each once, and settles its order only after the caller has taken it.
"""


class StudyRun:
    """`note` takes lines for the user to read, and `progress` a status that replaces the last."""

    def __init__(
        self,
        study: Study,
        folder: Path,
        *,
        note: Callable[[str], None],
        progress: Callable[[str], None],
    ) -> None:
        self.stats_path = folder / stats_file.FILE_NAME
        self.record_path = folder / record_file.FILE_NAME
        self.estimates = StudyEstimates(folder, note=note, progress=progress)
        self._study = study
        self._note = note
        self._progress = progress
        self._jobs = jobs_of(study, progress)
        self._totals: Totals = {}

    def results(self) -> list[sinter.TaskStats]:
        """In the config's order, and without what other configs have left in the file."""
        return [
            stats.with_edits(decoder=job.task.decoder, json_metadata=job.task.json_metadata)
            for job in self._jobs
            if (stats := self._totals.get(job.task.strong_id())) is not None
        ]

    def complete(self, reports: Reports) -> None:
        """Samples and then estimates until the budgets are used, and saves results as they come."""
        with sole_use_of(self.stats_path.parent):
            earlier = self._resume()
            jobs = [job for job in self._jobs if job.fraction_done(self._totals) < 1]
            record = RunRecord(self.record_path, self._study, jobs, self._totals, self._note)
            if jobs := [job for job in jobs if not self._skip_if_errors_are_dropped(job, record)]:
                self._collect(jobs, reports, record, earlier)
            if not self.results():
                raise SinterkitError(
                    "No decoder can take any of the circuits. Choose other decoders."
                )
            self.estimates.complete(self._totals, reports, record)
            if not record.is_saved:
                self._note("The budgets are used. Raise them to collect more.")

    def _resume(self) -> Record:
        stored, earlier = resume_stats(self.stats_path, self._note), Record(self.record_path)
        found, superseded = other_ids(self._jobs, stored, earlier.portable_ids())
        for job in self._jobs:
            earlier.same_points.pop(job.task.strong_id(), None)
        for stored_id, job in found.items():
            own = {"strong_id": job.task.strong_id(), "json_metadata": job.task.json_metadata}
            earlier.same_points[stored_id] = own
        self._totals = earlier.joined_totals(stored)
        earlier.shown_as = self._study.shown_as
        if shots := sum(stats.shots for stats in self.results()):
            self._note(f"Resuming from {shots:,} shots in {self.stats_path}")
            keep_reading(self.record_path, earlier, self._note)
        for name in dict.fromkeys(job.circuit_name for job in superseded):
            self._note(
                f"{self.stats_path} has results for another circuit, error model or post-selection "
                f"called {name}. They stay in the file, and are not counted."
            )
        for notice in revision_notices(self._jobs, self._totals, earlier, self.stats_path):
            self._note(notice)
        self.estimates.resume(self._jobs, earlier)
        return earlier

    def _collect(
        self, jobs: Sequence[Job], source: Reports, record: RunRecord, earlier: Record
    ) -> None:
        self._note(f"Collecting {len(jobs)} point{'s' * (len(jobs) != 1)} into {self.stats_path}")
        job_of = {job.task.strong_id(): job for job in jobs}
        done = {key: job.fraction_done(self._totals) for key, job in job_of.items()}
        with contextlib.closing(source(ShardPlanner(jobs, self._totals))) as reports:
            for report in reports:
                job = job_of[report.strong_id]
                if isinstance(report, Skip):
                    if done.pop(report.strong_id, None) is not None:  # once, of many workers
                        self._skip(job, report.reason, record)
                    continue
                if not record.is_saved:
                    keep_reading(self.record_path, earlier, self._note)
                    record.save()
                # As the file has it, so that a resumed run shows the same.
                report = report.with_edits(seconds=round(report.seconds, 6))
                append_stats(self.stats_path, report)
                add_to(self._totals, report)
                if report.strong_id in done:
                    done[report.strong_id] = job.fraction_done(self._totals)
                self._show(job, list(done.values()))

    def _skip_if_errors_are_dropped(self, job: Job, record: RunRecord) -> bool:
        """Other decoders refuse for themselves, when a worker compiles them."""
        reason = refusal(job) if drops_errors(job.decoder, job.task.detector_error_model) else None
        if reason:
            self._skip(job, reason, record)
        return bool(reason)

    def _skip(self, job: Job, reason: str, record: RunRecord) -> None:
        self._note(f"Skipping {job.task.decoder} on {job.circuit_name}: {reason}")
        record.add_skip(job, reason)

    def _show(self, job: Job, fractions: list[float]) -> None:
        stats = self._totals[job.task.strong_id()]
        self._progress(
            f"{fractions.count(1)} of {len(fractions)} points done. {stats.errors:,} errors in "
            f"{stats.shots:,} shots: {job.task.decoder} on {job.circuit_name}"
        )
