"""The base class of every decoder."""

import abc
import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import ClassVar

import sinter
import stim

from ..exceptions import SinterkitError
from ..problem.decoding_problem import DecodingProblem
from ..problem.folding import FoldedModel, fold
from ..problem.gauges import Merging
from ..problem.reading import checked_dem
from ..problem.reduction import reductions
from .compiled import CompiledDecoder
from .route import Route
from .settings import check_settings
from .solver import Solver
from .threads import on_threads, usable_cpus

TOO_WIDE_ADVICE = (
    "If it happens often, the code is too wide or too noisy for this decoder, and its error rate "
    "is too high: use 'cascade'."
)


@dataclass(frozen=True, kw_only=True)
class Decoder(sinter.Decoder):  # type: ignore[misc]
    """A frozen set of settings. Everything that depends on a model lives in its solver.

    Users call `compile_decoder_for_dem` or `compile_decoder_for_problem`. The other methods are for
    the rest of the package, and may change in any release.
    """

    gauge_merging: ClassVar[Merging | None] = None
    """Set this to give the solver a model in which gauges are multiplied out."""
    keeps_edges: ClassVar[bool] = False
    """Set this to keep the detectors of a model whose errors come split into edges."""
    reports_corrections: ClassVar[bool] = True
    """Unset this if the solver names only the observables."""
    advice_on_giving_up: ClassVar[str] = ""
    """Ends the warning about such a shot."""

    def __post_init__(self) -> None:
        check_settings(self)

    def compile_decoder_for_dem(self, *, dem: stim.DetectorErrorModel) -> CompiledDecoder:
        """Prepares to decode shots of this model.

        Args:
            dem: Any detector error model, decomposed or not.

        Returns:
            A decoder that is ready for batches of shots.

        Raises:
            SinterkitError: The model is past the size limits, or this decoder refuses it.
            TypeError: `dem` is not a `stim.DetectorErrorModel`.
        """
        return self.compile(checked_dem(dem))

    def compile_decoder_for_problem(self, *, problem: DecodingProblem) -> CompiledDecoder:
        """Prepares to decode shots of a problem, such as one made by `from_matrices`.

        Args:
            problem: The matrices and probabilities.

        Returns:
            A decoder that is ready for batches of shots.

        Raises:
            SinterkitError: This decoder refuses the problem.
            TypeError: `problem` is not a `DecodingProblem`.
        """
        if not isinstance(problem, DecodingProblem):
            raise TypeError(
                f"Expected a sinterkit.DecodingProblem, got {type(problem).__name__}. Make one "
                "with DecodingProblem.from_matrices, or call compile_decoder_for_dem."
            )
        return self.compile(problem)

    def compile(
        self, given: DecodingProblem | stim.DetectorErrorModel, *, threads: int = 1
    ) -> CompiledDecoder:
        """Spreads each batch over that many threads, or fewer if the process has fewer CPUs."""
        count = min(threads, usable_cpus())
        route_for = functools.partial(self._route_for, count=count)
        if isinstance(given, DecodingProblem):
            route = route_for(given)
        else:
            dem = given.copy()  # the user may change theirs, and a loop is read later
            route = self.route_for_dem(dem, count, lambda: route_for(DecodingProblem.from_dem(dem)))
            given = route.model.problem if route.is_unrolled else dem
        return self.compiled_class()(
            route,
            description=repr(self),
            route_for=route_for,
            recompile=functools.partial(self.compile, given, threads=threads),
            advice=self.advice_on_giving_up,
        )

    def route_for_dem(
        self, dem: stim.DetectorErrorModel, threads: int, unrolled: Callable[[], Route]
    ) -> Route:
        """A decoder that can keep a loop as a loop does so here."""
        return unrolled()

    def _route_for(self, problem: DecodingProblem, count: int) -> Route:
        model = fold(problem)
        for reduction in reductions(model, self.gauge_merging, keeps_edges=self.keeps_edges):
            try:
                return Route(reduction, on_threads(self.build_solvers(reduction.model, count)))
            except SinterkitError:
                # Errors that split into edges may no longer do so. The model as given decides.
                if reduction.model is model:
                    raise
        raise AssertionError("The last reduction is the model itself.")

    def compiled_class(self) -> type[CompiledDecoder]:
        """A decoder whose compiled form has more methods names its subclass here."""
        return CompiledDecoder

    def build_solvers(self, model: FoldedModel, count: int) -> Sequence[Solver]:
        """One for each thread. They may share whatever decoding only reads."""
        return [self.build_solver(model) for _ in range(count)]

    @abc.abstractmethod
    def build_solver(self, model: FoldedModel) -> Solver:
        """Imports any heavy library, and builds what is fixed for the model.

        One method also calls this to use another, as in `Tesseract().build_solver(model)`.
        """
