"""The checks and the speed of rare-event estimation."""

from typing import Any

import numpy as np

from .. import published, text
from ..cases import Case
from ..exhibit import Exhibit, Shown, total
from ..measurements.low_rates import by_faults, estimate
from ..measurements.sampling import same_shots
from ..sources import BICYCLE, CNOT, COLOUR, SURFACE, Source, cultivation, gross, ours, title

_FAILURES_FOR_A_FACTOR = {0.3: 56, 1: 9}  # that direct sampling needs for that precision


def _estimate(
    circuit: Source, decoder: str, precision: float = 0.3, seconds: int = 600, seed: int = 1
) -> Case:
    settings = {"precision": precision, "max_seconds": seconds, "seed": seed}
    return Case(estimate, circuit=circuit, decoder=decoder, **settings)


def _sampled(circuit: Source, decoder: str, shots: int, parts: int = 1) -> list[Case]:
    return [
        Case(same_shots, circuit=circuit, decoders=[decoder], shots=shots, seed=seed)
        for seed in range(1, parts + 1)
    ]


def _labels(found: Shown) -> list[str]:
    return [title(found.circuit), text.decimal(found.circuit["p"]), f"`{found.decoder}`"]


def shown_estimate(found: Shown) -> str:
    if found.rate is None:
        return f"Only bounds: {text.rate(found.low)} to {text.rate(found.high)}"
    return text.interval(found.rate, found.low, found.high) + ", with a warning" * bool(
        found.warnings
    )


def _against_sampling(rows: list[Any]) -> str:
    cells = []
    for found, parts in rows:
        failures, shots = total(parts, "failures")[0], total(parts, "shots")
        sampled = [text.sampled(failures, shots), text.counts(failures, shots)]
        sampled.append(text.duration(total(parts, "seconds")[0]))
        cells.append(
            [*_labels(found), shown_estimate(found), text.duration(found.seconds), *sampled]
        )
    return text.table("Circuit | p | Decoder | Estimate | Time | Sampled | Failures | Time", cells)


def _with_limits(strata: Shown) -> str:
    """A normal interval on a log scale, for the numbers of faults that were sampled."""
    variance = np.square(np.divide(strata.masses, strata.shots)) @ strata.failures
    factor = np.exp(1.96 * np.sqrt(variance) / strata.rate)
    return text.interval(strata.rate, strata.rate / factor, strata.rate * factor)


def _against_strata(rows: list[Any]) -> str:
    return text.table(
        "Circuit | p | Decoder | Estimate | By number of faults | Failures | Faults",
        (
            [
                *_labels(found),
                shown_estimate(found),
                _with_limits(strata),
                text.counts(sum(strata.failures), sum(strata.shots)),
                f"1 to {len(strata.shots)}",
            ]
            for found, strata in rows
        ),
    )


def _speed(rows: list[Any]) -> str:
    cells = []
    for found, (timed,) in rows:
        factor = max(found.high / found.rate, found.rate / found.low)
        shots = _FAILURES_FOR_A_FACTOR[found.precision] / found.rate
        times = [
            text.duration(found.seconds),
            text.duration(shots * timed.seconds[0] / timed.shots),
        ]
        asked = f"{1 + found.precision:g} in {text.duration(found.max_seconds)}"
        cells.append(
            [*_labels(found), found.seed, asked, shown_estimate(found), f"{factor:.2f}", *times]
        )
    return text.table(
        "Circuit | p | Decoder | Seed | Factor asked for | Estimate | Factor reached | Time | "
        "Sampling would take",
        cells,
    )


def _cultivation(rows: list[Any]) -> str:
    return text.table(
        "d | Estimate per kept shot | Discarded | Time | Their rate | Their failures | Discarded",
        (
            [
                found.circuit["distance"],
                shown_estimate(found),
                f"{found.discard_rate:.1%}",
                text.duration(found.seconds),
                *published.CULTIVATION[found.circuit["distance"]],
            ]
            for found in rows
        ),
    )


EXHIBITS = {
    "estimates-cultivation": Exhibit(
        [
            Case(
                estimate,
                circuit=cultivation(d),
                decoder="cascade",
                precision=0.15,
                max_seconds=300,
                postselects=True,
            )
            for d in (3, 5)
        ],
        _cultivation,
    ),
    "estimates-against-sampling": Exhibit(
        [
            [_estimate(circuit, decoder, seconds=seconds), _sampled(circuit, decoder, *shots)]
            for circuit, decoder, seconds, *shots in [
                (ours(SURFACE, 9, 0.001), "pymatching", 600, 3_000_000),
                (ours(SURFACE, 7, 0.001), "cascade", 600, 2_000_000),
                (ours(SURFACE, 11, 0.001), "cascade", 600, 3_000_000, 16),
                (ours(COLOUR, 5, 0.0003), "cascade", 600, 4_500_000),
                (ours(CNOT, 5, 0.0003), "cascade", 600, 3_200_000),
                (ours(CNOT, 3, 0.00005), "correlated-matching", 600, 4_000_000),
                (gross(0.002), "cascade", 900, 1_000_000, 20),
            ]
        ],
        _against_sampling,
    ),
    "estimates-against-strata": Exhibit(
        [
            [
                _estimate(circuit, decoder, 0.15),
                Case(
                    by_faults, circuit=circuit, decoder=decoder, shots=[1000 * n for n in thousands]
                ),
            ]
            for circuit, decoder, thousands in [
                (
                    ours(SURFACE, 7, 0.0001),
                    "pymatching",
                    [100, 1000, 1000, 20_000, 8000, 3000, 1000, 500, 200, 100],
                ),
                (ours(BICYCLE, 72, 0.0001), "cascade", [50, 200, 8000, 2400, 800, 200, 60, 30]),
            ]
        ],
        _against_strata,
    ),
    "estimates-speed": Exhibit(
        [
            [_estimate(circuit, decoder, *settings), _sampled(circuit, decoder, 32_768)]
            for circuit, decoder, *settings in [
                *[(ours(SURFACE, 15, 0.001), "cascade", 1, 600, seed) for seed in (1, 2)],
                *[(ours(SURFACE, 23, 0.001), "cascade", 1, 3600, seed) for seed in (1, 2)],
                (ours(SURFACE, 11, 0.0001), "cascade", 0.3, 600),
            ]
        ],
        _speed,
    ),
}
