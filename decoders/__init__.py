"""Fast, accurate quantum error correction decoders for sinter.

The names exported here are the public interface. Other modules may change in any release.
"""

from .problem.decoding_problem import DecodingProblem
from .registry import decoder, sinter_decoders
from .result import Decoded, Status
from .tesseract import Tesseract

__all__ = [
    "Decoded",
    "DecodingProblem",
    "Status",
    "Tesseract",
    "decoder",
    "sinter_decoders",
]
