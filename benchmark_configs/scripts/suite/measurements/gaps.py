"""Whether a decoder's gap means what it says, and what discarding by it gains."""

import numpy as np
import scipy.special

import sinterkit
from sinterkit.problem.error_model import error_model

from ..cases import Result
from ..sources import Source, build
from .sampling import batches

EDGES_DB = [10, 20, 30]
DISCARDED = 0.3


def gap_calibration(*, circuit: Source, decoder: str, shots: int) -> Result:
    """The failures, and those that the gaps promise, in the bins that `EDGES_DB` separates."""
    built = build(circuit)
    compiled = sinterkit.decoder(decoder).compile_decoder_for_dem(dem=error_model(built))
    parts = []
    for events, actual in batches(built, shots, 1, packed=False):
        decoded = compiled.decode(events)
        parts.append([decoded.gap, (decoded.observables != actual).any(axis=1)])
    gaps, failed = np.concatenate(parts, axis=1)
    gaps[np.isnan(gaps)] = -np.inf
    bins, size = np.digitize(gaps * 10 / np.log(10), EDGES_DB), len(EDGES_DB) + 1
    return {
        "failures": np.bincount(bins, failed, size).astype(int).tolist(),
        "promised": np.bincount(bins, scipy.special.expit(-gaps), size).round(2).tolist(),
        "left": int(failed[np.argsort(gaps, kind="stable")][round(DISCARDED * shots) :].sum()),
    }
