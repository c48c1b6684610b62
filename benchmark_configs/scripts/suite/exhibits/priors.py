"""Probabilities for each shot."""

from .. import text
from ..cases import Case
from ..exhibit import Exhibit, Shown, total
from ..measurements.priors import priors_failures, priors_time
from ..sources import COLOUR, SURFACE, ours, title


def _times(runs: list[Shown]) -> str:
    return text.table(
        "Decoder | Circuit | p | ms per shot, as usual | Times that: 5% differ, all differ",
        (
            [
                f"`{run.decoder}`",
                title(run.circuit),
                run.circuit["p"],
                text.milliseconds(run.seconds[:1], run.shots),
                ", ".join(text.rounded(each / run.seconds[0]) for each in run.seconds[1:]),
            ]
            for run in runs
        ),
    )


def _failures(runs: list[Shown]) -> str:
    shots = sum(run.patterns * run.shots for run in runs)
    return f"{text.joined(total(runs, 'failures'))} of {shots:,}"


EXHIBITS = {
    "priors-time": Exhibit(
        [
            Case(priors_time, quiet=True, decoder=decoder, circuit=circuit, shots=shots)
            for decoder, circuit, shots in [
                ("cascade", ours(SURFACE, 7, 0.001), 4096),
                ("cascade", ours(SURFACE, 11, 0.001), 1024),
                ("cascade", ours(COLOUR, 7, 0.001), 2048),
                *[(name, ours(COLOUR, 5, 0.001), 100) for name in ("tesseract", "frontier")],
            ]
        ],
        _times,
    ),
    "priors-failures": Exhibit(
        [
            Case(priors_failures, decoder="cascade", circuit=circuit, patterns=20, shots=500)
            for circuit in (ours(SURFACE, 5, 0.005), ours(COLOUR, 5, 0.003))
        ],
        _failures,
    ),
}
