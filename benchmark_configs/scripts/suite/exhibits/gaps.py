"""Failures beside those that the gaps promise."""

from .. import text
from ..cases import Case
from ..exhibit import Exhibit, Shown
from ..measurements.gaps import gap_calibration
from ..sources import BICYCLE, CAPACITY, COLOUR, SURFACE, gross, ours, title


def _calibration(runs: list[Shown]) -> str:
    rows = []
    for run in runs:
        circuit = run.circuit
        length = f"{circuit['rounds']} rounds" if "rounds" in circuit else "capacity"
        pairs = [
            (sum(run.failures), sum(run.promised)),
            *zip(run.failures, run.promised, strict=True),
        ]
        cells = [
            f"{failures:,} ({promised:,.{int(promised < 10)}f})" for failures, promised in pairs
        ]
        rows.append(
            [
                f"`{run.decoder}`",
                f"{title(circuit)}, {length}",
                circuit["p"],
                run.shots,
                *cells,
                run.left,
            ]
        )
    return text.table(
        "Decoder | Circuit | p | Shots | All | Under 10 dB | 10 to 20 | 20 to 30 | Over 30 | Left",
        rows,
    )


EXHIBITS = {
    "gaps": Exhibit(
        [
            Case(gap_calibration, circuit=circuit, decoder=decoder, shots=shots)
            for decoder, circuit, shots in [
                ("cascade", ours(SURFACE, 7, 0.002), 140_000),
                ("cascade", ours(COLOUR, 7, 0.002), 35_000),
                ("cascade", ours(BICYCLE, 72, 0.002), 35_000),
                ("cascade", gross(0.005), 12_000),
                ("cascade", ours(SURFACE, 5, 0.005, rounds=25), 2000),
                ("frontier", ours(SURFACE, 5, 0.002), 50_000),
                ("frontier:widenings=0", ours(SURFACE + CAPACITY, 13, 0.19, "depolarizing"), 1500),
            ]
        ],
        _calibration,
    )
}
