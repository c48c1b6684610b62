"""When each decoder's answers have changed under its released names.

A decoder starts at revision 1, and each change raises that by one. sinter keys statistics by name
alone, so studies record the revisions, to tell when they would add up unlike shots.
"""

from collections.abc import Callable
from typing import NamedTuple

import stim

from ..exceptions import SinterkitError
from ..interface.decoder import Decoder
from ..problem.decoding_problem import DecodingProblem
from ..problem.detector_choice import chosen_detectors
from ..problem.folding import fold
from ..problem.gauges import has_gauges
from ..problem.reduction import is_split_into_edges, reductions
from .belief_propagation.decoder import BpLsd, BpOsd
from .cascade.decoder import Cascade
from .correlated_matching.decoder import CorrelatedMatching
from .correlated_matching.graph import MatchingGraph
from .frontier.decoder import Frontier
from .integer_program.decoder import IntegerProgram
from .libra.decoder import Libra
from .tesseract.decoder import Tesseract, is_dense


class Change(NamedTuple):
    decoder_class: type[Decoder]
    affects: Callable[[stim.DetectorErrorModel], bool] = lambda dem: True
    """Whether answers for this model may have changed."""


def _has_unreal_edges(dem: stim.DetectorErrorModel) -> bool:
    try:
        return bool(MatchingGraph(fold(DecodingProblem.from_dem(dem))).unreal_edges)
    except SinterkitError:
        return False


def _gets_other_detectors(dem: stim.DetectorErrorModel) -> bool:
    return chosen_detectors(fold(DecodingProblem.from_dem(dem))) is not None


def _gets_other_edges(dem: stim.DetectorErrorModel) -> bool:
    is_split = is_split_into_edges(fold(DecodingProblem.from_dem(dem)))
    return not is_split and _gets_other_detectors(dem)


def _gets_other_detectors_or_is_dense(dem: stim.DetectorErrorModel) -> bool:
    reduction = next(reductions(fold(DecodingProblem.from_dem(dem)), Tesseract.gauge_merging))
    return reduction.chosen is not None or is_dense(reduction.model)


# Oldest first. A released line stays as it is, since users' records count these.
CHANGES = [
    Change(Cascade),
    *(Change(kind, has_gauges) for kind in (Tesseract, IntegerProgram, Frontier, BpOsd)),
    Change(Libra, lambda dem: has_gauges(dem) or _has_unreal_edges(dem)),
    Change(Cascade),
    *(Change(kind, _gets_other_detectors_or_is_dense) for kind in (Tesseract, IntegerProgram)),
    *(Change(kind, _gets_other_detectors) for kind in (Frontier, BpOsd, BpLsd)),
    *(Change(kind, _gets_other_edges) for kind in (CorrelatedMatching, Libra)),
    Change(Cascade),
]


def revision_of(decoder: Decoder) -> int:
    return 1 + len(_changes(decoder))


def answers_as_at(revision: int, decoder: Decoder, dem: stim.DetectorErrorModel) -> bool:
    """Whether the decoder answers for this model as that revision of it did."""
    later = _changes(decoder)[revision - 1 :]
    return revision <= revision_of(decoder) and not any(change.affects(dem) for change in later)


def _changes(decoder: Decoder) -> list[Change]:
    return [change for change in CHANGES if isinstance(decoder, change.decoder_class)]
