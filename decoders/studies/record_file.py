"""Reads `record.json`. `collect/record.py` writes it."""

import contextlib
import dataclasses
import json
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from ..files.text import read_text
from .estimates_file import EstimateLine
from .stats_file import Totals, add_to

FILE_NAME = "record.json"
VERSION = 1


def parsed(path: Path) -> dict[str, Any] | None:
    with contextlib.suppress(ValueError, KeyError, TypeError):  # also if there is no such file
        record: dict[str, Any] = json.loads(read_text(path))
        if record["version"] == VERSION and isinstance(record["runs"], list):
            return record
    return None


class Record:
    """What earlier runs tell of the stored statistics. Whatever it cannot read counts as absent."""

    def __init__(self, path: Path) -> None:
        record = parsed(path) or {"runs": []}
        self._runs = record["runs"]
        self.shown_as = _table(record.get("shown_as"))
        """The last run's `unit` and `target_rate`, if it gave them."""
        self.same_points = {
            stored: point
            for stored, point in _table(record.get("same_points")).items()
            if isinstance(_table(point).get("strong_id"), str)
            and isinstance(point.get("json_metadata"), dict)
        }
        """By an id that is stored, the `strong_id` and `json_metadata` that it now counts under."""

    def present_id(self, stored: str) -> str:
        return str(self.same_points.get(stored, {"strong_id": stored})["strong_id"])

    def joined_totals(self, totals: Totals) -> Totals:
        if not self.same_points:
            return totals
        joined: Totals = {}
        for stats in totals.values():
            if point := self.same_points.get(stats.strong_id):
                stats = stats.with_edits(
                    strong_id=point["strong_id"], json_metadata=point["json_metadata"]
                )
            add_to(joined, stats)
        return joined

    def joined_estimates(self, lines: Iterable[EstimateLine]) -> list[EstimateLine]:
        return [dataclasses.replace(x, strong_id=self.present_id(x.strong_id)) for x in lines]

    def portable_ids(self) -> dict[str, str]:
        return {task["strong_id"]: task.get("portable_id") for task, _ in self._tasks()}

    def decoders(self) -> dict[str, list[Any]]:
        """By sinter's id, descriptions of the decoders that collected what is stored of a point.

        `None` stands for shots that were there before any recorded run. A run that found no shots
        started the point afresh, so the runs before it no longer count.
        """
        by_stored_id: dict[str, list[Any]] = {}
        seen: set[str] = set()
        for task, own in self._tasks():
            resumed = task.get("resumed_shots")  # which version 0.1 did not record
            is_known = self.present_id(task["strong_id"]) in seen
            seen.add(self.present_id(task["strong_id"]))
            earlier = by_stored_id.get(task["strong_id"], [None] * bool(resumed and not is_known))
            by_stored_id[task["strong_id"]] = [own] if resumed == 0 else [*earlier, own]
        decoders: dict[str, list[Any]] = {}
        for stored, descriptions in by_stored_id.items():
            decoders.setdefault(self.present_id(stored), []).extend(descriptions)
        return decoders

    def _tasks(self) -> list[tuple[Any, Any]]:
        """Those of each run in turn, with the descriptions of their decoders."""
        tasks = []
        for run in self._runs:
            with contextlib.suppress(KeyError, TypeError):  # edited by hand
                for task in run["tasks"]:
                    if isinstance(task["strong_id"], str):
                        tasks.append((task, run["decoders"][task["decoder"]]))
        return tasks


def _table(value: object) -> dict[str, Any]:
    return value if isinstance(value, dict) else {}
