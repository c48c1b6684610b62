"""Audits one model of the zoo."""

import time

from zoo.kinds import MODELS
from zoo.random_kinds import random_kind

import sinterkit
from sinterkit._core.moves import Moves
from sinterkit.arrays import Selection
from sinterkit.auditing.audit import seed_of_shots
from sinterkit.estimation.faults import FaultModel

from ..cases import Result

_SEED = 1  # the fit draws other shots
_BATCH = 4096
_SURE = 3  # a gap that promises under 5% of failures


def zoo_audit(*, model: str | int, decoder: str, failures: int, seconds: float) -> Result:
    """`model` is a name in the zoo, or the seed of a random kind."""
    if isinstance(model, int):
        name, dem = random_kind(model)
    else:
        name, dem = model, next(each for each in MODELS if each.name == model).dem()
    report = sinterkit.audit(dem, decoder, max_failures=failures, max_seconds=seconds, seed=_SEED)
    problem = sinterkit.DecodingProblem.from_dem(dem)
    began = time.process_time()
    compiled = sinterkit.decoder(decoder).compile(problem)
    compiling = time.process_time() - began
    return {
        "name": name,
        "detectors": dem.num_detectors,
        "shots": report.shots,
        "failures": report.failures,
        "avoidable": report.avoidable,
        "avoidable_and_sure": int((compiled.decode(report.detection_events).gap > _SURE).sum()),
        "gave_up": report.gave_up,
        "decoding_seconds": round(report.decoding_seconds, 4),
        "compiling_seconds": round(compiling, 3),
        "matching": _matching(problem, report.shots),
    }


def _matching(problem: sinterkit.DecodingProblem, shots: int) -> Result | None:
    """Correlated matching on the audit's shots, or `None` if it refuses the model."""
    try:
        compiled = sinterkit.CorrelatedMatching().compile(problem)
    except sinterkit.SinterkitError:
        return None
    model = FaultModel(problem)
    moves = Moves(model.kernel, model.weights, seed_of_shots(_SEED))
    failures, seconds = 0, 0.0
    for first in range(0, shots, _BATCH):
        faults = Selection(*moves.sample(min(_BATCH, shots - first)))
        events = model.detectors_of(faults)
        began = time.process_time()
        predicted = compiled.predict_packed(events)[0]
        seconds += time.process_time() - began
        failures += int((predicted != model.observables_of(faults)).any(axis=1).sum())
    return {"failures": failures, "seconds": round(seconds, 4)}
