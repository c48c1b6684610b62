"""Reads a study's TOML file or dict, and finds every mistake in it before any work starts."""

import hashlib
import json
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import sinter
import stim

from ...arrays import pack
from ...estimation.planning import DEFAULT_PRECISION, DEFAULT_SECONDS
from ...files.figures import FORMATS
from ..report.figure_kinds import FIGURE_NAMES
from ..report.units import unit_named
from .decoders import StudyDecoder, add_decoder, decoders_of
from .families import FAMILY_KEYS, family_circuits
from .postselection import postselection_of
from .study_circuit import StudyCircuit
from .table import (
    Table,
    choice,
    count,
    mapping,
    parse_toml,
    positive_number,
    probability,
    shortened,
    truth_value,
)
from .user_circuits import OWN_KEYS, extra_labels, own_circuits

_VERSION = 1
_RARE_KEYS = ("rare_events", "rare_precision", "rare_max_seconds")
_INHERITED_KEYS = (
    *("decoders", "max_shots", "max_errors", "gaps", "postselect", "least_gap_db"),
    *_RARE_KEYS,
)
_STUDY_KEYS = ("version", "figures", "formats", "target_rate", "unit", "each_observable")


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
    decoders: dict[str, StudyDecoder]
    budgets: dict[str, dict[str, Budget]]
    """By the circuit's name, then the decoder's."""
    figures: list[str] | None
    """`None` stands for those that suit the statistics."""
    formats: list[str]
    rare_budgets: dict[tuple[str, str], RareBudget]
    """By the circuit's name and the decoder's, where rare events are asked for."""
    shown_as: dict[str, Any]
    """The `unit` and the `target_rate`, where they are given."""
    each_observable: bool


def read_study(config: Path | Mapping[str, object], *, needs_decoders: bool = True) -> Study:
    """In a dict, paths start from the working folder."""
    if isinstance(config, Path):
        (top, source), folder = parse_toml(config), config.parent
    else:
        top, source, folder = Table(config, "The config"), None, Path()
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
    readers = {"unit": unit_named, "target_rate": probability}
    shown_as = {key: top.one(key, read) for key, read in readers.items() if key in top}
    each_observable = bool(top.one("each_observable", truth_value))
    if "circuits" not in top:
        raise top.error("It names no circuits. Add a [[circuits]] table with a family or files.")

    study = Study("", {}, {}, {}, figures, formats, {}, shown_as, each_observable)
    tables = [
        Table(content, f"{top.place}, [[circuits]] table {number}")
        for number, content in enumerate(top.each("circuits", mapping), start=1)
    ]
    for table in tables:
        _add_table(study, table, top, folder, needs_decoders)
    _check_that_rare_keys_count([top, *tables])
    return replace(study, source=json.dumps(_as_json(config)) if source is None else source)


def _add_table(study: Study, table: Table, top: Table, folder: Path, needs_decoders: bool) -> None:
    _check_keys(table)
    decoders, budgets = _budgets(table, top, required=needs_decoders)
    with table.locating_errors("decoders"):
        for name, decoder in decoders.items():
            add_decoder(study.decoders, name, decoder)
    rare = _rare_budget(table, top)
    for entry in _circuits(table, top, folder, needs_rounds=study.shown_as.get("unit") != "shot"):
        if study.circuits.setdefault(entry.name, entry) != entry:
            raise table.error(
                f"Two different circuits or post-selections would both be called {entry.name}. "
                "Tell them apart by their file names, by metadata or by the code's name."
            )
        _keep_larger(study.budgets.setdefault(entry.name, {}), budgets)
        for name in budgets if rare else ():
            assert rare is not None
            known = study.rare_budgets.get((entry.name, name), rare)
            study.rare_budgets[entry.name, name] = RareBudget(
                min(known.precision, rare.precision), max(known.max_seconds, rare.max_seconds)
            )


def _check_keys(table: Table) -> None:
    for key in _STUDY_KEYS:
        if key in table:
            raise table.error(f"{key} is for the whole study. Move it above the first table.")
    table.allow_only(dict.fromkeys([*FAMILY_KEYS, *OWN_KEYS, *_INHERITED_KEYS]))
    if sum(key in table for key in ("family", "files", "circuit")) != 1:
        raise table.error(
            'Give one of family and files, as in family = "surface_code" or files = ["my.stim"], '
            "or in Python a circuit."
        )


def _circuits(table: Table, top: Table, folder: Path, needs_rounds: bool) -> Iterator[StudyCircuit]:
    extra = {}
    if "family" in table:
        entries = family_circuits(table, [*_INHERITED_KEYS, "metadata"], folder)
        extra = table.one("metadata", extra_labels) or {}
    else:
        entries = own_circuits(table, _INHERITED_KEYS, folder, needs_rounds=needs_rounds)
    source = table if "postselect" in table else top
    rule = source.one("postselect", lambda value: value)
    for entry in entries:
        if own := sorted(extra.keys() & entry.metadata.keys()):
            raise table.error(f"metadata: Leave out {own[0]}, which the family sets itself.")
        entry = entry.relabelled(extra)
        with source.locating_errors(f"postselect, on {entry.name}"):
            chosen = None if rule is None else postselection_of(rule, entry.circuit, entry.metadata)
        if chosen:
            entry = replace(entry, postselection_mask=pack(chosen.mask).tobytes())
            entry = entry.relabelled({"postselect": entry.metadata.get("postselect", chosen.label)})
        yield entry


def _budgets(
    table: Table, top: Table, *, required: bool
) -> tuple[dict[str, StudyDecoder], dict[str, Budget]]:
    for key, example in {"decoders": '["cascade"]', "max_shots": "100_000"}.items():
        if required and key not in top:
            table.require(key, example)
    decoders = decoders_of(table, top)
    max_shots = table.one("max_shots", count) or top.one("max_shots", count)
    max_errors = table.one("max_errors", count) or top.one("max_errors", count)
    if max_shots is None:
        return {}, {}
    return decoders, dict.fromkeys(decoders, Budget(max_shots, max_errors or max_shots))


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


def _keep_larger(budgets: dict[str, Budget], others: dict[str, Budget]) -> None:
    """Tables may overlap, as a sweep over p and a sweep over distance do."""
    for name, other in others.items():
        known = budgets.get(name, other)
        budgets[name] = Budget(
            max(known.max_shots, other.max_shots), max(known.max_errors, other.max_errors)
        )


def _as_json(value: object) -> object:
    """For the record. A circuit stands there as the hash of its text."""
    if isinstance(value, Mapping):
        return {str(key): _as_json(item) for key, item in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        return _as_json(value.tolist())
    if isinstance(value, list | tuple | range):
        return [_as_json(item) for item in value]
    if isinstance(value, stim.Circuit):
        return f"sha256:{hashlib.sha256(str(value).encode()).hexdigest()}"
    return value if isinstance(value, str | int | float | None) else shortened(value)
