"""Finds the gates behind a model's errors, and describes each error in a line."""

from collections.abc import Sequence

import stim

from ..arrays import Integers


def described_errors(
    dem: stim.DetectorErrorModel, circuit: stim.Circuit | None, sets: Sequence[Integers]
) -> list[list[str]]:
    """The errors are numbered as in `dem.flattened()`. It names one gate for each."""
    wanted = {int(error) for errors in sets for error in errors}
    listed = (each for each in (dem.flattened() if wanted else ()) if each.type == "error")
    errors = {number: error for number, error in enumerate(listed) if number in wanted}
    gates = {}
    if circuit is not None and errors:
        only = stim.DetectorErrorModel("\n".join(map(str, errors.values())))
        for each in circuit.explain_detector_error_model_errors(
            dem_filter=only, reduce_to_one_representative_error=True
        ):
            if each.circuit_error_locations:
                symptoms = _symptoms([term.dem_target for term in each.dem_error_terms])
                gates[symptoms] = f": {_gate(each.circuit_error_locations[0])}"
    lines = {}
    for number, error in errors.items():
        symptoms = _symptoms(error.targets_copy())
        lines[number] = f"{symptoms} (p={error.args_copy()[0]:.2g}){gates.get(symptoms, '')}"
    return [[lines[int(error)] for error in each] for each in sets]


def _symptoms(targets: list[stim.DemTarget]) -> str:
    odd = {
        (str(each)[0], each.val)
        for each in targets
        if not each.is_separator() and targets.count(each) % 2
    }
    return " ".join(f"{kind}{number}" for kind, number in sorted(odd))


def _gate(location: stim.CircuitErrorLocation) -> str:
    channel = location.instruction_targets
    qubits = [each.gate_target.qubit_value for each in channel.targets_in_range]
    paulis = (each.gate_target for each in location.flipped_pauli_product)
    what = " ".join(f"{each.pauli_type}{each.value}" for each in paulis)
    if location.flipped_measurement is not None:
        what = f"{what} flip of measurement {location.flipped_measurement.record_index}".strip()
    name = channel.gate + (f"[{channel.tag}]" if channel.tag else "")
    on = " ".join(str(qubit) for qubit in qubits if qubit is not None)
    return f"{what} from {name} {on}, after {location.tick_offset} ticks"
