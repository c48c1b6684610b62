"""Frontier at its authors' settings, beside their results."""

import numpy as np
from matplotlib.figure import Figure

from .. import published, text
from ..cases import Case
from ..exhibit import Exhibit, Shown, total
from ..measurements.frontier import CAUSES, frontier_causes
from ..measurements.sampling import same_shots
from ..pictures import bars, png
from ..sources import CAPACITY, COLOUR, SURFACE, gross, ours, stims
from .thresholds import fitted

_Family = list[list[Shown]]  # a row for each distance, and in it a run for each p


def _causes(p: float, max_states: int, score_gap: int, shots: int, parts: int) -> list[Case]:
    settings = {"max_states": max_states, "score_gap": score_gap, "shots": shots}
    return [
        Case(frontier_causes, circuit=gross(p), **settings, seed=seed)
        for seed in range(1, parts + 1)
    ]


def _counted(parts: list[Shown]) -> list[object]:
    failures, shots = total(parts, "failures"), total(parts, "shots")
    causes = text.listed(total(parts, cause) for cause in CAUSES)
    return [text.sampled(failures, shots), text.counts(failures, shots), causes]


def _mean_list(parts: list[Shown]) -> str:
    return text.rounded(total(parts, "mean_states") / len(parts), 3)


def _gross(rows: list[list[Shown]]) -> str:
    return text.table(
        "p | K | Δ | Rate | Failures | By cause | Mean list | The authors' rate",
        (
            [
                *[parts[0].circuit["p"], parts[0].max_states, parts[0].score_gap, *_counted(parts)],
                *[
                    _mean_list(parts),
                    text.sampled(*published.GROSS_FRONTIER[parts[0].circuit["p"]]),
                ],
            ]
            for parts in rows
        ),
    )


def _theirs(run: Shown) -> tuple[int, int] | None:
    family = run.circuit["family"].removesuffix(CAPACITY)
    return published.FRONTIER_CAPACITY.get((family, run.circuit["distance"], run.circuit["p"]))


def _beside(failures: int, theirs: tuple[int, int] | None, shots: int) -> str:
    return f"{failures:,}" + (f" ({published.expected(theirs, shots):,.0f})" if theirs else "")


def _capacity(family: _Family) -> str:
    pairs = [(run, theirs) for runs in family for run in runs if (theirs := _theirs(run))]
    failures = sum(run.failures[0] for run, _ in pairs)
    expected = sum(published.expected(theirs, run.shots) for run, theirs in pairs)
    return f"{failures:,} shots, where their rates give {expected:,.0f}"


def _threshold(family: _Family) -> str:
    return fitted([run for runs in family for run in runs])


def _picture(families: dict[str, _Family]) -> bytes:
    figure = Figure(figsize=(9, 3.8), layout="constrained")
    for axes, (name, family) in zip(figure.subplots(1, 2), families.items(), strict=True):
        for runs, colour, marker in zip(
            family, ["#0072B2", "#D55E00", "#009E73"], "osD", strict=True
        ):
            axes.errorbar(
                [run.circuit["p"] for run in runs],
                [run.failures[0] / run.shots for run in runs],
                np.hstack([bars(run.failures[0], run.shots) for run in runs]),
                color=colour,
                marker=marker,
                capsize=3,
                label=f"d={runs[0].circuit['distance']}",
            )
        axes.set(title=name, xlabel="Physical error rate", ylabel="Logical errors per shot")
        axes.set_xticks([run.circuit["p"] for run in family[0]])
        axes.grid(alpha=0.3)
        axes.legend()
    return png(figure)


def _memory(runs: list[Shown]) -> str:
    rows = []
    for run in runs:
        d = run.circuit["distance"]
        pairs = zip(run.failures, published.FRONTIER_MEMORY[d], strict=True)
        rows.append([d, run.shots, *(_beside(*pair, run.shots) for pair in pairs)])
    return text.table("d | Shots | `frontier` | `correlated-matching`", rows)


_SURFACE, _COLOUR = (
    [
        [
            Case(
                same_shots,
                circuit=ours(family + CAPACITY, d, p, noise),
                decoders=[f"frontier:max_states={states}:widenings=0"],
                shots=shots,
            )
            for p in strengths
        ]
        for d, states, shots in sizes
    ]
    for family, noise, strengths, sizes in [
        (
            SURFACE,
            "depolarizing",
            [0.17, 0.19, 0.21],
            [(9, 1024, 8000), (13, 4096, 2000), (17, 8192, 1000)],
        ),
        (
            COLOUR,
            "bit_flip",
            [0.1, 0.11, 0.12],
            [(9, 1024, 60_000), (13, 1024, 40_000), (17, 1024, 20_000)],
        ),
    ]
)

EXHIBITS = {
    "frontier-gross": Exhibit([_causes(0.005, 8192, 12, 2560, 2)], _gross),
    "frontier-capacity": Exhibit(_SURFACE + _COLOUR, _capacity),
    "surface-threshold": Exhibit(_SURFACE, _threshold),
    "colour-threshold": Exhibit(_COLOUR, _threshold),
    "frontier_thresholds.png": Exhibit(
        {"Surface code, depolarizing noise": _SURFACE, "Colour code, bit flips": _COLOUR}, _picture
    ),
    "frontier-memory": Exhibit(
        [
            Case(
                same_shots,
                circuit=stims("surface_code:rotated_memory_z", d, 0.002),
                decoders=["frontier", "correlated-matching"],
                shots=shots,
            )
            for d, shots in [(5, 300_000), (7, 400_000)]
        ],
        _memory,
    ),
}
