"""Fast, accurate quantum error correction decoders for sinter.

The names exported here are the public interface. Other modules may change in any release.
"""

# ruff: noqa: E402
from .interrupts import guard_the_commands_start

guard_the_commands_start()

from .auditing.audit import audit
from .auditing.report import AuditReport
from .confidence.gap_sampler import GapSampler, sinter_gap_samplers
from .devices.fitting import fit_model
from .devices.soft_readout import SoftDecoded, SoftReadout
from .estimation.estimate import ErrorRateEstimate, estimate_error_rate
from .exceptions import SinterkitError
from .interface.compiled import CompiledDecoder
from .interface.decoder import Decoder
from .interface.result import Decoded, Status
from .interface.stream import Stream
from .logicals.distance import CircuitDistance, circuit_distance
from .methods.belief_propagation.decoder import BpLsd, BpOsd
from .methods.cascade.decoder import Cascade, CascadeReport, CompiledCascade
from .methods.correlated_matching.decoder import CorrelatedMatching
from .methods.frontier.decoder import CompiledFrontier, Frontier
from .methods.frontier.report import FrontierReport
from .methods.integer_program.decoder import IntegerProgram
from .methods.libra.decoder import Libra
from .methods.libra.synthesize import synthesize
from .methods.tesseract.decoder import Tesseract
from .problem.decoding_problem import DecodingProblem
from .public_names import publish_classes
from .registry import decoder, sinter_decoders
from .studies.entry import run_on_cluster, run_study
from .studies.report.thresholds import Threshold
from .studies.results import Results, load_results

__all__ = [
    "AuditReport",
    "BpLsd",
    "BpOsd",
    "Cascade",
    "CascadeReport",
    "CircuitDistance",
    "CompiledCascade",
    "CompiledDecoder",
    "CompiledFrontier",
    "CorrelatedMatching",
    "Decoded",
    "Decoder",
    "DecodingProblem",
    "ErrorRateEstimate",
    "Frontier",
    "FrontierReport",
    "GapSampler",
    "IntegerProgram",
    "Libra",
    "Results",
    "SinterkitError",
    "SoftDecoded",
    "SoftReadout",
    "Status",
    "Stream",
    "Tesseract",
    "Threshold",
    "audit",
    "circuit_distance",
    "decoder",
    "estimate_error_rate",
    "fit_model",
    "load_results",
    "run_on_cluster",
    "run_study",
    "sinter_decoders",
    "sinter_gap_samplers",
    "synthesize",
]

publish_classes(__name__)
