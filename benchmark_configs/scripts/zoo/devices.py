"""Imitates a device: gates that differ from their specification, and analogue readout."""

import numpy as np
import scipy.special
import stim

from sinterkit.arrays import Bools, Floats


def scattered(circuit: stim.Circuit, factor: float, *, drifts: bool, seed: int) -> stim.Circuit:
    """Each gate's noise is up to that factor stronger or weaker, evenly in its logarithm.

    A gate is the same in every round, unless the device `drifts`.
    """
    random, scales, lines = np.random.default_rng(seed), {}, []
    for operation in circuit.flattened():
        arguments = operation.gate_args_copy()
        if not (arguments and stim.gate_data(operation.name).is_noisy_gate):
            lines.append(str(operation))
            continue
        for targets in operation.target_groups():
            gate = (operation.name, *arguments, *(target.value for target in targets))
            if drifts or gate not in scales:
                scales[gate] = factor ** random.uniform(-1, 1)
            own = [scales[gate] * argument for argument in arguments]
            lines.append(str(stim.CircuitInstruction(operation.name, targets, own)))
    return stim.Circuit("\n".join(lines))


def gaussian_readout(results: Bools, misreading: float, *, seed: int) -> Floats:
    """The chance that each was 1, from a signal whose sign is wrong with that probability."""
    distance = -scipy.special.ndtri(misreading)
    signals = np.random.default_rng(seed).normal(np.where(results, distance, -distance))
    return np.asarray(scipy.special.expit(2 * distance * signals))


def with_misreading(circuit: stim.Circuit, chance: float) -> stim.Circuit:
    """The circuit of one who keeps only the sign of each signal."""
    result = stim.Circuit()
    for operation in circuit.flattened():
        arguments = operation.gate_args_copy()
        if operation.num_measurements:
            own = arguments[0] if arguments else 0
            arguments = [own + chance - 2 * own * chance]
        result.append(operation.name, operation.targets_copy(), arguments)
    return result
