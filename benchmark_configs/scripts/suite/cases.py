"""A case is one call of a measurement. Its results are kept in a JSON Lines file for each kind."""

import json
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

from sinterkit.files.output import write_whole

from .revisions import revisions_in

ROOT = Path(__file__).resolve().parents[3]
RESULTS = ROOT / "benchmark_configs" / "results"
VERSION = 2

Result = dict[str, Any]


class Case:
    """The settings must be plain data, since they identify the stored result."""

    def __init__(
        self, measurement: Callable[..., Result], *, quiet: bool = False, **settings: Any
    ) -> None:
        self.measurement = measurement
        self.settings = settings
        self.quiet = quiet
        """Whether its times are compared, so that nothing else may run beside it."""
        self.key = _key(measurement.__name__, settings, quiet)
        self.revisions = revisions_in(measurement.__name__, settings)


class Store:
    """A case is *in* the store only if its result is of today's revisions of its decoders."""

    def __init__(self, folder: Path = RESULTS) -> None:
        self._folder = folder
        self.records: dict[str, Result] = {}
        for path in sorted(folder.glob("*.jsonl")):
            for line in path.read_text(encoding="utf-8").splitlines():
                record = json.loads(line)
                if record["version"] != VERSION:
                    raise SystemExit(f"{path} is from another release. Use that release's scripts.")
                self.records[_key(path.stem, record["settings"], record["quiet"])] = record

    def __contains__(self, case: Case) -> bool:
        return case.key in self.records and not self.outdated(case)

    def outdated(self, case: Case) -> set[tuple[str, int]]:
        """The decoders that have changed since its result, each with its revision then."""
        stored = dict.fromkeys(case.revisions, 1) | self.records[case.key]["revisions"]
        return set(stored.items()) - set(case.revisions.items())

    def __getitem__(self, case: Case) -> Result:
        """The latest result, even if it is outdated."""
        if case.key not in self.records:
            raise SystemExit(f"There is no result for {case.key}. Run measure.py first.")
        return dict(self.records[case.key]["result"])

    def add(self, case: Case, result: Result, conditions: Result) -> None:
        record = {"version": VERSION, "settings": case.settings, "quiet": case.quiet}
        record |= {"revisions": case.revisions, "result": result, "conditions": conditions}
        self.records[case.key] = record
        with (self._folder / f"{case.measurement.__name__}.jsonl").open("a") as file:
            file.write(json.dumps(record, allow_nan=False) + "\n")

    def keep_only(self, cases: Iterable[Case]) -> None:
        """Drops the results that were replaced, or that nothing shows."""
        lines: dict[str, dict[str, str]] = {path.stem: {} for path in self._folder.glob("*.jsonl")}
        for case in cases:
            if case.key in self.records:
                line = json.dumps(self.records[case.key]) + "\n"
                lines[case.measurement.__name__][case.key] = line
        for name, kept in lines.items():
            write_whole(self._folder / f"{name}.jsonl", "".join(kept.values()).encode())


def _key(measurement: str, settings: Result, quiet: bool) -> str:
    return f"{measurement} {json.dumps(settings, sort_keys=True)}" + " quiet" * quiet
