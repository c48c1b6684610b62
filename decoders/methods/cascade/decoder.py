"""Cascade's settings, and its report on levels."""

import functools
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import numpy.typing as npt
import stim

from ...arrays import Packed
from ...interface.compiled import CompiledDecoder
from ...interface.decoder import Decoder
from ...interface.result import Decoded
from ...interface.route import Route
from ...interface.settings import setting
from ...interface.shots import pack_checked
from ...interface.solver import Solver
from ...problem.decoding_problem import DecodingProblem
from ...problem.folding import FoldedModel
from .answers import LevelledCorrections
from .faint_solver import FaintSolver, likely_tables
from .levels import Effort
from .loop_route import loop_route
from .search_solver import PreparedSearch, SearchSolver
from .section_solver import SectionSolver
from .sections import Cutter, section_length
from .table_solver import TableSolver, prepared_tables


@dataclass(frozen=True, kw_only=True)
class Cascade(Decoder):
    """Near-optimal on any code, and fast, with nothing to tune. The one to start with.

    Belief propagation ranks the errors, and elimination finds a correction among them, with its
    rivals in other classes. Only the doubtful parts of doubtful shots are searched further. A small
    model is solved exactly.

    Examples:
        >>> import stim
        >>> dem = stim.DetectorErrorModel('''
        ...     error(0.1) D0 D1 D2 L0
        ...     error(0.2) D0
        ...     error(0.2) D1 D2
        ... ''')
        >>> result = Cascade().compile_decoder_for_dem(dem=dem).decode([[1, 1, 1], [1, 0, 0]])
        >>> result.observables.tolist(), result.gap.round(1).tolist()
        ([[True], [False]], [0.6, 2.2])
    """

    effort: Effort = setting("balanced", "How long a doubt is searched, and how small a one.")
    threads: int = setting(
        1, "Decode a batch on this many threads. sinter uses processes instead.", minimum=1
    )

    gauge_merging = "sum"
    advice_on_giving_up = (
        "Its search was lost, so the error rate may be the decoder's and not the code's: try "
        "'cascade-accurate', and `sinterkit audit`."
    )

    if TYPE_CHECKING:  # so that users' type checkers know of `diagnose`

        def compile_decoder_for_dem(self, *, dem: stim.DetectorErrorModel) -> "CompiledCascade": ...

        def compile_decoder_for_problem(self, *, problem: DecodingProblem) -> "CompiledCascade": ...

    def compile(
        self, given: DecodingProblem | stim.DetectorErrorModel, *, threads: int = 1
    ) -> CompiledDecoder:
        return super().compile(given, threads=max(threads, self.threads))

    def route_for_dem(
        self, dem: stim.DetectorErrorModel, threads: int, unrolled: Callable[[], Route]
    ) -> Route:
        return loop_route(dem, self.effort, threads, unrolled) or unrolled()

    def compiled_class(self) -> type["CompiledCascade"]:
        return CompiledCascade

    def build_solvers(self, model: FoldedModel, count: int) -> list[Solver]:
        prepared = functools.cache(lambda: PreparedSearch(model, self.effort))

        def search() -> SearchSolver:
            return SearchSolver(prepared())

        if tables := prepared_tables(model):
            return [TableSolver(tables, search) for _ in range(count)]
        if likely := likely_tables(model):
            return [FaintSolver(likely, search()) for _ in range(count)]
        length = section_length(prepared())
        if length and round(model.num_detectors / length) > 1:
            runs = Cutter(prepared(), length).tiles(0, model.num_detectors)
            return [SectionSolver(prepared(), runs) for _ in range(count)]
        return [search() for _ in range(count)]

    def build_solver(self, model: FoldedModel) -> Solver:
        return self.build_solvers(model, 1)[0]


@dataclass(frozen=True, kw_only=True, eq=False)
class CascadeReport:
    """What the cascade's `diagnose` returns: the answers, and how far each shot had to go."""

    decoded: Decoded
    levels: npt.NDArray[np.uint8]
    """For each shot, the level at which it ended, from zero."""

    @property
    def shots_per_level(self) -> list[int]:
        """How many shots ended at each level, up to the highest that any reached."""
        return [int(count) for count in np.bincount(self.levels)]


class CompiledCascade(CompiledDecoder):
    """Cascade prepared for one model. It adds `diagnose` to what every compiled decoder has."""

    def diagnose(self, detection_events: npt.ArrayLike) -> CascadeReport:
        """Decodes as `decode` does, and reports the levels.

        Args:
            detection_events: An array of (shots, detectors), bool or 0/1.

        Returns:
            The answers, and the level at which each shot ended.

        Raises:
            SinterkitError: An array has the wrong shape or values.
            TypeError: It is sparse, or does not hold numbers.

        Examples:
            >>> import stim
            >>> dem = stim.DetectorErrorModel("error(0.1) D0 L0")
            >>> Cascade().compile_decoder_for_dem(dem=dem).diagnose([[1], [0]]).shots_per_level
            [2]
        """
        levels = []

        def solve(syndromes: Packed) -> LevelledCorrections:
            answers = self.solver.solve(syndromes)
            assert isinstance(answers, LevelledCorrections)
            levels.append(answers.levels)
            return answers

        decoded = self.decode_with(solve, pack_checked(detection_events, self.num_detectors))
        return CascadeReport(decoded=decoded, levels=levels[0])
