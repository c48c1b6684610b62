"""Reads a study's TOML file, and finds every mistake in it before any work starts."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product
from pathlib import Path

import sinter

from ...any_decoder import counts_gaps, find_decoder, is_own, plain_name
from ...confidence.gap_sampler import GAP_PREFIX
from ...estimation.planning import DEFAULT_PRECISION, DEFAULT_SECONDS
from ...exceptions import SinterkitError
from ...files.figures import FORMATS
from ..report.figure_kinds import FIGURE_NAMES
from ..report.qubits_needed import TARGET_RATE
from .families import FAMILY_KEYS, family_circuits
from .study_circuit import StudyCircuit
from .table import (
    Table,
    choice,
    count,
    mapping,
    parse_toml,
    positive_number,
    probability,
    text,
    truth_value,
)
from .user_circuits import FILE_KEYS, file_circuits

_VERSION = 1
_RARE_KEYS = ("rare_events", "rare_precision", "rare_max_seconds")
_INHERITED_KEYS = ("decoders", "max_shots", "max_errors", "gaps", *_RARE_KEYS)
_STUDY_KEYS = ("version", "figures", "formats", "target_rate")


@dataclass(frozen=True)
class Budget:
    max_shots: int
    max_errors: int

    def fraction_used(self, stats: sinter.TaskStats) -> float:
        return min(1.0, float(max(stats.shots / self.max_shots, stats.errors / self.max_errors)))


@dataclass(frozen=True)
class RareBudget:
    """For estimating a point on which direct sampling finds too few failures."""

    precision: float
    max_seconds: float


@dataclass(frozen=True)
class Study:
    source: str
    circuits: dict[str, StudyCircuit]
    budgets: dict[str, dict[str, Budget]]
    """By the circuit's name, then the decoder's, which starts with `GAP_PREFIX` to count gaps."""
    figures: list[str] | None
    """`None` stands for those that suit the statistics."""
    formats: list[str]
    rare_budgets: dict[tuple[str, str], RareBudget]
    """By the circuit's name and the decoder's, where rare events are asked for."""
    target_rate: float


def read_study(path: Path, *, needs_decoders: bool = True) -> Study:
    top, source = parse_toml(path)
    if (version := top.one("version", count) or 1) > _VERSION:
        raise top.error(
            f"This is a config of version {version}, and this sinterkit reads version {_VERSION}. "
            "Upgrade sinterkit."
        )
    top.allow_only([*_STUDY_KEYS, *_INHERITED_KEYS, "circuits"])
    figures = None
    if "figures" in top:
        figures = top.many("figures", choice(FIGURE_NAMES), may_be_empty=True)
    formats = top.many("formats", choice(FORMATS)) or list(FORMATS)
    _budgets(top, top, required=False)  # finds mistakes in values that every table overrides
    _rare_budget(top, top)
    target_rate = top.one("target_rate", probability) or TARGET_RATE
    if "circuits" not in top:
        raise top.error("It names no circuits. Add a [[circuits]] table with a family or files.")

    circuits: dict[str, StudyCircuit] = {}
    budgets: dict[str, dict[str, Budget]] = {}
    rare_budgets: dict[tuple[str, str], RareBudget] = {}
    tables = [top]
    for number, content in enumerate(top.many("circuits", mapping), start=1):
        table = Table(content, f"{path}, [[circuits]] table {number}")
        tables.append(table)
        _check_keys(table)
        table_budgets = _budgets(table, top, required=needs_decoders)
        rare = _rare_budget(table, top)
        for entry in _circuits(table, path.parent):
            if circuits.setdefault(entry.name, entry).circuit != entry.circuit:
                raise table.error(
                    f"Two different circuits would both be called {entry.name}. Tell them apart "
                    "by their file names, by metadata or by the code's name."
                )
            _keep_larger(budgets.setdefault(entry.name, {}), table_budgets)
            if rare is not None:
                for name in table_budgets:
                    known = rare_budgets.get((entry.name, name), rare)
                    rare_budgets[entry.name, name] = RareBudget(
                        min(known.precision, rare.precision),
                        max(known.max_seconds, rare.max_seconds),
                    )
    _check_that_rare_keys_count(tables)
    return Study(source, circuits, budgets, figures, formats, rare_budgets, target_rate)


def _check_keys(table: Table) -> None:
    for key in _STUDY_KEYS:
        if key in table:
            raise table.error(f"{key} is for the whole study. Move it above the first table.")
    table.allow_only(dict.fromkeys([*FAMILY_KEYS, *FILE_KEYS, *_INHERITED_KEYS]))
    if ("family" in table) == ("files" in table):
        raise table.error(
            'Give one of family and files, as in family = "surface_code" or files = ["my.stim"].'
        )


def _circuits(table: Table, folder: Path) -> Iterator[StudyCircuit]:
    if "family" in table:
        return family_circuits(table, _INHERITED_KEYS)
    return file_circuits(table, _INHERITED_KEYS, folder)


def _budgets(table: Table, top: Table, *, required: bool) -> dict[str, Budget]:
    for key, example in {"decoders": '["cascade"]', "max_shots": "100_000"}.items():
        if required and key not in top:
            table.require(key, example)
    names = table.many("decoders", _decoder_name) or top.many("decoders", _decoder_name)
    max_shots = table.one("max_shots", count) or top.one("max_shots", count)
    max_errors = table.one("max_errors", count) or top.one("max_errors", count)
    if (table if "gaps" in table else top).one("gaps", truth_value):
        names = [GAP_PREFIX + name if is_own(name) else name for name in names]
    if max_shots is None:
        return {}
    return dict.fromkeys(names, Budget(max_shots, max_errors or max_shots))


def _rare_budget(table: Table, top: Table) -> RareBudget | None:
    precision, max_seconds = (
        table.one(key, positive_number) or top.one(key, positive_number) for key in _RARE_KEYS[1:]
    )
    if (table if "rare_events" in table else top).one("rare_events", truth_value):
        return RareBudget(precision or DEFAULT_PRECISION, max_seconds or DEFAULT_SECONDS)
    return None


def _check_that_rare_keys_count(tables: list[Table]) -> None:
    if not any("rare_events" in table for table in tables):
        for table, key in product(tables, _RARE_KEYS):
            if key in table:
                raise table.error(f"{key} has no effect. Add the line rare_events = true.")


def _decoder_name(value: object) -> str:
    name = plain_name(text(value))
    if name[0] in "=+-@":  # a spreadsheet would take it for a formula in stats.csv
        raise SinterkitError(f"{name!r} cannot name a decoder. Start the name with a letter.")
    if counts_gaps(name):
        raise SinterkitError(
            f"Write {name.removeprefix(GAP_PREFIX)!r}, and add the line gaps = true."
        )
    find_decoder(name)
    return name


def _keep_larger(budgets: dict[str, Budget], others: dict[str, Budget]) -> None:
    """Tables may overlap, as a sweep over p and a sweep over distance do."""
    for name, other in others.items():
        known = budgets.get(name, other)
        budgets[name] = Budget(
            max(known.max_shots, other.max_shots), max(known.max_errors, other.max_errors)
        )
