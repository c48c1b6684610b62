"""Says which noise of a circuit lies behind each column of its model.

Stim keeps errors with different tags apart. So each noise channel is tagged with the number of its
label, and the model is derived once more.
"""

import itertools
import re
from collections.abc import Iterator

import numpy as np
import scipy.sparse
import stim

from ...arrays import Selection
from ...problem.error_model import whole_model
from ...problem.reading import read_dem
from ..faults import FaultModel

Sources = scipy.sparse.csr_matrix
"""Columns by labels: the sum of p / (1 - 2p) over those errors."""

_NUMBER = re.compile(r"^error(?:\[(\d+)\])?", re.MULTILINE)


def sources_of_circuit(model: FaultModel, numbered: stim.Circuit, labels: int) -> Sources:
    """Noise without a tag is left out."""
    dem = whole_model(numbered)[0].flattened()
    return sources_of(model, dem, [int(each or -1) for each in _NUMBER.findall(str(dem))], labels)


def sources_of(
    model: FaultModel, dem: stim.DetectorErrorModel, numbers: list[int], labels: int
) -> Sources:
    """`numbers` has the label of each error, or -1."""
    listed = read_dem(dem)
    own = scipy.sparse.vstack([model.check_matrix, model.observable_matrix], format="csc")
    keys = np.random.default_rng(0).integers(1 << 64, size=own.shape[0], dtype="u8")
    hashes, wanted = (Selection.of_columns(each).hashes(keys) for each in (own, listed.symptoms()))
    order = np.argsort(hashes)
    columns = order[np.searchsorted(hashes[order][:-1], wanted)]
    counts = (hashes[columns] == wanted) & (np.array(numbers) >= 0) & (listed.probabilities != 0.5)
    chances = listed.probabilities[counts]
    entries = chances / (1 - 2 * chances), (columns[counts], np.array(numbers)[counts])
    return Sources(entries, shape=(model.num_columns, labels))


def numbered_by_kind(circuit: stim.Circuit, kinds: dict[str, int]) -> stim.Circuit:
    """`kinds` gains the number of each. A channel's own tag is its kind, where it has one."""
    numbered, operations = [], list(circuit)
    last: dict[int, str] = {}  # for each qubit, the kind of its gate that has had no noise yet
    is_fresh = False  # whether that gate is in this layer. Noise may also have a layer of its own
    for place, operation in enumerate(operations):
        if isinstance(operation, stim.CircuitRepeatBlock):
            body = numbered_by_kind(operation.body_copy(), kinds)
            numbered.append(f"REPEAT {operation.repeat_count} {{\n{body}\n}}")
            last = {}
            continue
        gate, arguments = stim.gate_data(operation.name), operation.gate_args_copy()
        if gate.is_noisy_gate and arguments:
            for kind, targets in _kinds(operation, last, operations[place + 1 : place + 64]):
                tag = str(kinds.setdefault(operation.tag or kind, len(kinds)))
                numbered.append(
                    str(stim.CircuitInstruction(gate.name, targets, arguments, tag=tag))
                )
        else:
            numbered.append(
                str(stim.CircuitInstruction(gate.name, operation.targets_copy(), arguments))
            )
        if gate.name == "TICK":
            last = {q: kind for q, kind in last.items() if is_fresh and kind.endswith("gates")}
            is_fresh = False
        elif own := _kind_of_gate(gate):
            last = (last if is_fresh else {}) | dict.fromkeys(_qubits(operation), own)
            is_fresh = True
    return stim.Circuit("\n".join(numbered))


def _kinds(
    noise: stim.CircuitInstruction, last: dict[int, str], later: list[stim.CircuitInstruction]
) -> Iterator[tuple[str, list[stim.GateTarget]]]:
    """Noise on one qubit belongs to the gate before it, or as a flip to a measurement after it."""
    gate, targets = stim.gate_data(noise.name), noise.targets_copy()
    if gate.name.startswith("HERALDED") or gate.produces_measurements:
        yield "heralded noise" if gate.name.startswith("HERALDED") else "measurement", targets
    elif gate.is_two_qubit_gate or not gate.is_single_qubit_gate:
        for qubit in _qubits(noise):
            last.pop(qubit, None)
        yield "two-qubit gates" if gate.is_two_qubit_gate else "correlated errors", targets
    else:
        gates = (
            each
            for each in later
            if each.name in ("TICK", "REPEAT") or _kind_of_gate(stim.gate_data(each.name))
        )
        measuring = itertools.takewhile(lambda each: each.name.startswith("M"), gates)
        measured = {q for each in measuring for q in _qubits(each) if gate.name.endswith("_ERROR")}

        def kind_of(target: stim.GateTarget) -> str:
            before = last.pop(target.value, "idling")
            return "measurement" if target.value in measured and before != "reset" else before

        yield from ((kind, list(group)) for kind, group in itertools.groupby(targets, kind_of))


def _kind_of_gate(gate: stim.GateData) -> str | None:
    if gate.is_unitary:
        return (
            "idling"
            if gate.name == "I"
            else f"{'one' if gate.is_single_qubit_gate else 'two'}-qubit gates"
        )
    return "reset" if gate.is_reset else "measurement" if gate.name.startswith("M") else None


def _qubits(operation: stim.CircuitInstruction) -> list[int]:
    return [each.qubit_value for each in operation.targets_copy() if each.qubit_value is not None]
