"""Frontier's settings, and the path from a model to its kernel."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

import numpy as np
import numpy.typing as npt
import stim

from ..._core import frontier
from ...interface.compiled import CompiledDecoder
from ...interface.decoder import TOO_WIDE_ADVICE, Decoder
from ...interface.one_by_one import OneByOne
from ...interface.settings import setting
from ...interface.shots import pack_checked
from ...problem.decoding_problem import DecodingProblem
from ...problem.folding import FoldedModel
from .layout import SweepLayout, sweep_layout
from .report import FinalList, FrontierReport, checked_truth, report_of
from .solver import SweepSolver

_DIRECTIONS = {"forward": [0], "backward": [1], "both": [0, 1]}  # rows of the layout


@dataclass(frozen=True, kw_only=True)
class Frontier(Decoder):
    """Sums over corrections for the likeliest class. Near-optimal on any code, in linear time.

    The method is that of Leverrier and Urbanke, arXiv:2606.20513.

    Examples:
        Here the likeliest single error flips nothing, but two others together outweigh it:

        >>> import stim
        >>> dem = stim.DetectorErrorModel('''
        ...     error(0.1) D0
        ...     error(0.25) D0 D1 L0
        ...     error(0.2) D1
        ...     error(0.25) D0 D2 L0
        ...     error(0.2) D2
        ... ''')
        >>> result = Frontier().compile_decoder_for_dem(dem=dem).decode([[1, 0, 0]])
        >>> result.observables.tolist(), result.gap.round(2).tolist()
        ([[True]], [0.4])
    """

    gauge_merging = "sum"
    reports_corrections = False
    advice_on_giving_up = TOO_WIDE_ADVICE

    max_states: int = setting(
        1024, "Keep at most this many states (K).", minimum=1, maximum=100_000_000
    )
    score_gap: float = setting(
        10.0, "Drop a state that scores this far below the best (Δ).", maximum=math.inf
    )
    lookahead_weight: float = setting(
        0.8, "How much a state's lit detectors count against it (α).", maximum=10
    )
    direction: Literal["forward", "backward", "both"] = setting("both", "Which sweeps to make.")
    widenings: int = setting(
        2, "How often to retry with wider limits, after no path or a disagreement.", maximum=10
    )

    if TYPE_CHECKING:  # so that users' type checkers know of `diagnose`

        def compile_decoder_for_dem(
            self, *, dem: stim.DetectorErrorModel
        ) -> "CompiledFrontier": ...

        def compile_decoder_for_problem(
            self, *, problem: DecodingProblem
        ) -> "CompiledFrontier": ...

    def compiled_class(self) -> type["CompiledFrontier"]:
        return CompiledFrontier

    def build_solver(self, model: FoldedModel) -> SweepSolver:
        return self.build_solver_for_layout(sweep_layout(model))

    def build_solver_for_layout(self, layout: SweepLayout) -> SweepSolver:
        """For a method that has the layout already, which is slow to derive."""
        directions = _DIRECTIONS[self.direction]
        kernel = frontier.Sweeper(
            frontier.Columns(
                check_matrix=layout.check_matrix,
                observable_matrix=layout.observable_matrix,
                odds=layout.odds,
            ),
            sequences=layout.sequence[directions],
            pivots=layout.pivots[directions],
            max_states=self.max_states,
            score_gap=self.score_gap,
            lookahead_weight=self.lookahead_weight,
            widenings=self.widenings,
        )

        def solver_for(model: FoldedModel) -> SweepSolver:
            return self.build_solver_for_layout(sweep_layout(model, layout.detector_order))

        return SweepSolver(kernel, layout, OneByOne(layout.model, solver_for))


class CompiledFrontier(CompiledDecoder):
    """Frontier prepared for one model. It adds `diagnose` to what every compiled decoder has."""

    solver: SweepSolver

    def diagnose(
        self, detection_events: npt.ArrayLike, true_observables: npt.ArrayLike | None = None
    ) -> FrontierReport:
        """Decodes as `decode` does, and reports on the sweeps.

        Args:
            detection_events: An array of (shots, detectors), bool or 0/1.
            true_observables: The real flips, (shots, observables). Given these, it also sorts the
                failures by their cause.

        Returns:
            The answers, each shot's final classes, and the sizes of its lists.

        Raises:
            SinterkitError: An array has the wrong shape or values.
            TypeError: It is sparse, or does not hold numbers.

        Examples:
            >>> import stim
            >>> dem = stim.DetectorErrorModel("error(0.5) D0 L0\\nerror(0.25) D0")
            >>> report = Frontier().compile_decoder_for_dem(dem=dem).diagnose([[1]], [[0]])
            >>> report.classes[0].tolist(), report.probabilities[0].round(2).tolist()
            ([[True], [False]], [0.75, 0.25])
            >>> report.bad_ranking.tolist()
            [True]
        """
        packed = pack_checked(detection_events, self.model.num_detectors)
        truth = None
        if true_observables is not None:
            truth = checked_truth(true_observables, len(packed), self.model.num_observables)
        final_lists: list[FinalList] = []
        decoded = self.decode_with(
            lambda syndromes: self.solver.solve(syndromes, final_lists), packed
        )
        offsets = np.tile(self.model.presumed_observables, (len(packed), 1))
        offsets = self.reduction.given_observables(offsets, packed ^ self.model.presumed_detectors)
        return report_of(decoded, final_lists, offsets, truth)
