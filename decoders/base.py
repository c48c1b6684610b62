"""The base class of every decoder."""

from __future__ import annotations

import abc
from dataclasses import dataclass

import sinter
import stim

from .compiled import CompiledDecoder
from .problem.decoding_problem import DecodingProblem
from .problem.folding import FoldedModel, fold
from .settings import check_settings
from .solver import Solver


@dataclass(frozen=True, kw_only=True)
class Decoder(sinter.Decoder):  # type: ignore[misc]
    """A frozen set of settings. Everything that depends on a model lives in its solver."""

    def __post_init__(self) -> None:
        check_settings(self)

    def compile_decoder_for_dem(self, *, dem: stim.DetectorErrorModel) -> CompiledDecoder:
        """Prepares to decode shots of this model."""
        model = fold(DecodingProblem.from_dem(dem))
        return CompiledDecoder(model, self._solver(model), description=repr(self))

    @abc.abstractmethod
    def _solver(self, model: FoldedModel) -> Solver:
        """Imports any heavy library, and builds what is fixed for the model."""
