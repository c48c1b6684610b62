"""The cascade's time against matching, against a GPU, and by the way that it is called."""

from .. import published, text
from ..cases import Case
from ..exhibit import Exhibit, Shown
from ..measurements.calls import calls
from ..measurements.sampling import same_shots
from ..sources import BICYCLE, COLOUR, SURFACE, ours, title

_NOISE = (0.001, 0.0001)
_EVENTS = 4_000_000  # in each case against matching, which takes a few seconds for them
_EVENTS_PER_DETECTOR = 35  # times p


def _against_matching(distance: int, p: float) -> Case:
    batches = round(_EVENTS / (_EVENTS_PER_DETECTOR * p * distance**3) / 1024)
    decoders, circuit = ["cascade", "pymatching-correlated"], ours(SURFACE, distance, p)
    shots = 1024 * min(batches, 500)
    return Case(same_shots, quiet=True, circuit=circuit, decoders=decoders, shots=shots)


def _microseconds(seconds: float) -> str:
    return text.rounded(1e6 * seconds)


def _matching(rows: list[list[Shown]]) -> str:
    def cell(run: Shown) -> str:
        times = ", ".join(_microseconds(each / run.shots) for each in run.seconds)
        return f"{times} ({text.rounded(run.seconds[0] / run.seconds[1])})"

    return text.table(
        " | ".join(["d", *(f"p={text.decimal(p)}" for p in _NOISE)]),
        ([runs[0].circuit["distance"], *map(cell, runs)] for runs in rows),
    )


def _gpu(runs: dict[tuple[str, int], Shown]) -> str:
    rows = []
    for key, run in runs.items():
        counts, microseconds = published.TCBP[key]
        rows.append(
            [
                title(run.circuit),
                run.shots,
                f"{run.failures[0]}, {published.expected(counts, run.shots):.0f}",
                f"{_microseconds(run.seconds[0] / run.shots)}, {microseconds}",
            ]
        )
    return text.table("Circuit | Shots | Failures: `cascade`, TCBP | µs per shot, likewise", rows)


def _calls(runs: list[Shown]) -> str:
    return text.table(
        "Circuit | µs per shot: sinter's call | One shot alone | `decode`, times sinter's call | "
        "`GapSampler`, times plain sampling",
        (
            [
                title(run.circuit),
                _microseconds(run.sinter),
                _microseconds(run.alone),
                text.rounded(run.decode / run.sinter),
                text.rounded(run.gap_sampler / run.sampling, 3),
            ]
            for run in runs
        ),
    )


EXHIBITS = {
    "against-matching": Exhibit(
        [[_against_matching(distance, p) for p in _NOISE] for distance in (5, 7, 11, 17, 25)],
        _matching,
    ),
    "against-gpu": Exhibit(
        {
            (family, size): Case(
                same_shots,
                quiet=True,
                circuit=ours(family, size, 0.002),
                decoders=["cascade"],
                shots=shots,
            )
            for family, size, shots in [
                (SURFACE, 11, 400_000),
                (COLOUR, 11, 80_000),
                (BICYCLE, 108, 200_000),
                (BICYCLE, 144, 200_000),
            ]
        },
        _gpu,
    ),
    "calls": Exhibit(
        [
            Case(
                calls, quiet=True, circuit=ours(family, size, 0.001), decoder="cascade", shots=shots
            )
            for family, size, shots in [
                (SURFACE, 5, 102_400),
                (SURFACE, 11, 20_480),
                (COLOUR, 11, 10_240),
                (BICYCLE, 144, 10_240),
            ]
        ],
        _calls,
    ),
}
