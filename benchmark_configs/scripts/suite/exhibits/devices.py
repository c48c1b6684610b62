"""Fitted models and soft readout."""

from .. import text
from ..cases import Case
from ..exhibit import Exhibit, Shown
from ..measurements.devices import fit_command, scattered_fit, soft_readout, sycamore_fit
from ..sources import BICYCLE, COLOUR, SURFACE, ours, title


def _against(failures: int, reference: int) -> str:
    return f"{failures:,} ({failures / reference - 1:+.1%})"


def _sycamore(runs: list[Shown]) -> str:
    return text.table(
        "Rounds | Judged on | Tensor network | Equal priors | Fitted | Calibrated | Fitted",
        (
            [run.rounds, ["odd", "even"][run.fitted_on], run.network]
            + [_against(failures, run.network) for failures in run.failures]
            for run in runs
        ),
    )


def _scattered(runs: list[Shown]) -> str:
    return text.table(
        "Circuit | p | Each round's gates | Shots | True model | Unscattered | Fitted",
        (
            [
                title(run.circuit),
                run.circuit["p"],
                "differ" if run.drifts else "alike",
                run.shots,
                run.failures[2],
                *(_against(each, run.failures[2]) for each in run.failures[:2]),
            ]
            for run in runs
        ),
    )


def _cost(runs: list[Shown]) -> str:
    return ", and ".join(
        f"{text.duration(run.seconds)} and {run.megabytes} MB for {run.shots:,} shots"
        for run in runs
    )


def _soft(runs: list[Shown]) -> str:
    return text.table(
        "Circuit | Shots | Failures: hard, soft, compiled for each | ms per shot: the last two",
        (
            [
                title(run.circuit),
                run.shots,
                text.listed(run.failures),
                text.milliseconds(run.seconds, run.shots),
            ]
            for run in runs
        ),
    )


EXHIBITS = {
    "fit-sycamore": Exhibit(
        [
            Case(sycamore_fit, decoder="cascade", rounds=rounds, fitted_on=half)
            for rounds in (5, 9)
            for half in (0, 1)
        ],
        _sycamore,
    ),
    "fit-scattered": Exhibit(
        [
            Case(
                scattered_fit,
                decoder="cascade",
                circuit=circuit,
                drifts=drifts,
                fitted_on=100_000,
                shots=shots,
            )
            for circuit, shots in [
                (ours(COLOUR, 7, 0.002), 250_000),
                (ours(BICYCLE, 72, 0.002), 60_000),
            ]
            for drifts in (False, True)
        ],
        _scattered,
    ),
    "fit-cost": Exhibit(
        [
            Case(fit_command, quiet=True, circuit=ours(SURFACE, 11, 0.002), shots=shots)
            for shots in (100_000, 2_000_000)
        ],
        _cost,
    ),
    "soft-readout": Exhibit(
        [
            Case(soft_readout, decoder="cascade", circuit=circuit, misreading=0.03, shots=5000)
            for circuit in (ours(SURFACE, 5, 0.003, "uniform"), ours(COLOUR, 5, 0.0015, "uniform"))
        ],
        _soft,
    ),
}
