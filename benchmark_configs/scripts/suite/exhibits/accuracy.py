"""Failures of the cascade and of Tesseract, against published counts and other decoders."""

import math
from statistics import geometric_mean
from typing import Any

from .. import published, text
from ..cases import Case
from ..exhibit import Exhibit, Shown, total
from ..measurements.sampling import same_shots
from ..sources import (
    BICYCLE,
    CAPACITY,
    CNOT,
    COLOUR,
    SURFACE,
    gross,
    ours,
    stims,
    tesseracts,
    title,
)

_COLUMNS = ["cascade", "cascade-fast", "cascade-accurate", "tesseract"]


def _over_published(run: Shown, index: int) -> float:
    counts = published.TESSERACT_LONG_BEAM[
        run.circuit["family"], run.circuit["distance"], run.circuit["p"]
    ]
    return float(run.failures[index] / published.expected(counts, run.shots))


def _against_published(runs: list[Shown]) -> str:
    rows = []
    for run in runs:
        cells = [
            f"{count} ({_over_published(run, index):.2f})"
            for index, count in enumerate(run.failures)
        ]
        cells += [""] * (len(_COLUMNS) - len(cells))
        rows.append([title(run.circuit), run.circuit["p"], run.shots, *cells])
    mean = geometric_mean(_over_published(run, 0) for run in runs)
    rows.append(["Geometric mean", "", "", f"({mean:.2f})", "", "", ""])
    return text.table("Circuit | p | Shots | " + " | ".join(f"`{name}`" for name in _COLUMNS), rows)


def _wide(rows: list[Any]) -> str:
    return text.table(
        "Circuit | Shots | Failures: `cascade`, `correlated-matching` | ms per shot, in that order",
        (
            [
                title(run.circuit),
                run.shots,
                text.listed(run.failures),
                text.milliseconds(timed.seconds, timed.shots),
            ]
            for run, timed in rows
        ),
    )


def _gross(rows: list[Any]) -> str:
    return text.table(
        "Detectors | p | Failures of `cascade` | Rate | Best published rate",
        (
            [
                *[detectors, run.circuit["p"], text.counts(run.failures[0], run.shots)],
                *[
                    text.sampled(run.failures[0], run.shots),
                    f"{text.rate(failures / shots)}, {name}",
                ],
            ]
            for detectors, run, name, (failures, shots) in rows
        ),
    )


def _other_models(models: dict[str, Shown]) -> str:
    runs = list(models.values())
    ours, theirs = total(runs, "failures")
    ratios = text.span(run.seconds[1] / run.seconds[0] for run in runs)
    return (
        f"{ours:,} of {total(runs, 'shots'):,} shots, and our `tesseract` {theirs:,}, in {ratios} "
        "times the time"
    )


def _agreement(rows: list[Any]) -> str:
    cells = []
    for theirs, our in rows:
        failures = theirs.failures[0], our.failures[0]
        ratio = failures[1] / failures[0]
        spread = 1.96 * ratio * math.sqrt(sum(1 / count for count in failures))
        cells.append(
            [
                title(our.circuit),
                f"`{our.decoders[0]}`",
                our.shots,
                *failures,
                f"{ratio:.2f} ± {spread:.2f}",
            ]
        )
    return text.table("Circuit | Decoder | Shots each | Reference | Ours | Ratio", cells)


