"""Noisy circuits of the kinds that `sinterkit.circuits` does not make."""

from collections.abc import Iterable, Sequence

import numpy as np
import stim

from .codes import Code, Matrix
from .tilings import Permutation, orbits


class _Writer:
    """A circuit's text, in which measurements are named by their number from the start."""

    def __init__(self) -> None:
        self._lines: list[str] = []
        self._measured = 0

    def add(self, gate: str, targets: Iterable[object]) -> None:
        self._lines.append(" ".join([gate, *map(str, targets)]))

    def measure(self, gate: str, targets: Sequence[object]) -> np.ndarray:
        self.add(gate, targets)
        self._measured += len(targets)
        return np.arange(self._measured - len(targets), self._measured)

    def parity(self, gate: str, *results: Iterable[int]) -> None:
        self.add(gate, (f"rec[{each - self._measured}]" for group in results for each in group))

    def circuit(self) -> stim.Circuit:
        return stim.Circuit("\n".join(self._lines))


def memory(code: Code, rounds: int, p: float, random: np.random.RandomState) -> stim.Circuit:
    """Any CSS code in the Z basis: the X checks and then the Z checks, in a careless order."""
    qubits, writer = code.hx.shape[1], _Writer()
    writer.add("R", range(qubits + max(len(code.hx), len(code.hz))))
    layers = {"X": _layers(code.hx, random), "Z": _layers(code.hz, random)}
    previous = {"Z": np.zeros((len(code.hz), 0), dtype=int)}
    for _ in range(rounds):
        writer.add(f"DEPOLARIZE1({p})", range(qubits))
        for basis, checks in [("X", code.hx), ("Z", code.hz)]:
            ancillas = range(qubits, qubits + len(checks))
            writer.add(f"R{basis}", ancillas)
            for layer in layers[basis]:
                pairs = [(qubits + check, qubit) for check, qubit in layer]
                targets = [qubit for pair in pairs for qubit in pair[:: 1 if basis == "X" else -1]]
                writer.add("CX", targets)
                writer.add(f"DEPOLARIZE2({p})", targets)
            results = writer.measure(f"M{basis}({p})", ancillas)[:, None]
            for now, before in zip(results, previous.get(basis, []), strict=False):
                writer.parity("DETECTOR", now, before)
            previous[basis] = results
    final = writer.measure(f"M({p})", range(qubits))
    for check, before in zip(code.hz, previous["Z"], strict=True):
        writer.parity("DETECTOR", final[check > 0], before)
    for index, logical in enumerate(code.lz):
        writer.parity(f"OBSERVABLE_INCLUDE({index})", final[logical > 0])
    return writer.circuit()


def _layers(checks: Matrix, random: np.random.RandomState) -> list[list[tuple[int, int]]]:
    layers: list[list[tuple[int, int]]] = []
    for check, qubit in random.permutation(np.argwhere(checks)).tolist():
        free = (each for each in layers if all(c != check and q != qubit for c, q in each))
        if (layer := next(free, None)) is None:
            layers.append(layer := [])
        layer.append((check, qubit))
    return layers


def bacon_shor(size: int, rounds: int, p: float) -> stim.Circuit:
    """Each detector is the product of a whole line of two-qubit measurements."""
    grid, writer = np.arange(size * size).reshape(size, size), _Writer()
    writer.add("R", grid.flat)
    previous = {"Z": np.zeros((size - 1, 0), dtype=int)}
    for _ in range(rounds):
        for basis, lines in [("X", grid.T), ("Z", grid)]:
            pairs = np.column_stack([lines[:-1].ravel(), lines[1:].ravel()])
            writer.add(f"DEPOLARIZE2({p})", pairs.flat)
            results = writer.measure(f"MPP({p})", [f"{basis}{a}*{basis}{b}" for a, b in pairs])
            results = results.reshape(size - 1, size)
            for now, before in zip(results, previous.get(basis, []), strict=False):
                writer.parity("DETECTOR", now, before)
            previous[basis] = results
    final = writer.measure(f"M({p})", grid.ravel().tolist()).reshape(size, size)
    for line, before in enumerate(previous["Z"]):
        writer.parity("DETECTOR", final[line], final[line + 1], before)
    writer.parity("OBSERVABLE_INCLUDE(0)", final[0])
    return writer.circuit()


