"""The figures and tables that `sinterkit plot` makes from stored studies."""

import contextlib
import io
import json
import re
import tempfile
from pathlib import Path
from typing import Any

import sinter

import sinterkit
from sinterkit.studies.results import write_figures_of

from .. import text
from ..cases import ROOT, Case
from ..exhibit import Exhibit, Shown, total
from ..measurements.commands import scripted_study, study
from ..pictures import png


def _case(config: str) -> Case:
    """A change to the config makes a new case, unless only its comments change."""
    return Case(study, config=re.sub(r"(?m)^(#.*)?\n", "", config))


def _shipped(name: str) -> Case:
    return _case((ROOT / "benchmark_configs" / name).read_text(encoding="utf-8"))


def _table_by_table(whole: Case) -> list[Case]:
    """So that a kill, or a change to one table, loses little of a long study."""
    top, *tables = re.split(r"(?m)^(?=\[\[circuits)", whole.settings["config"])
    return [_case(top + table) for table in tables]


def _picture(parts: list[Shown]) -> bytes:
    rows = [row for part in parts for row in part.stats]
    with tempfile.TemporaryDirectory() as name:
        stats = Path(name, "stats.csv")
        stats.write_text("\n".join([sinter.CSV_HEADER, *rows, ""]), encoding="utf-8")
        lines = "".join(json.dumps(line) + "\n" for part in parts for line in part.estimates)
        stats.with_name("estimates.jsonl").write_text(lines, encoding="utf-8")
        write_figures_of(sinterkit.load_results(stats), Path(name), ["qubits"], ["png"])
        return Path(name, "qubits.png").read_bytes()


def _tutorial_drawn(stored: Shown) -> tuple[bytes, str]:
    """Its figure and what it prints, from the stored statistics."""
    lines = io.StringIO("\n".join([sinter.CSV_HEADER, *stored.stats]))
    names: dict[str, Any] = {"results": sinterkit.Results(sinter.read_stats_from_csv_files(lines))}
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        exec(_DRAWING.replace('figure.savefig("figure.pdf")', ""), names)
    return png(names["figure"]), f"\n\n```text\n{printed.getvalue()}```\n\n"


def _outcome(parts: list[Shown]) -> str:
    estimates = [line for part in parts for line in part.estimates]
    sound = sum(line["reached_precision"] and not line["warnings"] for line in estimates)
    return f"{sound} of its {len(estimates)} estimates"


_LOW_RATES = _table_by_table(_shipped("low_rates.toml"))
_TUTORIAL = (ROOT / "docs" / "tutorial.md").read_text(encoding="utf-8")
_COLLECTING, _DRAWING, _ = re.findall(r"```python\n(.*?)```", _TUTORIAL, re.DOTALL)
_COLLECTED = Case(scripted_study, script=_COLLECTING, decoder="cascade")

EXHIBITS = {
    "low_rates.png": Exhibit(_LOW_RATES, _picture),
    "low-rates-time": Exhibit(_LOW_RATES, lambda parts: text.duration(total(parts, "seconds"))),
    "low-rates-outcome": Exhibit(_LOW_RATES, _outcome),
    "quick.png": Exhibit([_shipped("quick.toml")], _picture),
    "tutorial.png": Exhibit(_COLLECTED, lambda stored: _tutorial_drawn(stored)[0]),
    "tutorial-thresholds": Exhibit(_COLLECTED, lambda stored: _tutorial_drawn(stored)[1]),
}
