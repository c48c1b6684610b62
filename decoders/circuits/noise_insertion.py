"""Adds noise to a noiseless circuit, one time step at a time.

Only a TICK ends a time step, and the start or end of a loop does not: the result is what the
flattened circuit would get. Nothing passes without a rule.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import TypeAlias

import stim

from ..exceptions import SinterkitError

_ANNOTATIONS = {"DETECTOR", "MPAD", "OBSERVABLE_INCLUDE", "QUBIT_COORDS", "SHIFT_COORDS", "TICK"}
# The tag by which `stimflow` marks an operation that is bookkeeping, not physics.
_VIRTUAL = "noiseless-virtual"
# Those by which `qldpc` marks a noiseless operation or loop, and a noiseless qubit's coordinates.
_IMMUNE, _IMMUNE_QUBIT = "__IMMUNE_TO_NOISE__", "__IMMUNE_QUBIT_TO_NOISE__"

Operation: TypeAlias = stim.CircuitInstruction | stim.CircuitRepeatBlock


@dataclass(frozen=True, kw_only=True)
class Rates:
    one_qubit_gate: float
    two_qubit_gate: float
    reset: float
    wrong_result: float
    after_measurement: float
    idle: float
    waiting: float
    """Further depolarization of the other qubits, in a step that measures or resets some."""


def with_noise(circuit: stim.Circuit, rates: Rates) -> stim.Circuit:
    qubits, immune = set[int](), set[int]()
    for instruction in _instructions(circuit):
        _refuse_noise(instruction)
        qubits.update(_qubits_that_exist(instruction))
        if instruction.name == "QUBIT_COORDS" and _IMMUNE_QUBIT in instruction.tag:
            immune.update(target.value for target in instruction.targets_copy())
    inserter = _Inserter(rates, frozenset(qubits - immune))
    noisy = inserter.completed_steps(circuit)
    return noisy + inserter.close_step(idle_if_empty=False)


def has_noise(circuit: stim.Circuit) -> bool:
    return any(map(_is_noise, _instructions(circuit)))


class _Inserter:
    def __init__(self, rates: Rates, qubits: frozenset[int]) -> None:
        self._rates = rates
        self._qubits = qubits
        self._open_step: list[Operation] = []

    def completed_steps(self, circuit: stim.Circuit) -> stim.Circuit:
        """The noisy circuit up to its last TICK. What follows that stays in the open step."""
        noisy = stim.Circuit()
        for operation in _operations(circuit):
            if _IMMUNE in operation.tag:
                self._open_step.append(operation)
            elif isinstance(operation, stim.CircuitRepeatBlock):
                noisy += self._loop(operation)
            elif operation.name == "TICK":
                noisy += self.close_step(idle_if_empty=True)
                noisy.append(operation)
            else:
                self._open_step.append(operation)
        return noisy

    def _loop(self, loop: stim.CircuitRepeatBlock) -> stim.Circuit:
        body, count = loop.body_copy(), loop.repeat_count
        if loop.tag == _VIRTUAL:
            raise SinterkitError(
                f"Put the tag {_VIRTUAL} on the operations, not on a REPEAT block."
            )
        if count == 1:
            return self.completed_steps(body)
        if not any(instruction.name == "TICK" for instruction in _instructions(body)):
            if any(_qubit_groups(instruction) for instruction in _instructions(body)):
                raise SinterkitError(
                    "A REPEAT block operates on qubits but holds no TICK, so its repetitions "
                    "would all run at once. End its body with a TICK."
                )
            self._open_step.append(loop)
            return stim.Circuit()
        # The first pass may finish a step begun before the loop. All later passes are alike.
        first, later = self.completed_steps(body), self.completed_steps(body)
        noisy, count = (stim.Circuit(), count) if first == later else (first, count - 1)
        noisy.append(stim.CircuitRepeatBlock(count, later, tag=loop.tag))
        return noisy

    def close_step(self, *, idle_if_empty: bool) -> stim.Circuit:
        step, self._open_step = self._open_step, []
        noisy = stim.Circuit()
        busy: set[int] = set()
        collapsed: set[int] = set()
        for operation in step:
            if isinstance(operation, stim.CircuitRepeatBlock) or not (
                groups := _qubit_groups(operation)
            ):
                noisy.append(operation)
                continue
            qubits = [qubit for group in groups for qubit in group]
            _claim(busy, qubits, operation)
            if not self._qubits.issuperset(qubits):
                raise SinterkitError(
                    f"`{_excerpt(operation)}` acts on a qubit that is tagged as free of noise. "
                    f"Remove that tag, or tag the operation too: {operation.name}[{_IMMUNE}]."
                )
            if not stim.gate_data(operation.name).is_unitary:
                collapsed.update(qubits)
            noisy += self._noisy_operation(operation, groups)
        if busy or idle_if_empty:
            noisy += _channel("DEPOLARIZE1", self._rates.idle, sorted(self._qubits - busy))
        if collapsed:
            noisy += _channel("DEPOLARIZE1", self._rates.waiting, sorted(self._qubits - collapsed))
        return noisy

    def _noisy_operation(
        self, instruction: stim.CircuitInstruction, groups: list[list[int]]
    ) -> stim.Circuit:
        name, rates = instruction.name, self._rates
        gate = stim.gate_data(name)
        measures = gate.produces_measurements and not name.startswith("HERALDED")
        known = gate.is_unitary or gate.is_reset or measures
        if not known or any(len(group) > 2 for group in groups):
            raise SinterkitError(
                f"The noise model has no rule for `{_excerpt(instruction)}`. Write it with gates, "
                "resets and measurements that act on one or two qubits each, or keep it free "
                f"of noise by tagging it: {name}[{_VIRTUAL}]."
            )
        if measures and rates.wrong_result:
            instruction = stim.CircuitInstruction(
                name, instruction.targets_copy(), [rates.wrong_result], tag=instruction.tag
            )
        noisy = stim.Circuit()
        noisy.append(instruction)
        singles = [group[0] for group in groups if len(group) == 1]
        pairs = [qubit for group in groups if len(group) == 2 for qubit in group]
        if gate.is_reset:
            flip = "Z_ERROR" if name.endswith("X") else "X_ERROR"
            return noisy + _channel(flip, rates.reset, singles)
        if gate.is_unitary:
            single_rate, pair_rate = rates.one_qubit_gate, rates.two_qubit_gate
        else:
            single_rate = pair_rate = rates.after_measurement
        noisy += _channel("DEPOLARIZE2", pair_rate, pairs)
        return noisy + _channel("DEPOLARIZE1", single_rate, singles)


def _operations(circuit: stim.Circuit) -> Iterator[Operation]:
    return (circuit[index] for index in range(len(circuit)))


def _instructions(circuit: stim.Circuit) -> Iterator[stim.CircuitInstruction]:
    """Every instruction, with the body of each loop taken once."""
    for operation in _operations(circuit):
        if isinstance(operation, stim.CircuitRepeatBlock):
            yield from _instructions(operation.body_copy())
        else:
            yield operation


def _qubits_that_exist(instruction: stim.CircuitInstruction) -> list[int]:
    """A qubit idles even if it is only ever prepared and read out by bookkeeping."""
    is_virtual = _is_noiseless(instruction) and instruction.name not in _ANNOTATIONS
    if is_virtual or instruction.name == "OBSERVABLE_INCLUDE":
        return [q for target in instruction.targets_copy() if (q := target.qubit_value) is not None]
    return [qubit for group in _qubit_groups(instruction) for qubit in group]


def _qubit_groups(instruction: stim.CircuitInstruction) -> list[list[int]]:
    """The qubits of each physical operation in an instruction.

    A Pauli controlled by a measurement or a sweep bit is tracked in software, so it is none.
    """
    if instruction.name in _ANNOTATIONS or _is_noiseless(instruction):
        return []
    groups = [[target.qubit_value for target in group] for group in instruction.target_groups()]
    return [[q for q in group if q is not None] for group in groups if None not in group]


def _is_noiseless(instruction: stim.CircuitInstruction) -> bool:
    return instruction.tag == _VIRTUAL or _IMMUNE in instruction.tag


def _is_noise(instruction: stim.CircuitInstruction) -> bool:
    gate = stim.gate_data(instruction.name)
    # A measurement, heralds included, is noisy through its arguments alone.
    return any(instruction.gate_args_copy()) if gate.produces_measurements else gate.is_noisy_gate


def _refuse_noise(instruction: stim.CircuitInstruction) -> None:
    if _is_noise(instruction):
        raise SinterkitError(
            f"The circuit already has noise: `{_excerpt(instruction)}`. "
            "Apply the model to circuit.without_noise()."
        )


def _claim(busy: set[int], qubits: Iterable[int], instruction: stim.CircuitInstruction) -> None:
    for qubit in qubits:
        if qubit in busy:
            raise SinterkitError(
                f"Qubit {qubit} is used twice in one time step, the second time by "
                f"`{_excerpt(instruction)}`. Put a TICK between the two: idle noise is counted "
                "by time steps."
            )
        busy.add(qubit)


def _channel(name: str, probability: float, qubits: list[int]) -> stim.Circuit:
    if not probability or not qubits:
        return stim.Circuit()
    # Stim parses a long list of targets much faster than it converts one from Python.
    return stim.Circuit(f"{name}({probability!r}) {' '.join(map(str, qubits))}")


def _excerpt(instruction: stim.CircuitInstruction) -> str:
    text = str(instruction)
    return text if len(text) <= 60 else f"{text[:57]}..."