def floquet(neighbours: list[Permutation], periods: int, p: float) -> stim.Circuit:
    """The CSS Floquet code of Davydova et al., arXiv:2210.02468, on a three-coloured tiling.

    Each step measures the edges of the next colour, in the other basis than the step before.
    """
    qubits, writer = np.arange(len(neighbours[0])), _Writer()
    faces = [orbits(neighbours[:colour] + neighbours[colour + 1 :]) for colour in range(3)]
    writer.add("R", qubits)
    known = {("Z", colour): [[]] * (faces[colour].max() + 1) for colour in range(3)}

    def learn(basis: str, colour: int, results: np.ndarray, places: np.ndarray) -> None:
        values = [results[faces[colour][places] == face] for face in np.unique(faces[colour])]
        for now, before in zip(values, known.get((basis, colour), []), strict=False):
            writer.parity("DETECTOR", now, before)
        known[basis, colour] = values

    for step in range(6 * periods + 1):
        basis, colour = "XZ"[step % 2], step % 3
        firsts = qubits[qubits < neighbours[colour]]
        pairs = np.column_stack([firsts, neighbours[colour][firsts]])
        writer.add(f"DEPOLARIZE2({p})", pairs.flat)
        results = writer.measure(f"MPP({p})", [f"{basis}{a}*{basis}{b}" for a, b in pairs])
        known.pop(
            ("ZX"[step % 2], colour), None
        )  # these edges stick out of the faces of their colour
        for other in sorted({0, 1, 2} - {colour}):
            learn(basis, other, results, firsts)
    final = writer.measure(f"M({p})", qubits.tolist())
    for colour in range(3):
        learn("Z", colour, final, qubits)
    circuit = writer.circuit()
    for left_over in circuit.missing_detectors():
        targets = left_over.targets_copy()
        if any(target.value >= -len(qubits) for target in targets):
            circuit.append("OBSERVABLE_INCLUDE", targets, circuit.num_observables)
    return circuit


def with_biased_noise(circuit: stim.Circuit, p: float, bias: float) -> stim.Circuit:
    """After every gate, each of its qubits gets Z `bias` times as often as X and Y together."""
    rare = p / (2 * (1 + bias))
    noisy = stim.Circuit()
    for instruction in circuit.flattened():
        gate, targets = stim.gate_data(instruction.name), instruction.targets_copy()
        noisy.append(
            gate.name, targets, p if gate.produces_measurements else instruction.gate_args_copy()
        )
        if gate.is_unitary and gate.is_two_qubit_gate:
            noisy.append("PAULI_CHANNEL_1", targets, [rare, rare, p - 2 * rare])
    return noisy


def with_heralded_erasure(circuit: stim.Circuit, p: float) -> stim.Circuit:
    """Erases each qubit of a two-qubit gate with this chance, and gives each herald a detector."""
    result = stim.Circuit()
    places: list[int] = []  # where each of the circuit's own measurements now is
    count = 0
    for instruction in circuit.flattened():
        targets = instruction.targets_copy()
        if instruction.name in ("DETECTOR", "OBSERVABLE_INCLUDE"):
            targets = [stim.target_rec(places[target.value] - count) for target in targets]
        result.append(instruction.name, targets, instruction.gate_args_copy())
        places += range(count, count + instruction.num_measurements)
        count += instruction.num_measurements
        if instruction.name in ("CX", "CZ"):
            for target in targets:
                result.append("HERALDED_ERASE", [target], p)
                result.append("DETECTOR", [stim.target_rec(-1)])
            count += len(targets)
    return result
