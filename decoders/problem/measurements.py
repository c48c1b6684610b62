"""Which detectors and observables hold each measurement of a circuit."""

import numpy as np
import stim

from ..arrays import BinaryMatrix, binary_matrix


def measurement_symptoms(circuit: stim.Circuit) -> BinaryMatrix:
    """Symptoms by measurements: the detectors, and then the observables."""
    rows, columns = [], []
    num_detectors, detector, measured = circuit.num_detectors, 0, 0
    for instruction in circuit.flattened():
        if instruction.name in ("DETECTOR", "OBSERVABLE_INCLUDE"):
            if instruction.name == "DETECTOR":
                row, detector = detector, detector + 1
            else:
                row = num_detectors + int(instruction.gate_args_copy()[0])
            for target in instruction.targets_copy():
                if target.is_measurement_record_target:
                    rows.append(row)
                    columns.append(measured + target.value)
        measured += instruction.num_measurements
    shape = (num_detectors + circuit.num_observables, measured)
    return binary_matrix(np.array(rows, dtype=np.int32), np.array(columns, dtype=np.int32), shape)


def has_pauli_observables(circuit: stim.Circuit) -> bool:
    """Measurements do not tell such an observable, and Stim's converter ignores those targets."""
    for operation in circuit:
        if isinstance(operation, stim.CircuitRepeatBlock):
            if has_pauli_observables(operation.body_copy()):
                return True
        elif operation.name == "OBSERVABLE_INCLUDE" and not all(
            target.is_measurement_record_target for target in operation.targets_copy()
        ):
            return True
    return False
