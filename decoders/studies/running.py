"""Takes a study from its jobs to a folder of statistics, resuming from what is there."""

import contextlib
from collections.abc import Callable, Generator, Sequence
from pathlib import Path

import sinter

from .config import Study
from .jobs import Job, Skip, jobs_of, refusal, superseded
from .output_files import sole_use_of
from .record import add_run_to_record
from .stats_file import Totals, add_to, append_stats, resume_stats

Collect = Callable[[Sequence[Job], Totals], Generator[sinter.TaskStats, None, None]]
"""A source of batches for the jobs, which ends when the totals have used their budgets."""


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
        self.stats_path = folder / "stats.csv"
        self.record_path = folder / "record.json"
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

    def complete(self, collect: Collect) -> None:
        """Collects until the budgets are used, and saves each batch as it arrives."""
        with sole_use_of(self.stats_path.parent):
            self._totals = resume_stats(self.stats_path, self._note)
            self._note_earlier_results()
            jobs, skips = self._jobs_to_run()
            if not jobs and not self.results():
                raise ValueError("No decoder can take any of the circuits. Choose other decoders.")
            if not jobs:
                self._note("The budgets are used. Raise them to collect more.")
                return
            add_run_to_record(self.record_path, self._study, jobs, skips, self._note)
            self._note(f"Collecting {len(jobs)} points into {self.stats_path}")
            done = {job.task.strong_id(): job.fraction_done(self._totals) for job in jobs}
            job_of = {job.task.strong_id(): job for job in jobs}
            with contextlib.closing(collect(jobs, self._totals)) as batches:
                for batch in batches:
                    append_stats(self.stats_path, batch)
                    add_to(self._totals, batch)
                    job = job_of[batch.strong_id]
                    done[batch.strong_id] = job.fraction_done(self._totals)
                    self._show(job, list(done.values()))

    def _note_earlier_results(self) -> None:
        if shots := sum(stats.shots for stats in self.results()):
            self._note(f"Resuming from {shots:,} shots in {self.stats_path}")
        for name in dict.fromkeys(job.circuit_name for job in superseded(self._jobs, self._totals)):
            self._note(
                f"{self.stats_path} has results for another circuit or error model called {name}. "
                "They stay in the file, and are not counted."
            )

    def _jobs_to_run(self) -> tuple[list[Job], list[Skip]]:
        unfinished = [job for job in self._jobs if job.fraction_done(self._totals) < 1]
        jobs, skips = [], []
        for number, job in enumerate(unfinished, start=1):
            self._progress(f"Trying decoder {number} of {len(unfinished)}")
            if skip := refusal(job):
                self._note(f"Skipping {skip.decoder} on {skip.circuit}: {skip.reason}")
                skips.append(skip)
            else:
                jobs.append(job)
        return jobs, skips

    def _show(self, job: Job, fractions: list[float]) -> None:
        stats = self._totals[job.task.strong_id()]
        self._progress(
            f"{fractions.count(1)} of {len(fractions)} points done. {stats.errors:,} errors in "
            f"{stats.shots:,} shots: {job.task.decoder} on {job.circuit_name}"
        )
