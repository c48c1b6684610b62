"""Keeps `record.json`: what software and settings each run of a study used."""

import dataclasses
import datetime
import functools
import importlib.metadata
import json
import platform
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from ...confidence.gap_sampler import GapSampler
from ...files.output import back_up, write_whole
from ...interface.decoder import Decoder
from ...methods.revisions import revision_of
from ..config.study import Study
from ..record_file import VERSION, Record, parsed
from ..stats_file import Totals
from .jobs import Job
from .other_ids import portable_id


class RunRecord:
    """One run's entry. It reaches the file only if the run collects something."""

    def __init__(
        self,
        path: Path,
        study: Study,
        jobs: Sequence[Job],
        totals: Totals,
        note: Callable[[str], None],
    ) -> None:
        self._path = path
        self._source = study.source
        self._note = note
        self._started = datetime.datetime.now(datetime.UTC).isoformat(timespec="seconds")
        self._jobs = list(jobs)
        self._portable_ids = {job.task.strong_id(): portable_id(job) for job in jobs}
        self._resumed = {strong_id: stats.shots for strong_id, stats in totals.items()}
        self._skipped: list[dict[str, str]] = []
        self._estimated: list[Job] = []
        self._earlier: dict[str, Any] | None = None

    @property
    def is_saved(self) -> bool:
        return self._earlier is not None

    def add_skip(self, job: Job, reason: str) -> None:
        self._jobs = [other for other in self._jobs if other is not job]
        self._skipped.append(
            {"circuit": job.circuit_name, "decoder": job.task.decoder, "reason": reason}
        )
        if self.is_saved:
            self.save()

    def add_estimated(self, jobs: Sequence[Job]) -> None:
        self._estimated += jobs
        self.save()

    def save(self) -> None:
        if self._earlier is None:
            self._earlier = _read(self._path, self._note)
        _write(self._path, self._earlier | {"runs": [*self._earlier["runs"], self._entry()]})

    def _entry(self) -> dict[str, Any]:
        jobs = [*self._jobs, *self._estimated]
        return {
            "started": self._started,
            "platform": platform.platform(),
            "versions": {
                "python": platform.python_version(),
                **package_versions(job.task.decoder for job in jobs),
            },
            "config": self._source,
            "decoders": {job.task.decoder: describe(job.recorded) for job in jobs},
            "tasks": [
                {
                    "strong_id": job.task.strong_id(),
                    "portable_id": self._portable_ids[job.task.strong_id()],
                    "circuit": job.circuit_name,
                    "decoder": job.task.decoder,
                    **dataclasses.asdict(job.budget),
                    "resumed_shots": self._resumed.get(job.task.strong_id(), 0),
                }
                for job in self._jobs
            ],
            "skipped": self._skipped,
            "estimated": [
                {
                    "strong_id": job.task.strong_id(),
                    "circuit": job.circuit_name,
                    "decoder": job.task.decoder,
                    **dataclasses.asdict(job.rare_budget),
                }
                for job in self._estimated
                if job.rare_budget
            ],
        }


def keep_reading(path: Path, earlier: Record, note: Callable[[str], None]) -> None:
    """Saves how a run reads and shows the statistics, so that `load_results` does the same."""
    stored = Record(path)
    if (stored.same_points, stored.shown_as) != (earlier.same_points, earlier.shown_as):
        changes = {"same_points": earlier.same_points, "shown_as": earlier.shown_as}
        _write(path, _read(path, note) | changes)


def _read(path: Path, note: Callable[[str], None]) -> dict[str, Any]:
    record = parsed(path)
    if record is None and path.exists():
        note(f"{path} is not a record of version {VERSION}. It is kept as {back_up(path)}.")
    return record or {"version": VERSION, "runs": []}


def _write(path: Path, record: dict[str, Any]) -> None:
    write_whole(path, (json.dumps(record, indent=2) + "\n").encode())


def package_versions(decoder_names: Iterable[str]) -> dict[str, str]:
    """Of sinterkit, of what it requires, and of the packages that these decoders come from."""
    requirements = importlib.metadata.requires("sinterkit") or []
    names = [re.split(r"[^\w.-]", line)[0] for line in requirements if "extra" not in line]
    modules = {
        name.rpartition("@")[2].split(":")[0].split(".")[0] for name in decoder_names if "@" in name
    }
    if modules:
        packages = _packages_by_module()
        names += [name for module in sorted(modules) for name in packages.get(module, [])]
    return {name: importlib.metadata.version(name) for name in ["sinterkit", *names]}


@functools.cache
def _packages_by_module() -> Mapping[str, list[str]]:
    """Reads the file list of every installed package, which is slow."""
    return importlib.metadata.packages_distributions()


def describe(decoder: object) -> dict[str, Any]:
    """Other packages' decoders have no settings that we can read."""
    settings = None
    if isinstance(decoder, Decoder | GapSampler):
        fields = dataclasses.fields(decoder)
        settings = {field.name: _as_json(getattr(decoder, field.name)) for field in fields}
    revision = {"revision": revision_of(decoder)} if isinstance(decoder, Decoder) else {}
    return {"class": type(decoder).__name__, **revision, "settings": settings}


def _as_json(setting: object) -> object:
    if isinstance(setting, Decoder):
        return describe(setting)
    return str(setting) if setting == float("inf") else setting  # JSON has no infinity
