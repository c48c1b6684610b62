"""Builds the circuits that a config asks for by family."""

import dataclasses
import hashlib
from collections.abc import Callable, Collection, Iterator
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

import stim

from ... import circuits
from ...circuits.bicycle_code import checked_code, terms
from ...circuits.experiment import DETECTOR_CHOICES
from ...circuits.noise import native_gates
from .css_codes import CODE_KEYS, NamedCode, css_codes
from .study_circuit import Rounds, StudyCircuit, label, study_circuit
from .table import Table, choice, count, probability, text

CIRCUIT_NOISE = {"si1000": circuits.si1000, "uniform": circuits.uniform}
_CAPACITY_NOISE = {"bit_flip": circuits.bit_flip, "depolarizing": circuits.depolarizing}
_PUBLISHED_DISTANCE = {72: 6, 90: 10, 108: 10, 144: 12, 288: 18}
_SIZE_EXAMPLES = {"distance": "[3, 5, 7]", "code": "[72, 144]"}


class _Family(NamedTuple):
    generate: Callable[..., stim.Circuit]
    size_key: str
    is_capacity: bool = False
    stretches: int = 1
    """How often the circuit runs its `rounds`."""


FAMILIES = {
    "surface_code": _Family(circuits.surface_code, "distance"),
    "color_code": _Family(circuits.color_code, "distance"),
    "transversal_cnot": _Family(circuits.transversal_cnot, "distance", stretches=2),
    "bivariate_bicycle": _Family(circuits.bivariate_bicycle, "code"),
    "surface_code_capacity": _Family(circuits.surface_code_capacity, "distance", True),
    "color_code_capacity": _Family(circuits.color_code_capacity, "distance", True),
    "bivariate_bicycle_capacity": _Family(circuits.bivariate_bicycle_capacity, "code", True),
    "css_code": _Family(circuits.css_memory, "matrices"),
    "css_code_capacity": _Family(circuits.css_capacity, "matrices", True),
}
_TIMING_KEYS = ("rounds", "basis", "gates", "detectors")
FAMILY_KEYS = ("family", "code", *CODE_KEYS, "noise", "p", *_TIMING_KEYS)


class _Size(NamedTuple):
    arguments: dict[str, Any]
    labels: dict[str, object]


def family_circuits(
    table: Table, other_keys: Collection[str], folder: Path
) -> Iterator[StudyCircuit]:
    """One circuit for each combination of the values in a `[[circuits]]` table."""
    name = table.one("family", choice(FAMILIES))
    assert name is not None
    family = FAMILIES[name]
    size_keys = ["code", *CODE_KEYS] if family.size_key == "matrices" else [family.size_key]
    if len(size_keys) == 1:
        table.require(family.size_key, _SIZE_EXAMPLES[family.size_key])
    timing_keys = () if family.is_capacity else _TIMING_KEYS
    table.allow_only(["family", *size_keys, "noise", "p", *timing_keys, *other_keys])
    if family.size_key == "matrices":
        sizes = [_matrices(code) for code in css_codes(table, folder)]
    else:
        sizes = table.many(family.size_key, _distance if family.size_key == "distance" else _code)
    noises = noise_levels(table, _CAPACITY_NOISE if family.is_capacity else CIRCUIT_NOISE)
    all_rounds = table.many("rounds", Rounds.read) or [Rounds(1, "d")]
    bases = table.many("basis", choice(["X", "Z"])) or ["X"]
    gates = table.one("gates", choice(["cz", "cx"]))
    all_detectors = table.many("detectors", choice(DETECTOR_CHOICES)) or ["all"]

    combinations = product(noises, bases, all_detectors, all_rounds, sizes)
    for noise, basis, detectors, rounds, size in combinations:
        arguments = {**size.arguments, "noise": noise}
        labels = {"c": name, **size.labels, "r": 1, "p": noise.p, "noise": noise.name}
        with table.locating_errors():
            if not family.is_capacity:
                number = rounds.given(size.labels)
                arguments |= {"rounds": number, "basis": basis, "gates": gates}
                labels |= {"r": family.stretches * number, "b": basis}
                if gates != native_gates(noise):
                    labels["gates"] = gates
                if detectors != "all":
                    arguments["detectors"] = labels["detectors"] = detectors
            circuit = family.generate(**arguments)
        yield study_circuit(circuit, labels)


def noise_levels(table: Table, models: dict[str, Any]) -> list[Any]:
    table.require("noise", f'"{next(iter(models))}"')
    table.require("p", "[0.001, 0.002]")
    names, strengths = table.many("noise", choice(models)), table.many("p", probability)
    with table.locating_errors("p"):
        return [models[name](p) for name, p in product(names, strengths)]


def _distance(value: object) -> _Size:
    return _Size({"distance": count(value)}, {"d": count(value)})


def _matrices(code: NamedCode) -> _Size:
    arguments = {"hx": code.matrices.matrix("X"), "hz": code.matrices.matrix("Z")}
    return _Size(arguments, {"code": code.name, "d": code.distance})


def _code(value: object) -> _Size:
    if not isinstance(value, dict):
        length = int(choice([str(length) for length in _PUBLISHED_DISTANCE])(value))
        labels: dict[str, object] = {"code": length, "d": _PUBLISHED_DISTANCE[length]}
        return _Size({"code": checked_code(length)}, labels)
    table = Table(value, "your own code")
    examples = {"x_order": "6", "y_order": "6", "a": '"x^3 + y + y^2"', "b": '"y^3 + x + x^2"'}
    table.allow_only([*examples, "name", "distance"])
    for key, example in examples.items():
        table.require(key, example)
    arguments: dict[str, Any] = {
        field.name: table.one(field.name, text if field.name in ("a", "b") else count)
        for field in dataclasses.fields(circuits.BicycleCode)
    }
    code = circuits.BicycleCode(**arguments)
    name = table.one("name", label) or _name_from_algebra(code)
    return _Size({"code": code}, {"code": name, "d": table.one("distance", count)})


def _name_from_algebra(code: circuits.BicycleCode) -> str:
    algebra = repr((code.x_order, code.y_order, terms(code, "a"), terms(code, "b")))
    return f"n{2 * code.x_order * code.y_order}-{hashlib.sha256(algebra.encode()).hexdigest()[:6]}"
