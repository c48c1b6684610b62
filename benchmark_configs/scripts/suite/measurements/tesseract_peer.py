"""Time and weight against the `tesseract-decoder` package, through its own interface."""

import math
import time
from typing import Any

import numpy as np
import stim

import sinterkit
from sinterkit.arrays import Bools
from sinterkit.problem.error_model import error_model

from ..cases import Result
from ..sources import Source, build
from .sampling import batches

_TIE = 1e-6
_BATCH = 256


def against_tesseract(*, circuit: Source, decoders: list[str], shots: int) -> Result:
    """The peer is the first decoder's namesake. Its figures come last in each list."""
    built = build(circuit)
    dem = error_model(built)
    ours = [sinterkit.decoder(name).compile_decoder_for_dem(dem=dem) for name in decoders]
    peer = _compile_peer(decoders[0], dem)
    seconds, heavier, lighter = [0.0] * (len(ours) + 1), 0, 0
    for decoder in ours:  # a first call pays for touching its memory
        decoder.decode(next(batches(built, 1, 2, packed=False))[0])
    for events, _ in batches(built, shots, 1, packed=False, size=_BATCH):
        results = []
        for index, decoder in enumerate(ours):
            began = time.process_time()
            results.append(decoder.decode(events))
            seconds[index] += time.process_time() - began
        began = time.process_time()
        theirs = np.array([_weight(peer, shot) for shot in events])
        seconds[-1] += time.process_time() - began
        weights = np.nan_to_num(results[0].weight, nan=math.inf, posinf=math.inf)
        heavier += int((weights > theirs + _TIE).sum())
        lighter += int((weights < theirs - _TIE).sum())
    return {"seconds": seconds, "heavier": heavier, "lighter": lighter}


def _compile_peer(name: str, dem: stim.DetectorErrorModel) -> Any:
    import tesseract_decoder  # showing stored results must not need it

    if name == "integer-program":
        simplex = tesseract_decoder.simplex
        peer = simplex.SimplexDecoder(simplex.SimplexConfig(dem))
        peer.init_ilp()
        return peer
    presets = tesseract_decoder.make_tesseract_sinter_decoders_dict()
    return presets[name].compile_decoder_for_dem(dem=dem).decoder


def _weight(peer: Any, shot: Bools) -> float:
    peer.decode_to_errors(shot)
    if peer.low_confidence_flag:
        return math.inf
    return float(peer.cost_from_errors(peer.predicted_errors_buffer))