_PUBLISHED = [
    Case(same_shots, circuit=tesseracts(family, d, p), decoders=_COLUMNS[:columns], shots=shots)
    for family, d, p, shots, columns in [
        (SURFACE, 5, 0.002, 90_000, 4),
        (SURFACE, 7, 0.002, 160_000, 4),
        (SURFACE, 9, 0.002, 400_000, 2),
        (COLOUR, 5, 0.002, 25_000, 4),
        (COLOUR, 7, 0.002, 40_000, 3),
        (COLOUR, 9, 0.002, 80_000, 2),
        (BICYCLE, 6, 0.002, 45_000, 3),
        (SURFACE, 7, 0.001, 1_500_000, 1),
        (COLOUR, 7, 0.001, 450_000, 1),
        (BICYCLE, 6, 0.001, 300_000, 1),
    ]
]
_WIDE = [
    [
        Case(
            same_shots,
            quiet=quiet,
            circuit=ours(SURFACE, d, 0.004),
            decoders=["cascade", "correlated-matching"],
            shots=count,
        )
        for quiet, count in [(False, shots), (True, 1024)]
    ]
    for d, shots in [(9, 10_000), (15, 10_000), (21, 6000)]
]
_GROSS = [
    [
        label,
        Case(same_shots, circuit=gross(p, detectors), decoders=["cascade"], shots=shots),
        name,
        counts[p],
    ]
    for label, detectors, p, shots, name, counts in [
        ("One basis", "basis", 0.004, 80_000, "Frontier", published.GROSS_FRONTIER),
        ("One basis", "basis", 0.005, 12_000, "Frontier", published.GROSS_FRONTIER),
        (
            "Both bases",
            "all",
            0.005,
            30_000,
            "GARI's ensemble of 24",
            published.GROSS_GARI_BOTH_BASES,
        ),
    ]
]
_ROTATED = "surface_code:rotated_memory_z"
_OTHER_MODELS = {
    name: Case(
        same_shots, quiet=True, circuit=circuit, decoders=["cascade", "tesseract"], shots=shots
    )
    for name, circuit, shots in [
        ("Surface d=3", ours(SURFACE, 3, 0.002), 20_000),
        ("Transversal CNOT d=3", ours(CNOT, 3, 0.002), 10_000),
        ("Z basis, surface d=5", ours(SURFACE, 5, 0.002, basis="Z"), 20_000),
        ("Z basis, colour d=5", ours(COLOUR, 5, 0.0015, basis="Z"), 10_000),
        ("Uniform noise, surface d=5", ours(SURFACE, 5, 0.004, "uniform"), 15_000),
        ("Uniform noise, colour d=5", ours(COLOUR, 5, 0.002, "uniform"), 5000),
        ("Capacity, surface d=9", ours(SURFACE + CAPACITY, 9, 0.1, "depolarizing"), 4000),
        ("Capacity, colour d=11", ours(COLOUR + CAPACITY, 11, 0.06, "bit_flip"), 6000),
        ("Capacity, bicycle d=6", ours(BICYCLE + CAPACITY, 72, 0.05, "depolarizing"), 4000),
        ("Stim's unrotated d=5", stims("surface_code:unrotated_memory_x", 5, 0.005), 10_000),
        ("Stim's colour d=5", stims("color_code:memory_xyz", 5, 0.002), 15_000),
        ("Stim's repetition d=9", stims("repetition_code:memory", 9, 0.04), 5000),
        ("Heralded erasure, surface d=3", stims(_ROTATED, 3, 0.001, erasure=0.015), 5000),
        ("Near threshold, surface d=5", ours(SURFACE, 5, 0.005), 2000),
    ]
}
_AGREEMENT = [
    [
        Case(same_shots, circuit=circuit, decoders=[decoder], shots=shots, seed=seed)
        for seed, circuit in enumerate([tesseracts(family, d, 0.002), ours(family, size, 0.002)], 1)
    ]
    for family, d, size, decoder, shots in [
        (SURFACE, 3, 3, "pymatching", 1_000_000),
        (SURFACE, 5, 5, "pymatching", 500_000),
        (COLOUR, 3, 3, "cascade", 200_000),
        (COLOUR, 5, 5, "cascade", 80_000),
        (CNOT, 3, 3, "cascade", 50_000),
        (CNOT, 5, 5, "cascade", 40_000),
        (BICYCLE, 6, 72, "cascade", 60_000),
    ]
]

EXHIBITS = {
    "accuracy": Exhibit(_PUBLISHED, _against_published),
    "cascade-failures": Exhibit(
        _PUBLISHED, lambda runs: text.span(_over_published(run, 0) for run in runs)
    ),
    "wide-codes": Exhibit(_WIDE, _wide),
    "cascade-gross": Exhibit(_GROSS, _gross),
    "other-models": Exhibit(_OTHER_MODELS, _other_models),
    "agreement": Exhibit(_AGREEMENT, _agreement),
}
