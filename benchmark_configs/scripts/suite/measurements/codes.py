"""The distances of circuits, and the schedules that are found for bare check matrices."""

import time

import numpy as np
import stim
from zoo.codes import hypergraph_product, random_sparse

import sinterkit
from sinterkit import circuits
from sinterkit.arrays import Packed

from ..cases import Result
from ..sources import CAPACITY, Source, build
from .sampling import decode_alike


def distance(*, circuit: Source, max_seconds: float) -> Result:
    found = sinterkit.circuit_distance(build(circuit), max_seconds=max_seconds, seed=1)
    return {"low": found.low, "high": found.high, "seconds": round(found.seconds, 2)}


def schedule(*, circuit: Source, shots: int, seed: int = 1) -> Result:
    """From the shuffled matrices of a hand-made circuit. Lists are for the X and the Z basis."""
    hx, hz = _shuffled(_matrices_of(circuit), seed)
    result = _searched(hx, hz)
    noise = getattr(circuits, circuit["noise"])(circuit["p"])
    searched, hand_made = [], []
    for basis in "XZ":
        settings = {"rounds": circuit["rounds"], "basis": basis}
        searched.append(circuits.css_memory(hx=hx, hz=hz, noise=noise, **settings))
        hand_made.append(build(circuit | settings))
    found = [sinterkit.circuit_distance(each, max_seconds=20, seed=1) for each in searched]
    return result | {
        "low": [each.low for each in found],
        "high": [each.high for each in found],
        "failures": [_failures(each, shots) for each in searched],
        "hand_made_failures": [_failures(each, shots) for each in hand_made],
    }


def large_schedule(*, bits: int) -> Result:
    """For the hypergraph product of a random (3, 4)-regular code with itself."""
    checks = random_sparse(bits, 3, 4, np.random.RandomState(1))
    code = hypergraph_product(checks, checks)
    return _searched(*_shuffled([code.hx, code.hz], 1))


def _searched(hx: Packed, hz: Packed) -> Result:
    began = time.process_time()
    circuit = circuits.css_memory(hx=hx, hz=hz, rounds=1, gates="cx")
    seconds = round(time.process_time() - began, 1)
    return {"qubits": hx.shape[1], "steps": circuit.num_ticks - 1, "seconds": seconds}


def _matrices_of(memory: Source) -> list[Packed]:
    """Read from the first measurements of the code's circuit at code capacity."""
    size = {key: memory[key] for key in ("distance", "code") if key in memory}
    circuit = build(
        {"family": memory["family"] + CAPACITY, "noise": "depolarizing", "p": 0, **size}
    )
    checks = next(each for each in circuit if each.name == "MPP").target_groups()
    matrix = np.zeros((len(checks), circuit.num_qubits), np.uint8)
    for row, targets in zip(matrix, checks, strict=True):
        row[[target.value for target in targets]] = 1
    is_x = np.array([targets[0].is_x_target for targets in checks])
    return [matrix[is_x], matrix[~is_x]]


def _shuffled(matrices: list[Packed], seed: int) -> list[Packed]:
    random = np.random.RandomState(seed)
    columns = random.permutation(matrices[0].shape[1])
    return [random.permutation(matrix)[:, columns] for matrix in matrices]


def _failures(circuit: stim.Circuit, shots: int) -> int:
    return int(decode_alike(circuit, ["cascade"], shots)["failures"][0])
