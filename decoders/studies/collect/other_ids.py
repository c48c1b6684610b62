"""Recognises a job among statistics that are stored under another id.

sinter's id hashes the model's text, which differs between systems: Stim prints as many digits as a
`long double` has, and a compiler may round the last bit differently. It also hashes the metadata,
whose `k` was once the highest observable's number plus one.
"""

import hashlib
import json
import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import sinter
import stim

from ..stats_file import Totals
from .jobs import Job

_DIGITS = (16, 19, 34)  # Windows and Apple's processors; Intel's otherwise; Linux on ARM
_ARGUMENTS = re.compile(r"^( *\w+(?:\[[^\]]*\])?)\([^)]*\)", re.MULTILINE)


def portable_id(job: Job) -> str:
    """The same on every system. The circuit's text stands for the model's numbers."""
    value = job.task.strong_id_value()
    shape = _ARGUMENTS.sub(r"\1", value["decoder_error_model"])
    return _hashed(value | {"decoder_error_model": shape})


def other_ids(
    jobs: Sequence[Job], totals: Totals, portable_ids: Mapping[str, str]
) -> tuple[dict[str, Job], list[Job]]:
    """By a stored id, the job that it belongs to. Also the jobs that have a different namesake.

    `portable_ids` are those that the record has for stored ids.
    """
    stored = sinter.group_by(totals.values(), key=_name)
    own_ids = {job.task.strong_id() for job in jobs}
    found, superseded = dict[str, Job](), list[Job]()
    for job in jobs:
        namesakes = {stats.strong_id for stats in stored.get(_name(job.task), [])} - own_ids
        if namesakes:
            portable, possible = portable_id(job), set(_possible_ids(job))
            same = {
                key for key in namesakes if key in possible or portable_ids.get(key) == portable
            }
            found |= dict.fromkeys(same, job)
            superseded += [job] * (same != namesakes)
    return found, superseded


def _name(task: sinter.Task | sinter.TaskStats) -> tuple[str, str]:
    metadata = task.json_metadata
    if isinstance(metadata, dict):
        metadata = {key: value for key, value in metadata.items() if key != "k"}
    return task.decoder, json.dumps(metadata, sort_keys=True)


def _possible_ids(job: Job) -> Iterator[str]:
    value, dem = job.task.strong_id_value(), job.task.detector_error_model
    numbers = list(_numbers(dem))
    for digits in _DIGITS:
        spelled = iter([", ".join(f"{x:.{digits}g}" for x in each) for each in numbers])
        text = _ARGUMENTS.sub(
            lambda found: f"{found[1]}({next(spelled)})",  # noqa: B023
            value["decoder_error_model"],
        )
        for count in {len(job.observables), dem.num_observables}:
            metadata = value["json_metadata"] | {"k": count}
            yield _hashed(value | {"decoder_error_model": text, "json_metadata": metadata})


def _numbers(dem: stim.DetectorErrorModel) -> Iterator[list[float]]:
    """Of each instruction that has any. With 16 digits, the text does not hold them exactly."""
    for item in dem:
        if isinstance(item, stim.DemRepeatBlock):
            yield from _numbers(item.body_copy())
        elif arguments := item.args_copy():
            yield arguments


def _hashed(value: dict[str, Any]) -> str:
    return hashlib.sha256(json.dumps(value).encode()).hexdigest()
