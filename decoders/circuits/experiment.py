"""Strings syndrome cycles into a circuit, and works out its detectors and observables."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import stim

from ..exceptions import SinterkitError
from .arguments import checked_choice, checked_integer
from .css_code import BASES, Basis, Check, CssCode, Position, Support
from .layers import GATE_SETS, GateSet, GateWriter, Layer
from .noise import CircuitNoise, native_gates

Records = frozenset[int]
DETECTOR_CHOICES = ("all", "basis")


@dataclass(frozen=True)
class Settings:
    """The checked arguments that all generators take."""

    rounds: int
    basis: Basis
    noise: CircuitNoise | None
    gates: GateSet
    detectors: str


def checked_settings(
    rounds: object, basis: object, noise: object, gates: object, detectors: object
) -> Settings:
    if noise is not None and not isinstance(noise, CircuitNoise):
        raise TypeError(
            f"noise must be si1000(p), uniform(p) or None, not {noise!r}. For bit_flip(p) and "
            "depolarizing(p), use a code-capacity generator such as surface_code_capacity."
        )
    return Settings(
        rounds=checked_integer("rounds", rounds, minimum=1),
        basis=checked_choice("basis", basis, BASES),
        noise=noise,
        gates=native_gates(noise) if gates is None else checked_choice("gates", gates, GATE_SETS),
        detectors=checked_choice("detectors", detectors, DETECTOR_CHOICES),
    )


@dataclass(frozen=True)
class Cycle:
    """Layers that measure every check of a code once."""

    layers: Sequence[Layer]
    byproducts: Mapping[Position, Sequence[Position]] = field(default_factory=dict)
    """For a data qubit, the ancillas whose result of 1 means that the cycle applied X to it."""


class Experiment:
    """A circuit under construction, from the data's preparation to its readout.

    For each check whose value is known, it keeps the measurement records whose parity
    predicts that value. A detector compares the next measurement with the prediction.
    """

    def __init__(self, code: CssCode, cycle: Cycle, settings: Settings) -> None:
        self._code = code
        self._cycle = cycle
        self._settings = settings
        self._data = dict.fromkeys(code.data, settings.basis)
        self._checks = sorted(code.checks, key=lambda check: check.ancilla)
        qubits = sorted([*code.data, *code.ancillas(*BASES)])
        self._writer = GateWriter({q: index for index, q in enumerate(qubits)}, settings.gates)
        self._lines = [f"QUBIT_COORDS({x}, {y}) {index}" for index, (x, y) in enumerate(qubits)]
        # A loop's body is counted once: no record is looked up from beyond the round before.
        self._num_records = 0
        self._latest: dict[Position, int] = {}
        self._predictions: dict[Check, Records] = {
            check: frozenset() for check in code.checks if check.basis == settings.basis
        }

    def prepare(self, ancillas: Mapping[Position, Basis]) -> None:
        """Resets the data, and these ancillas, in a time step of their own."""
        self._lines += self._write([Layer(resets={**self._data, **ancillas})])

    def run_rounds(self, *, prepare: bool = False, read_out: bool = False) -> None:
        """Runs the cycle `rounds` times.

        With `prepare`, the data is reset along with the first round's ancillas. With
        `read_out`, it is measured along with the last round's.
        """
        rounds = self._settings.rounds
        self._lines += self._round(prepare=prepare, read_out=read_out and rounds == 1)
        repeats = rounds - 1 - read_out
        if repeats >= 2**63:
            raise SinterkitError(
                "Stim cannot repeat a round 2**63 times or more. Use fewer rounds."
            )
        if repeats > 1:
            self._lines += [f"REPEAT {repeats} {{", *self._round(), "}"]
        elif repeats == 1:
            self._lines += self._round()
        if read_out and rounds > 1:
            self._lines += self._round(read_out=True)

    def transversal_cnot(self, targets: Mapping[Position, Position]) -> None:
        """Applies CNOT between two copies of a code; `targets` maps one's qubits to the other's."""
        cnots = [(qubit, targets[qubit]) for qubit in self._code.data if qubit in targets]
        self._lines += self._write([Layer(cnots=cnots)])
        check_at = {check.ancilla: check for check in self._checks}
        for control in self._checks:
            if control.ancilla in targets:
                target = check_at[targets[control.ancilla]]
                # A CNOT leaves Z of its control and X of its target as they were.
                changed = control if control.basis == "X" else target
                self._predictions[changed] = self._predictions[control] ^ self._predictions[target]

    def read_out(self) -> None:
        """Measures the data in a time step of its own."""
        self._lines += self._write([Layer(measurements=self._data)])[:-1] + self._final_parities()

    def circuit(self) -> stim.Circuit:
        circuit = stim.Circuit("\n".join(self._lines))
        return circuit if self._settings.noise is None else self._settings.noise.apply(circuit)

    def _round(self, *, prepare: bool = False, read_out: bool = False) -> list[str]:
        layers = list(self._cycle.layers)
        if prepare:
            layers[0] = replace(layers[0], resets={**layers[0].resets, **self._data})
        if read_out:
            layers[-1] = replace(layers[-1], measurements={**layers[-1].measurements, **self._data})
        *lines, tick = self._write(layers)
        for check in self._checks:
            result = self._results([check.ancilla])
            is_wanted = self._settings.detectors == "all" or check.basis == self._settings.basis
            if is_wanted and check in self._predictions:
                lines.append(self._detector(check, result))
            self._predictions[check] = result ^ self._flips(check.basis, check.support)
        basis = self._settings.basis
        for index, logical in enumerate(self._code.logicals[basis]):
            if flips := self._flips(basis, logical):
                lines.append(f"OBSERVABLE_INCLUDE({index}) {self._targets(flips)}")
        lines.append("SHIFT_COORDS(0, 0, 1)")
        return lines + (self._final_parities() if read_out else [tick])

    def _final_parities(self) -> list[str]:
        basis = self._settings.basis
        return [
            self._detector(check, self._results(check.support))
            for check in self._checks
            if check.basis == basis
        ] + [
            f"OBSERVABLE_INCLUDE({index}) {self._targets(self._results(logical))}"
            for index, logical in enumerate(self._code.logicals[basis])
        ]

    def _write(self, layers: Sequence[Layer]) -> list[str]:
        lines = self._writer.write(layers)
        for qubit in self._writer.measured:
            self._latest[qubit] = self._num_records
            self._num_records += 1
        return lines

    def _results(self, qubits: Iterable[Position]) -> Records:
        """The records whose parity is that of these qubits' latest results."""
        records: set[int] = set()
        for qubit in qubits:
            records ^= {self._latest[qubit]}
        return frozenset(records)

    def _flips(self, basis: Basis, support: Support) -> Records:
        """The records that tell whether the latest cycle's byproducts flipped an operator."""
        if basis == "X":
            return frozenset()
        return self._results(a for qubit in support for a in self._cycle.byproducts.get(qubit, ()))

    def _detector(self, check: Check, result: Records) -> str:
        targets = self._targets(result ^ self._predictions[check])
        return f"DETECTOR({check.detector_coordinates()}) {targets}"

    def _targets(self, records: Records) -> str:
        return " ".join(f"rec[{record - self._num_records}]" for record in sorted(records))
