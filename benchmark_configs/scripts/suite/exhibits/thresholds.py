"""The fit of thresholds, against those that are known for matching."""

from ..cases import Case
from ..exhibit import Exhibit
from ..measurements.sampling import same_shots
from ..sources import CAPACITY, SURFACE, ours, phenomenological

_KNOWN = {"Bit flips": "10.31%", "Also in measurements, d rounds": "2.93%"}


def _runs(circuits: list[dict[str, object]], shots: int) -> list[Case]:
    return [
        Case(same_shots, circuit=circuit, decoders=["pymatching"], shots=shots, seed=seed)
        for seed, circuit in enumerate(circuits, start=1)
    ]


_BIT_FLIPS = [
    ours(SURFACE + CAPACITY, d, p, "bit_flip")
    for d in (9, 13, 19, 27)
    for p in (0.094, 0.098, 0.102, 0.106, 0.11)
]
_MEASUREMENTS = [
    phenomenological(d, p) for d in (7, 9, 13, 17) for p in (0.027, 0.028, 0.029, 0.03, 0.031)
]

EXHIBITS = {
    "known-thresholds": Exhibit([_runs(_BIT_FLIPS, 60_000), _runs(_MEASUREMENTS, 20_000)], str)
}
