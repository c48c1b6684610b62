"""The audit of the zoo, summed up."""

import math

from zoo.kinds import MODELS

from .. import text
from ..cases import Case
from ..exhibit import Exhibit, Shown
from ..measurements.zoo import zoo_audit

MOST_AVOIDABLE = 0.1  # of one model's failures
_MOST_SECONDS = 3600  # ample: a tighter limit would give the hard models less weight in the totals
_SECONDS_PER_RANDOM_KIND = 120  # its noise comes from a short pilot, and may be far too low


def case_of(model: str | int, decoder: str = "cascade") -> Case:
    """Random kinds and the costlier effort are judged only as a whole, so need fewer failures."""
    failures = 100 if decoder == "cascade" and isinstance(model, str) else 10
    seconds = _MOST_SECONDS if isinstance(model, str) else _SECONDS_PER_RANDOM_KIND
    return Case(zoo_audit, model=model, decoder=decoder, failures=failures, seconds=seconds)


def loses_to_matching(run: Shown) -> bool:
    """By over two standard errors, if the two never failed on the same shot."""
    theirs = run.matching["failures"] if run.matching else math.inf
    return bool(run.failures - theirs > 2 * math.sqrt(run.failures + theirs))


def summary(groups: dict[str, list[Shown]]) -> str:
    rows = []
    for title, runs in groups.items():
        failures, avoidable = (
            sum(getattr(r, key) for r in runs) for key in ("failures", "avoidable")
        )
        matched = [run for run in runs if run.matching]
        rows.append(
            [
                title,
                len(runs),
                failures,
                f"{avoidable:,} ({avoidable / max(failures, 1):.1%})",
                sum(run.avoidable_and_sure for run in runs),
                f"{sum(map(loses_to_matching, matched))} of {len(matched)}",
            ]
        )
    return text.table(
        "Models | Count | Failures | Avoidable | Of those, with a gap over 3 | Worse than matching",
        rows,
    )


def _worst(runs: list[Shown]) -> str:
    by_kind = {run.name.split()[0]: run for run in sorted(runs, key=lambda run: run.avoidable)}
    rows = [
        [
            run.name,
            text.counts(run.failures, run.shots),
            run.avoidable,
            run.avoidable_and_sure,
            text.milliseconds([run.decoding_seconds], run.shots),
        ]
        for run in by_kind.values()
        if run.avoidable > MOST_AVOIDABLE * run.failures
    ]
    return text.table("Model | Failures | Avoidable | With a gap over 3 | ms per shot", rows)


_FITTED = [case_of(model.name) for model in MODELS if not model.is_held_out]
_HELD_OUT = [case_of(model.name) for model in MODELS if model.is_held_out]
_RANDOM = [case_of(seed) for seed in range(1000, 1020)]

EXHIBITS = {
    "zoo": Exhibit(
        {
            "Kinds that were fitted on": _FITTED,
            "Kinds that were held out": _HELD_OUT,
            "Random kinds": _RANDOM,
            "All fixed kinds, `cascade-accurate`": [
                case_of(model.name, "cascade-accurate") for model in MODELS
            ],
        },
        summary,
    ),
    "zoo-worst": Exhibit(_FITTED + _HELD_OUT, _worst),
}
