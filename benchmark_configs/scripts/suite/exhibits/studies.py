"""The figures and tables that `sinterkit plot` makes from stored studies."""

import contextlib
import io
import json
import re
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import sinter

from sinterkit.cli import main

from .. import text
from ..cases import ROOT, Case
from ..exhibit import Exhibit, Shown, total
from ..measurements.commands import study
from ..sources import Source, stims


def _case(config: str, files: dict[str, Source]) -> Case:
    """A change to the config makes a new case, unless only its comments change."""
    return Case(study, config=re.sub(r"(?m)^(#.*)?\n", "", config), files=files)


def _shipped(name: str) -> Case:
    return _case((ROOT / "benchmark_configs" / name).read_text(encoding="utf-8"), {})


def _table_by_table(whole: Case) -> list[Case]:
    """So that a kill, or a change to one table, loses little of a long study."""
    top, *tables = re.split(r"(?m)^(?=\[\[circuits)", whole.settings["config"])
    return [_case(top + table, {}) for table in tables]


@contextlib.contextmanager
def _plotted(parts: list[Shown], figure: str) -> Iterator[tuple[Path, str]]:
    """The figure's file, and what the command printed."""
    rows = [row for part in parts for row in part.stats]
    with tempfile.TemporaryDirectory() as name:
        stats = Path(name, "stats.csv")
        stats.write_text("\n".join([sinter.CSV_HEADER, *rows, ""]), encoding="utf-8")
        lines = "".join(json.dumps(line) + "\n" for part in parts for line in part.estimates)
        stats.with_name("estimates.jsonl").write_text(lines, encoding="utf-8")
        # The table has Λ only where its stream can encode it.
        printed, notes = io.TextIOWrapper(io.BytesIO(), "utf-8"), io.StringIO()
        with contextlib.redirect_stdout(printed), contextlib.redirect_stderr(notes):
            status = main(["plot", str(stats), "--figures", figure, "--formats", "png"])
        if status:
            raise SystemExit(notes.getvalue())
        printed.seek(0)
        yield stats.with_name(f"{figure}.png"), printed.read()


def _picture(figure: str, stored: list[Shown]) -> bytes:
    with _plotted(stored, figure) as (path, _):
        return path.read_bytes()


def _printed(most_lines: int | None, stored: list[Shown]) -> str:
    with _plotted(stored, "time") as (_, printed):
        return "\n".join(["\n\n```text", *printed.strip().splitlines()[:most_lines], "```\n\n"])


def _outcome(parts: list[Shown]) -> str:
    estimates = [line for part in parts for line in part.estimates]
    sound = sum(line["reached_precision"] and not line["warnings"] for line in estimates)
    return f"{sound} of its {len(estimates)} estimates"


_LOW_RATES = _table_by_table(_shipped("low_rates.toml"))
_FILES = {
    f"c=unrotated,d={d},r={d}.stim": stims("surface_code:unrotated_memory_z", d, 0)
    for d in (3, 5, 7)
}
_TUTORIAL = (ROOT / "docs" / "tutorial.md").read_text(encoding="utf-8")
_THRESHOLD, _GAPS, _LOW = (
    [_case(config, _FILES)] for config in re.findall(r"```toml\n(.*?)```", _TUTORIAL, re.DOTALL)
)

EXHIBITS = {
    "low_rates.png": Exhibit(_LOW_RATES, partial(_picture, "qubits")),
    "low-rates-time": Exhibit(_LOW_RATES, lambda parts: text.duration(total(parts, "seconds"))),
    "low-rates-outcome": Exhibit(_LOW_RATES, _outcome),
    "quick.png": Exhibit([_shipped("quick.toml")], partial(_picture, "qubits")),
    "tutorial_threshold.png": Exhibit(_THRESHOLD, partial(_picture, "threshold")),
    "tutorial-threshold": Exhibit(_THRESHOLD, partial(_printed, 7)),
    "tutorial_postselection.png": Exhibit(_GAPS, partial(_picture, "postselection")),
    "tutorial_qubits.png": Exhibit(_LOW, partial(_picture, "qubits")),
    "tutorial-low": Exhibit(_LOW, partial(_printed, None)),
}
