"""The fit of thresholds, against those that are known for matching."""

import sinter

import sinterkit

from .. import published, text
from ..cases import Case
from ..exhibit import Exhibit, Shown
from ..measurements.sampling import same_shots
from ..sources import CAPACITY, SURFACE, ours, phenomenological


def fitted(runs: list[Shown]) -> str:
    """The threshold with its 95% interval, or the sentence that says why there is none."""
    stats = [
        sinter.TaskStats(
            strong_id=str(number),
            decoder="any",
            json_metadata={"d": run.circuit["distance"], "p": run.circuit["p"]},
            shots=run.shots,
            errors=run.failures[0],
        )
        for number, run in enumerate(runs)
    ]
    (found,) = sinterkit.Results(stats).thresholds()
    return str(found).removeprefix("Threshold ").removesuffix(f". {found.remark}" * bool(found.p))


def _known(families: list[list[Shown]]) -> str:
    rows = []
    for (noise, known), runs in zip(published.MATCHING_THRESHOLDS.items(), families, strict=True):
        distances = text.listed(sorted({run.circuit["distance"] for run in runs}))
        rows.append([noise, distances, runs[0].shots, fitted(runs), known])
    return text.table("Noise | d | Shots a point | Fit | Known", rows)


def _runs(circuits: list[dict[str, object]], shots: int) -> list[Case]:
    return [
        Case(same_shots, circuit=circuit, decoders=["pymatching"], shots=shots, seed=seed)
        for seed, circuit in enumerate(circuits, start=1)
    ]


_BIT_FLIPS = [
    ours(SURFACE + CAPACITY, d, p, "bit_flip")
    for d in (9, 13, 19, 27, 39)
    for p in (0.094, 0.098, 0.102, 0.106, 0.11)
]
_MEASUREMENTS = [
    phenomenological(d, p) for d in (7, 9, 13, 17) for p in (0.027, 0.028, 0.029, 0.03, 0.031)
]

EXHIBITS = {
    "known-thresholds": Exhibit([_runs(_BIT_FLIPS, 150_000), _runs(_MEASUREMENTS, 20_000)], _known)
}
