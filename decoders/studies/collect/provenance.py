"""Tells the user when stored shots came from another revision of a decoder than the present one."""

import dataclasses
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from ...confidence.gap_sampler import GapSampler
from ...interface.decoder import Decoder
from ...methods.revisions import answers_as_at, revision_of
from ..record_file import Record
from ..stats_file import Totals
from .jobs import Job
from .record import describe


def revision_notices(
    jobs: Sequence[Job], totals: Totals, record: Record, stats_path: Path
) -> Iterator[str]:
    """One for each decoder name and cause."""
    recorded = record.decoders()
    circuits: dict[tuple[str, str], list[str]] = {}
    for job in jobs:
        stats = totals.get(job.task.strong_id())
        if stats and stats.shots and (cause := _cause(job, recorded.get(stats.strong_id, [None]))):
            circuits.setdefault((job.task.decoder, cause), []).append(job.circuit_name)
    for (name, cause), names in circuits.items():
        where = names[0] + (f" and {len(names) - 1} more" if names[1:] else "")
        yield (
            f"Warning: {stats_path} holds shots of {name} on {where} that {cause}. They count "
            "towards the budgets and the rates, together with any new ones. To start afresh, "
            f"choose another folder with --out, or delete the lines of {name} from that file."
        )


def present_revisions(decoder: object) -> tuple[int, ...]:
    """Of one of our decoders, and of those in its settings."""
    return tuple(revision_of(each) for each, _ in _revisions(decoder, None))


def _cause(job: Job, descriptions: Sequence[Any]) -> str | None:
    """A description is `None` for the shots that no recorded run collected."""
    dem = job.task.detector_error_model
    doubt = None
    for description in descriptions:
        if _is_another(description, describe(job.recorded)):
            return "another decoder or other settings collected under that name"
        for decoder, revision in _revisions(job.recorded, description):
            if answers_as_at(revision, decoder, dem):
                continue
            name, present = type(decoder).__name__, revision_of(decoder)
            if description is not None:
                age = "an older" if revision < present else "a newer"
                return (
                    f"{age} revision collected (revision {revision} of {name}, whose answers "
                    f"differ from this revision {present})"
                )
            doubt = (
                f"an older revision may have collected (no run recorded them, and {name}'s "
                f"answers changed in revision {present})"
            )
    return doubt


def _is_another(description: Any, present: Any) -> bool:
    """As where a user gives a name of their own to one decoder, and later to another."""
    if not (isinstance(description, dict) and isinstance(present, dict)):
        return description is not None and present is not None and description != present
    shared = description.keys() & present.keys() - {"revision"}
    return any(_is_another(description[key], present[key]) for key in shared)


def _revisions(decoder: object, description: Any) -> Iterator[tuple[Decoder, int]]:
    """The decoder and those in its settings, each with its revision in the record.

    Records from before there were revisions name none, which stands for the first.
    """
    if isinstance(decoder, Decoder):
        revision = _member(description, "revision")
        yield decoder, revision if isinstance(revision, int) and revision >= 1 else 1
    if isinstance(decoder, Decoder | GapSampler):
        settings = _member(description, "settings")
        for field in dataclasses.fields(decoder):
            yield from _revisions(getattr(decoder, field.name), _member(settings, field.name))


def _member(description: Any, key: str) -> Any:
    return description.get(key) if isinstance(description, dict) else None
