"""Frontier's failures by their cause, and the size of its list."""

from collections import Counter

from sinterkit import Frontier
from sinterkit.arrays import unpack
from sinterkit.problem.error_model import error_model

from ..cases import Result
from ..sources import Source, build
from .sampling import batches

CAUSES = ["no_path", "truth_missing", "bad_ranking"]


def frontier_causes(
    *, circuit: Source, max_states: int, score_gap: float, shots: int, seed: int
) -> Result:
    """Reports take time, so only the first batch and the failures get one."""
    built = build(circuit)
    frontier = Frontier(max_states=max_states, score_gap=score_gap, widenings=0)
    decoder = frontier.compile_decoder_for_dem(dem=error_model(built))
    counts: Counter[str] = Counter()
    sizes = {}
    for events, actual in batches(built, shots, seed):
        if sizes:
            failed = (decoder.predict_packed(events)[0] != actual).any(axis=1)
            events, actual = events[failed], actual[failed]
        truth = unpack(actual, built.num_observables)
        report = decoder.diagnose(unpack(events, built.num_detectors), true_observables=truth)
        counts["failures"] += int((report.decoded.observables != truth).any(axis=1).sum())
        counts.update({cause: int(getattr(report, cause).sum()) for cause in CAUSES})
        sizes = sizes or {
            "mean_states": float(report.mean_states.mean()),
            "peak_states": float(report.peak_states.mean()),
        }
    return dict(counts) | sizes
