"""A circuit with the metadata that names it in files, statistics and figures."""

import math
import re
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import sinter
import stim

from ...exceptions import SinterkitError
from .table import count

# sinter's ids depend on the order of the keys, so changing this would orphan stored statistics.
_LEADING_KEYS = ("c", "code", "d", "r", "p", "noise", "b", "gates", "q", "k")
_ANNOTATIONS = {"DETECTOR", "MPAD", "OBSERVABLE_INCLUDE", "QUBIT_COORDS"}
_SINGLE_QUBIT_MEASUREMENTS = {"M", "MX", "MY", "MR", "MRX", "MRY"}
_UNSAFE = re.compile(r"[^\w.+-]+")


@dataclass(frozen=True)
class StudyCircuit:
    name: str
    """The metadata as `key=value,key=value`: the file name without its `.stim`."""
    circuit: stim.Circuit
    postselection_mask: bytes | None = None
    """Packed, as sinter takes it."""

    @property
    def metadata(self) -> dict[str, Any]:
        """Read back from the name, so that `sinter collect` on the file gives the same ids."""
        return dict(sinter.comma_separated_key_values(f"{self.name}.stim"))

    def relabelled(self, labels: Mapping[str, object]) -> "StudyCircuit":
        own = dict(term.split("=") for term in self.name.split(","))
        return replace(self, name=_name({**own, **labels}))


def study_circuit(circuit: stim.Circuit, labels: Mapping[str, object]) -> StudyCircuit:
    """Counts `q` and `k`, and leaves out the labels that are `None`."""
    name = _name({**labels, "q": _qubits_used(circuit), "k": len(observables_of(circuit))})
    try:
        # Files and sinter's workers get a circuit as text, which rounds its probabilities.
        return StudyCircuit(name, stim.Circuit(str(circuit)))
    except ValueError as error:
        raise SinterkitError(
            f"Stim cannot read the circuit {name} back once it has rounded its numbers: {error}"
        ) from None


def _name(labels: Mapping[str, object]) -> str:
    keys = [*_LEADING_KEYS, *sorted(set(labels) - set(_LEADING_KEYS))]
    return ",".join(f"{key}={labels[key]}" for key in keys if labels.get(key) is not None)


def observables_of(circuit: stim.Circuit) -> tuple[int, ...]:
    """Those that it really has. Stim counts every number up to the highest."""
    included = (each for each, _ in _instructions(circuit) if each.name == "OBSERVABLE_INCLUDE")
    return tuple(sorted({int(each.gate_args_copy()[0]) for each in included}))


def label(value: object) -> str:
    """Checks that a value can stand in a file name, and come back from it as valid JSON."""
    spelling = str(value)
    if isinstance(value, str | int | float) and spelling and not _UNSAFE.search(spelling):
        parsed = sinter.comma_separated_key_values(f"key={spelling}.stim")["key"]
        if not isinstance(parsed, float) or math.isfinite(parsed):
            return spelling
    raise SinterkitError(
        f"{value!r} cannot go into a file name. Use a finite number, or a word of letters, "
        "digits and _ . + -"
    )


def as_label(spelling: str) -> str:
    """Any text, changed as little as it takes. sinter would read `nan` as a number."""
    safe = _UNSAFE.sub("_", spelling)
    try:
        return label(safe)
    except SinterkitError:
        return f"{safe}_"


@dataclass(frozen=True)
class Rounds:
    """A number of rounds, or a multiple of the label `d` or `r`."""

    factor: int
    unit: str | None = None

    @classmethod
    def read(cls, value: object) -> "Rounds":
        if not isinstance(value, str):
            return cls(count(value))
        found = re.fullmatch(r"(?:([1-9][0-9]{0,18}) *\*? *)?([dr])", value.strip().lower())
        if not found:
            raise SinterkitError(
                f'Expected a whole number without quotes, "d" or a multiple such as "3d", '
                f"not {value!r}."
            )
        return cls(int(found[1] or 1), found[2])

    def given(self, labels: Mapping[str, object]) -> int:
        if self.unit is None:
            return self.factor
        size = labels.get(self.unit)
        if not isinstance(size, int) or size < 1:
            raise SinterkitError(
                f"The rounds are a multiple of {self.unit}, which is not known here. "
                "Give a number, as in rounds = 6."
            )
        return self.factor * size


def most_measurements_of_a_qubit(circuit: stim.Circuit) -> int:
    measurements: Counter[int] = Counter()
    for instruction, repetitions in _instructions(circuit):
        if instruction.name in _SINGLE_QUBIT_MEASUREMENTS:
            for target in instruction.targets_copy():
                measurements[target.qubit_value] += repetitions
    return max(measurements.values(), default=0)


def _qubits_used(circuit: stim.Circuit) -> int:
    qubits: set[int | None] = set()
    for instruction, _ in _instructions(circuit):
        gate = stim.gate_data(instruction.name)
        only_noise = gate.is_noisy_gate and not gate.produces_measurements
        if not only_noise and gate.name not in _ANNOTATIONS:
            qubits.update(target.qubit_value for target in instruction.targets_copy())
    return len(qubits - {None})


def _instructions(
    circuit: stim.Circuit, repetitions: int = 1
) -> Iterator[tuple[stim.CircuitInstruction, int]]:
    for item in circuit:
        if isinstance(item, stim.CircuitRepeatBlock):
            yield from _instructions(item.body_copy(), repetitions * item.repeat_count)
        else:
            yield item, repetitions
