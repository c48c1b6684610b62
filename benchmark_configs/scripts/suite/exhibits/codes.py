"""The distances of our circuits, and the schedules that are found from check matrices."""

from .. import published, text
from ..cases import Case
from ..exhibit import Exhibit, Shown
from ..measurements.codes import distance, large_schedule, schedule
from ..sources import BICYCLE, SURFACE, ours, title

_SECONDS = 30


def _bounds(low: int, high: int) -> str:
    return str(low) if low == high else f"{low} to {high}"


def _distances(runs: list[Shown]) -> str:
    return text.table(
        "Circuit | Distance | Time | Least published",
        (
            [title(run.circuit), _bounds(run.low, run.high), text.duration(run.seconds), theirs]
            for run, theirs in zip(runs, published.CIRCUIT_DISTANCES.values(), strict=True)
        ),
    )


def _schedules(runs: list[Shown]) -> str:
    return text.table(
        "Code | p | Search | Steps a round | Circuit's distance | Failures | Hand-made | Shots",
        (
            [
                *[title(run.circuit), run.circuit["p"], text.duration(run.seconds), run.steps],
                _bounds(min(run.low), min(run.high)),
                *[sum(run.failures), sum(run.hand_made_failures), 2 * run.shots],
            ]
            for run in runs
        ),
    )


def _times(runs: list[Shown]) -> str:
    return " and ".join(f"{text.duration(run.seconds)} for {run.qubits:,} qubits" for run in runs)


EXHIBITS = {
    "distances": Exhibit(
        [
            Case(distance, circuit=ours(family, size, 0.001), max_seconds=_SECONDS)
            for family, size in published.CIRCUIT_DISTANCES
        ],
        _distances,
    ),
    "schedules": Exhibit(
        [
            Case(schedule, circuit=ours(family, size, p, "uniform"), shots=shots)
            for family, size, p, shots in [
                (SURFACE, 5, 0.002, 300_000),
                (SURFACE, 7, 0.002, 500_000),
                (BICYCLE, 72, 0.002, 200_000),
                (BICYCLE, 144, 0.004, 3072),
            ]
        ],
        _schedules,
    ),
    "schedule-times": Exhibit([Case(large_schedule, bits=bits) for bits in (16, 44)], _times),
}
