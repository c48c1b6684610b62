"""Fast, accurate quantum error correction decoders for sinter.

The names exported here are the public interface. Other modules may change in any release.
"""

from .belief_propagation import BpLsd, BpOsd
from .cascade import Cascade
from .correlated_matching import CorrelatedMatching
from .frontier import Frontier
from .gap_sampler import GapSampler, sinter_gap_samplers
from .integer_program import IntegerProgram
from .libra import Libra
from .problem.decoding_problem import DecodingProblem
from .registry import decoder, sinter_decoders
from .result import Decoded, Status
from .studies.cluster import run_on_cluster
from .synthesis import synthesize
from .tesseract import Tesseract

__all__ = [
    "BpLsd",
    "BpOsd",
    "Cascade",
    "CorrelatedMatching",
    "Decoded",
    "DecodingProblem",
    "Frontier",
    "GapSampler",
    "IntegerProgram",
    "Libra",
    "Status",
    "Tesseract",
    "decoder",
    "run_on_cluster",
    "sinter_decoders",
    "sinter_gap_samplers",
    "synthesize",
]
