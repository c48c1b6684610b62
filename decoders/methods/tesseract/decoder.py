"""Tesseract's settings, and the trials that they stand for."""

import functools
from dataclasses import dataclass

import numpy as np

from ..._core import astar
from ...arrays import Indices
from ...exceptions import SinterkitError
from ...interface.decoder import TOO_WIDE_ADVICE, Decoder
from ...interface.one_by_one import OneByOne
from ...interface.settings import setting
from ...problem.folding import FoldedModel
from .orders import OrderMethod, detector_orders
from .solver import SearchSolver

_OPERATIONS_PER_PUSH = 1000
_FEW_DETECTORS = 32  # the heuristic of so few is cheap, even if all of it changes


@dataclass(frozen=True, kw_only=True)
class Tesseract(Decoder):
    """Searches for the likeliest set of errors. Accurate on any code.

    The method is that of Aghababaie Beni, Higgott and Shutty, arXiv:2503.10988, and the defaults
    are their long beam.

    Examples:
        >>> import stim
        >>> dem = stim.DetectorErrorModel("error(0.1) D0 D1 D2 L0\\nerror(0.2) D0")
        >>> compiled = Tesseract(beam=8).compile_decoder_for_dem(dem=dem)
        >>> compiled.decode([[0, 1, 1], [1, 0, 0]]).observables.tolist()
        [[True], [False]]
    """

    gauge_merging = "likeliest"
    advice_on_giving_up = TOO_WIDE_ADVICE

    beam: int = setting(20, "Drop a node with this many more lit detectors than the fewest seen.")
    beam_climbing: bool = setting(True, "Try narrower beams first, and keep the lightest answer.")
    orders: int = setting(21, "How many detector orders to try.", minimum=1, maximum=1000)
    order_method: OrderMethod = setting("index", "How the detector orders are made.")
    no_revisit: bool = setting(True, "Expand a set of lit detectors only once in a trial.")
    queue_limit: int = setting(
        1_000_000, "End a trial after this many pushes.", minimum=1, maximum=1_000_000_000
    )
    detector_penalty: float = setting(0.0, "A cost for each lit detector.", maximum=1_000_000)
    exact: bool = setting(False, "Search without a beam, and solve a shot only with a proof.")
    seed: int = setting(0, "Seeds the random detector orders.")
    sparsify_base_degree: int = setting(
        0,
        "Keep the errors of at most this many detectors, and a few more. 0 keeps all.",
        maximum=100,
    )
    sparsify_reactivate_limit: int = setting(
        -1, "How many more errors a shot gets. -1 chooses by the model's size.", minimum=-1
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.exact and self.detector_penalty:
            raise SinterkitError(
                "Tesseract cannot prove an answer with a detector_penalty. Leave out the penalty, "
                "or set exact to false."
            )
        if self.exact and self.sparsify_base_degree:
            raise SinterkitError(
                "Tesseract cannot prove an answer on a sparsified model. Set sparsify_base_degree "
                "to 0, or exact to false."
            )
        if self.sparsify_reactivate_limit >= 0 and not self.sparsify_base_degree:
            raise SinterkitError(
                "Tesseract's sparsify_reactivate_limit does nothing alone. Also set "
                "sparsify_base_degree: 2 for surface-like codes, or 3 for colour-like ones."
            )

    def build_solver(self, model: FoldedModel) -> SearchSolver:
        orders = detector_orders(model, self.order_method, self.orders, self.seed)
        return self._solver(orders, model)

    def _solver(self, orders: Indices, model: FoldedModel) -> SearchSolver:
        kernel = astar.Search(
            column_starts=model.check_matrix.indptr,
            column_detectors=model.check_matrix.indices,
            weights=model.weights,
            orders=orders,
            schedule=_schedule(self, len(orders)),
            climb=self.beam_climbing,
            queue_limit=self.queue_limit,
            operation_limit=_operation_limit(self, model),
            revisit=self.exact or not self.no_revisit,
            detector_penalty=self.detector_penalty,
            base_degree=self.sparsify_base_degree,
            added_columns=_added_columns(self, model),
        )
        one_by_one = OneByOne(model, functools.partial(self._solver, orders))
        return SearchSolver(kernel, one_by_one, needs_proof=self.exact)


def is_dense(model: FoldedModel) -> bool:
    """Whether most detectors share an error, so that each push changes all of the heuristic.

    In a circuit of more than a few dozen detectors, under half do.
    """
    degrees = np.diff(model.check_matrix.indptr).astype(np.float64)
    num_detectors = len(np.unique(model.check_matrix.indices))
    most_pairs = num_detectors**2 / 2
    if num_detectors <= _FEW_DETECTORS or degrees @ degrees <= most_pairs:
        return False
    entries = model.check_matrix.astype(np.float32)
    return bool((entries @ entries.T).nnz > most_pairs)


def _operation_limit(settings: Tesseract, model: FoldedModel) -> int:
    """About a second's worth with the default `queue_limit`, and more with a higher one."""
    pushes = max(settings.queue_limit, Tesseract.queue_limit)
    return _OPERATIONS_PER_PUSH * pushes if is_dense(model) else 0


def _added_columns(settings: Tesseract, model: FoldedModel) -> int:
    limit: float = settings.sparsify_reactivate_limit
    if limit < 0:
        limit = 4.5 ** (settings.sparsify_base_degree - 2) * model.num_detectors / 3
    return int(min(limit + 0.5, model.num_columns))


def _schedule(settings: Tesseract, num_orders: int) -> Indices:
    """The trials, as rows of (order, beam)."""
    if not settings.beam_climbing:
        trials = [(order, settings.beam) for order in range(num_orders)]
    elif num_orders <= 2:
        # In one order a beam seldom finds what a wider one misses, so the climb takes strides.
        beams = sorted({settings.beam >> halvings for halvings in range(32)} - {0, 1})
        trials = [(order, beam) for beam in beams or [settings.beam] for order in range(num_orders)]
    else:
        # Each order gets its own beam, and the last the widest.
        last = num_orders - 1
        trials = [(order, settings.beam * order // last) for order in range(num_orders)]
    if settings.exact:
        trials += [(order, astar.NO_BEAM) for order in range(num_orders)]
    return np.array(trials, dtype=np.int32)
