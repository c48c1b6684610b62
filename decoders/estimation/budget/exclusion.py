"""Measures what it costs that a model takes errors as independent which exclude each other.

At most one outcome of such a channel can happen. In the model two can, and each alone is a little
too rare. Weighing every failure for both gives the ratio of the circuit's rate to the model's.
"""

import functools

import numpy as np
import scipy.sparse
import stim

from ..faults import FaultModel
from ..population import Population
from .sources import sources_of_circuit


class Exclusion:
    def __init__(self, model: FaultModel, given: stim.DetectorErrorModel | stim.Circuit) -> None:
        self._model, self._shares = model, None
        if not (isinstance(given, stim.Circuit) and _has_exclusive_noise(given)):
            return
        numbered, count = _numbered_by_channel(given)
        chances = sources_of_circuit(model, numbered, count)
        chances.data = (chances.data / (1 + 2 * chances.data)).clip(0, 0.999)
        self._shares = scipy.sparse.diags(1 / model.probabilities) @ chances
        # ln of each channel's chance to do nothing in the model, and in the circuit.
        logs = -(-chances).log1p()
        in_model, totals = (np.ravel(each.sum(axis=0)) for each in (logs, chances))
        in_circuit = np.log1p(-totals.clip(0, 0.999))
        self._log_idle = float((in_circuit + in_model).sum())
        self._gains = np.ravel(
            self._shares @ -in_circuit - self._shares.multiply(logs).sum(axis=1).T
        )

    def ratio(self, population: Population) -> float:
        if self._shares is None or not population.masses.any():
            return 1.0
        faults = population.failures.faults.as_rows(self._model.num_columns)
        pairs = (faults @ self._shares).power(2) - faults @ self._shares.power(2)
        pairs.data = np.log1p(-(pairs.data / 2).clip(0, 1 - 1e-9))
        logs = self._log_idle + faults @ self._gains + np.ravel(pairs.sum(axis=1))
        return float(np.average(np.exp(np.minimum(logs, 50)), weights=population.masses))


def _has_exclusive_noise(circuit: stim.Circuit) -> bool:
    return any(
        _has_exclusive_noise(each.body_copy())
        if each.name == "REPEAT"
        else _is_exclusive(each.name, *each.gate_args_copy()[:15])
        for each in circuit
    )


def _is_exclusive(name: str, *arguments: float) -> bool:
    return (
        name == "ELSE_CORRELATED_ERROR"
        or name.startswith("HERALDED")
        or (name.startswith("PAULI_CHANNEL") and not _factors(name, *arguments))
    )


@functools.lru_cache
def _factors(name: str, *arguments: float) -> bool:
    """Stim makes independent errors of some Pauli channels, which is exact."""
    try:
        stim.Circuit(f"{name}({','.join(map(repr, arguments))}) 0 1").detector_error_model()
    except ValueError:
        return False
    return True


def _numbered_by_channel(circuit: stim.Circuit) -> tuple[stim.Circuit, int]:
    lines, count = [], 0
    for each in circuit.flattened().without_tags():
        arguments = each.gate_args_copy()
        if each.name != "E" and not _is_exclusive(each.name, *arguments):
            lines.append(str(each))
            continue
        for targets in each.target_groups() or [[]]:
            count += each.name != "ELSE_CORRELATED_ERROR"
            lines.append(
                str(stim.CircuitInstruction(each.name, targets, arguments, tag=str(count - 1)))
            )
    return stim.Circuit("\n".join(lines)), count
