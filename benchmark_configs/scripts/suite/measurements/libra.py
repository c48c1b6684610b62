"""The failures of Libra's three forms at several ensemble sizes, on the same shots."""

from collections import Counter

import numpy as np

import sinterkit
from sinterkit.methods.libra.joining import Joiner
from sinterkit.problem.error_model import error_model
from sinterkit.problem.folding import fold

from ..cases import Result
from ..sources import Source, build
from .sampling import batches

BASE = "correlated-matching"


def libra_forms(*, circuit: Source, gate: str, sizes: list[int], shots: int, seed: int) -> Result:
    """The forms share their corrections, and a small ensemble's are the first of a large one's.

    So one run of the largest serves all. The circuit needs one observable along a boundary.
    """
    built = build(circuit)
    model = fold(sinterkit.DecodingProblem.from_dem(error_model(built)))
    solver = sinterkit.Libra(ensemble_size=max(sizes), gate=gate).build_solver(model)
    assert solver.ensemble.has_complement and not model.presumed_columns.size
    # Each matcher offers its answer, and under the staged gate a crossing. One complement follows
    # the unperturbed matcher's.
    offers_each = 2 if gate == "staged" else 1
    plain, summing = Joiner(model), Joiner(model, degeneracy=True)
    forms = {
        "libra-global": plain.lightest_whole,
        "libra": plain.synthesize,
        "libra-degeneracy": summing.synthesize,
    }
    failures: Counter[str] = Counter()
    shared: Counter[str] = Counter()
    for events, actual in batches(built, shots, seed, size=4096):
        candidates, every_shot = solver.gather(events)[0], np.arange(len(events))
        answers = {BASE: candidates.first(1).of(every_shot)[1]}
        for size in sizes:
            offered = candidates.first(1 + offers_each * (1 + size)).of(every_shot)
            answers |= {f"{name} {size}": join(*offered).columns for name, join in forms.items()}
        failed = {
            name: (columns.xor_of(model.observable_matrix) != actual).any(axis=1)
            for name, columns in answers.items()
        }
        failures.update({name: int(each.sum()) for name, each in failed.items()})
        shared.update({name: int((each & failed[BASE]).sum()) for name, each in failed.items()})
    return {"failures": dict(failures), "shared_with_matching": dict(shared)}
