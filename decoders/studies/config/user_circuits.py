"""Loads the circuits that a config asks for by file name, or holds itself."""

import contextlib
import difflib
import glob
import math
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import Any

import sinter
import stim

from ...exceptions import SinterkitError
from ...files.stim_text import read_circuit
from ..metadata import LOGICAL_QUBITS, with_plain_case
from .families import CIRCUIT_NOISE, noise_levels
from .study_circuit import (
    Rounds,
    StudyCircuit,
    as_label,
    label,
    most_measurements_of_a_qubit,
    observables_of,
    study_circuit,
)
from .table import Table, as_in_toml, count, mapping, shortened, text, usual_spelling

COUNTED = ("r", "q", "k")
OWN_KEYS = ("files", "circuit", "rounds", "noise", "p", "metadata")


def own_circuits(
    table: Table, other_keys: Collection[str], folder: Path, *, needs_rounds: bool
) -> Iterator[StudyCircuit]:
    """The files of a `[[circuits]]` table, whose paths start from `folder`, or its circuit."""
    table.allow_only([*OWN_KEYS, *other_keys])
    rounds = table.one("rounds", Rounds.read)
    # A circuit's metadata stands for a file's name, which may hold r.
    counted = ("q", "k") if "circuit" in table else COUNTED
    extra = table.one("metadata", lambda value: extra_labels(value, counted)) or {}
    if "p" in table and "noise" not in table:
        raise table.error(
            'p is the strength of noise to add. Say which, as in noise = "si1000", or label a '
            "circuit that has its noise with metadata = { p = 0.001 }."
        )
    noises = noise_levels(table, CIRCUIT_NOISE) if "noise" in table else []

    for subject, circuit, named in _given(table, folder):
        with table.locating_errors(subject):
            if not observables_of(circuit):
                raise SinterkitError(
                    "It has no observable to get wrong. Add an OBSERVABLE_INCLUDE."
                )
            labels = named | extra
            labels["r"] = rounds.given(labels) if rounds else _rounds(circuit, labels, needs_rounds)
            if not noises and circuit == circuit.without_noise():
                raise SinterkitError(
                    'It has no noise. Add some, with noise = "si1000" and p = 0.001.'
                )
            versions = [
                study_circuit(noise.apply(circuit), labels | {"p": noise.p, "noise": noise.name})
                for noise in noises
            ]
            yield from versions or [study_circuit(circuit, labels)]


def _given(table: Table, folder: Path) -> Iterator[tuple[str, stim.Circuit, dict[str, Any]]]:
    """What to call each circuit in a message, the circuit, and the labels in its name."""
    if "circuit" in table:
        yield "circuit", table.one("circuit", _circuit), {"c": "custom"}
    matches = table.many("files", lambda pattern: _matching_files(text(pattern), folder))
    for path in dict.fromkeys(path for paths in matches for path in paths):
        with table.locating_errors():
            circuit = read_circuit(path)
        yield str(path), circuit, _labels_in_name(path)


def _circuit(value: object) -> stim.Circuit:
    if not isinstance(value, stim.Circuit):
        raise SinterkitError(
            f"Expected one stim.Circuit, not {shortened(value)}. Give each circuit a table of its "
            'own, and name a file as in files = "my.stim".'
        )
    return value


def _matching_files(pattern: str, folder: Path) -> list[Path]:
    if "\0" in pattern:
        raise SinterkitError(f"{pattern!r} cannot name a file. Remove its null character.")
    if (folder / pattern).is_file():  # a real name may hold [ or *
        return [folder / pattern]
    pattern = str(usual_spelling(pattern))
    names = glob.glob(pattern, root_dir=folder, recursive=True)
    if names:
        return [folder / name for name in sorted(names, key=sinter.better_sorted_str_terms)]
    missing = folder / pattern
    neighbors = {path.name.lower(): path.name for path in missing.parent.glob("*")}
    nearest = difflib.get_close_matches(missing.name.lower(), neighbors, n=1)
    question = f"Did you mean {neighbors[nearest[0]]!r}? " if nearest else ""
    raise SinterkitError(
        f"No file matches {missing}. {question}Paths start from the config's folder."
    )


def extra_labels(value: object, counted: Collection[str] = COUNTED) -> dict[str, Any]:
    labels = with_plain_case({key: as_in_toml(item) for key, item in mapping(value).items()})
    for key, item in labels.items():
        if key in counted:
            raise SinterkitError(f"Leave out {key}: r is set by rounds, and q and k are counted.")
        label(key)
        label(item)
    if LOGICAL_QUBITS in labels:
        count(labels[LOGICAL_QUBITS])
    return labels


def _labels_in_name(path: Path) -> dict[str, Any]:
    labels = {"c": path.stem}
    with contextlib.suppress(ValueError):  # the name is not key=value,key=value
        pairs = sinter.comma_separated_key_values(path.name)
        if all(key.strip() for key in pairs):
            labels = pairs
    safe = {}
    for key, value in with_plain_case(labels).items():
        is_text = isinstance(value, str) or not math.isfinite(value)
        safe[as_label(key)] = as_label(str(value).strip()) if is_text else value
    return {"c": "custom"} | safe


def _rounds(circuit: stim.Circuit, labels: dict[str, Any], is_needed: bool) -> int | None:
    """Those in its name, if the circuit bears them out."""
    rounds = labels.get("r")
    if isinstance(rounds, int) and rounds >= 1:
        # Published transversal CNOT circuits are named for the rounds on one side of the gate.
        measurements = most_measurements_of_a_qubit(circuit)
        if not measurements or abs(measurements - rounds) <= 1:
            return rounds
        complaint = (
            f"Its name says r={rounds}, but it measures a qubit up to {measurements} times. Say "
            'how many rounds it holds in all: rounds = "r" if the name is right, rounds = "2r" '
            "for twice that, or a number."
        )
    else:
        complaint = (
            "Its error per round needs its number of rounds. Add a line such as rounds = 5, or "
            'name the file as in d=5,r=5.stim. For a rate per shot, give the study unit = "shot".'
        )
    if is_needed:
        raise SinterkitError(complaint)
    return None
