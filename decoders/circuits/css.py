"""A memory experiment on any CSS code, with an ancilla for each check."""

from collections import defaultdict

import stim

from ..problem.matrices import MatrixLike
from .check_matrices import checked_matrices
from .css_code import BASES, Basis, CssCode, Position
from .experiment import Cycle, Experiment, checked_settings
from .layers import Cnot, Layer, coupling
from .noise import CircuitNoise
from .schedules.search import searched_schedule

_Ancillas = dict[Position, Basis]


def css_memory(
    *,
    hx: MatrixLike,
    hz: MatrixLike,
    rounds: int,
    basis: str = "X",
    noise: CircuitNoise | None = None,
    gates: str | None = None,
    detectors: str = "all",
) -> stim.Circuit:
    """A memory experiment on any CSS code, with an observable per logical qubit.

    It searches for a shallow schedule whose hook errors do little harm. That takes from seconds
    to minutes, once in a process for each code. The same matrices always give the same circuit.
    Qubits are numbered as the columns, and then as the rows of `hx` and of `hz` that are not empty.

    Args:
        hx: The X checks: 0 and 1, dense or SciPy sparse, with a column for each qubit. Rows may
            be redundant, and all are measured.
        hz: The Z checks.
        rounds: How often every check is measured.
        basis: "X" or "Z".
        noise: `si1000(p)`, `uniform(p)` or None.
        gates: "cz" or "cx", as in `surface_code`.
        detectors: "all", or "basis" for only those of the checks in `basis`.

    Returns:
        The circuit, with its detectors and observables.

    Raises:
        SinterkitError: The matrices are no CSS code with a logical qubit, or are too large. Or
            another argument is out of range, or is not one of its choices.
        TypeError: An argument has the wrong type.

    Examples:
        >>> hamming = [[1, 1, 1, 1, 0, 0, 0], [1, 1, 0, 0, 1, 1, 0], [1, 0, 1, 0, 1, 0, 1]]
        >>> steane = css_memory(hx=hamming, hz=hamming, rounds=3)
        >>> steane.num_qubits, steane.num_detectors, steane.num_observables
        (13, 18, 1)
    """
    settings = checked_settings(rounds, basis, noise, gates, detectors)
    matrices = checked_matrices(hx, hz)
    schedule, code = searched_schedule(matrices), matrices.laid_out()
    layer_of_gate = iter(schedule.layers.tolist())
    cnots: list[list[Cnot]] = [[] for _ in range(schedule.depth)]
    times: dict[Position, list[int]] = defaultdict(list)
    for check in code.checks:
        for qubit in sorted(check.support):
            times[check.ancilla].append(next(layer_of_gate))
            cnots[times[check.ancilla][-1]].append(coupling(check, qubit))
    if settings.gates == "cx":
        layers = _staggered(code, cnots, times)
        ready = {q: kind for q, kind in code.ancillas("Z").items() if min(times[q]) == 0}
    else:
        # On this hardware every time step with a reset or a measurement is slow.
        ancillas, ready = code.ancillas(*BASES), {}
        steps = [Layer(cnots=each) for each in cnots if each]
        layers = [Layer(resets=ancillas), *steps, Layer(measurements=ancillas)]
    experiment = Experiment(code, Cycle(layers), settings)
    experiment.prepare(ready)
    experiment.run_rounds()
    experiment.read_out()
    return experiment.circuit()


def _staggered(
    code: CssCode, cnots: list[list[Cnot]], times: dict[Position, list[int]]
) -> list[Layer]:
    """Each ancilla is reset just before its first gate, and measured just after its last.

    The cycle gains one layer. There, those that start in the first are reset for the next round.
    """
    resets: list[_Ancillas] = [{} for _ in range(len(cnots) + 1)]
    measurements: list[_Ancillas] = [{} for _ in resets]
    for ancilla, basis in code.ancillas(*BASES).items():
        resets[min(times[ancilla]) - 1][ancilla] = basis
        measurements[max(times[ancilla]) + 1][ancilla] = basis
    layers = map(Layer, resets, [*cnots, []], measurements)
    return [layer for layer in layers if layer != Layer(cnots=[])] or [Layer()]
