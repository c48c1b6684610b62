"""Experiments of very many rounds."""

from .. import text
from ..cases import Case
from ..exhibit import Exhibit, Shown, total
from ..measurements.long_experiments import cascade_long, cascade_sections
from ..sources import BICYCLE, COLOUR, SURFACE, ours, title


def _costs(runs: list[Shown]) -> str:
    return text.table(
        "Circuit, p=0.001 | Rounds | Seconds to compile: it, 100 rounds | µs per round: it, 100 "
        "rounds | MB | Delay, rounds | 99th percentile of a push, ms",
        (
            [
                title(run.circuit),
                run.circuit["rounds"],
                ", ".join(text.rounded(each["compiling"]) for each in (run.long, run.short)),
                ", ".join(text.rounded(1e6 * each["per_round"]) for each in (run.long, run.short)),
                run.megabytes,
                run.delay,
                text.rounded(1e3 * run.push_99),
            ]
            for run in runs
        ),
    )


def _failures(runs: list[Shown]) -> str:
    return f"{text.joined(total(runs, 'failures'))} of {total(runs, 'shots'):,}"


EXHIBITS = {
    "long": Exhibit(
        [
            Case(cascade_long, quiet=True, circuit=ours(family, size, 0.001) | {"rounds": rounds})
            for family, size, rounds in [
                (SURFACE, 5, 10**6),
                (COLOUR, 5, 10**5),
                (BICYCLE, 72, 10**5),
            ]
        ],
        _costs,
    ),
    "long-failures": Exhibit(
        [
            Case(cascade_sections, circuit=ours(family, 5, p) | {"rounds": 130}, shots=shots)
            for family, p, shots in [(SURFACE, 0.002, 6000), (COLOUR, 0.001, 4000)]
        ],
        _failures,
    ),
}
