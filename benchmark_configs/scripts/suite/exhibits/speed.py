"""Our decoders' speed as a ratio to a peer's, on the same shots."""

from functools import partial
from statistics import geometric_mean

from .. import text
from ..cases import Case
from ..exhibit import Exhibit, Shown
from ..measurements.sampling import same_shots
from ..measurements.tesseract_peer import against_tesseract
from ..sources import BICYCLE, CNOT, COLOUR, SURFACE, ours, title


def _ratio(index: int, run: Shown) -> float:
    """The peer comes last."""
    return float(run.seconds[-1] / run.seconds[index])


def _span(index: int, runs: list[Shown]) -> str:
    return text.span(_ratio(index, run) for run in runs)


def _timed(index: int, run: Shown) -> str:
    return (
        f"{text.milliseconds([run.seconds[index]], run.shots)} ({text.rounded(_ratio(index, run))})"
    )


def _against_the_beam(runs: list[Shown]) -> str:
    order = [1, 0, 2]
    rows: list[list[object]] = [
        [title(run.circuit), run.shots, text.milliseconds(run.seconds[-1:], run.shots)]
        + [_timed(index, run) for index in order]
        for run in runs
    ]
    means = [geometric_mean(_ratio(index, run) for run in runs) for index in order]
    rows.append(["Geometric mean", "", "", *(f"({text.rounded(mean)})" for mean in means)])
    return text.table(
        "Circuit | Shots | Peer | `cascade` | `tesseract`, sparsified | `frontier`", rows
    )


def _equal_weights(runs: list[Shown]) -> str:
    shots = sum(run.shots for run in runs)
    return f"{shots - sum(run.heavier + run.lighter for run in runs):,} of {shots:,}"


def _against_the_program(rows: list[list[Shown]]) -> str:
    return text.table(
        "Circuit | p | Shots | Peer | `integer-program` | Equal weights | Ours on more shots",
        (
            [
                *[title(run.circuit), run.circuit["p"], run.shots],
                *[
                    text.milliseconds(run.seconds[-1:], run.shots),
                    _timed(0, run),
                    _equal_weights([run]),
                    f"{text.milliseconds(longer.seconds, longer.shots)} on {longer.shots:,}",
                ],
            ]
            for run, longer in rows
        ),
    )


def _baselines(runs: list[Shown]) -> str:
    return text.table(
        "Ours | Circuit | Shots | Failures: ours, peer | ms per shot: ours, peer | Ratio",
        (
            [
                *[f"`{run.decoders[0]}`", title(run.circuit), run.shots, text.listed(run.failures)],
                *[text.milliseconds(run.seconds, run.shots), f"{1 / _ratio(0, run):.2f}"],
            ]
            for run in runs
        ),
    )


_BEAMS = [
    Case(
        against_tesseract,
        quiet=True,
        circuit=ours(family, size, 0.001),
        decoders=[f"tesseract-long-beam-sparsify-{like}-code-like", "cascade", "frontier"],
        shots=shots,
    )
    for family, size, like, shots in [
        (SURFACE, 7, "surface", 4096),
        (SURFACE, 11, "surface", 1024),
        (CNOT, 7, "surface", 512),
        (COLOUR, 7, "color", 1024),
        (BICYCLE, 72, "color", 512),
        (BICYCLE, 144, "color", 128),
    ]
]
_PROGRAMS = [
    Case(against_tesseract, quiet=True, circuit=circuit, decoders=["integer-program"], shots=shots)
    for circuit, shots in [(ours(SURFACE, 5, 0.002), 100), (ours(COLOUR, 5, 0.001), 50)]
]
_LONGER_PROGRAMS = [
    [case, Case(same_shots, quiet=True, **case.settings | {"shots": 30_000})] for case in _PROGRAMS
]
_BPOSD, _MATCHING = (
    Case(same_shots, quiet=True, circuit=ours(family, d, 0.002), decoders=decoders, shots=shots)
    for family, d, decoders, shots in [
        (COLOUR, 3, ["bposd", "bposd@stimbposd:sinter_decoders"], 4096),
        (SURFACE, 7, ["correlated-matching", "pymatching-correlated"], 65_536),
    ]
)

EXHIBITS = {
    "speed": Exhibit(_BEAMS, _against_the_beam),
    "tesseract-ratio": Exhibit(_BEAMS, partial(_span, 0)),
    "cascade-ratio": Exhibit(_BEAMS, partial(_span, 1)),
    "frontier-ratio": Exhibit(_BEAMS, partial(_span, 2)),
    "tesseract-weights": Exhibit(_BEAMS, _equal_weights),
    "program-speed": Exhibit(_LONGER_PROGRAMS, _against_the_program),
    "program-ratio": Exhibit(_PROGRAMS, partial(_span, 0)),
    "baselines": Exhibit([_BPOSD, _MATCHING], _baselines),
    "bposd-time": Exhibit(_BPOSD, lambda run: text.rounded(1 / _ratio(0, run))),
    "matching-time": Exhibit(_MATCHING, lambda run: text.rounded(1 / _ratio(0, run))),
}
