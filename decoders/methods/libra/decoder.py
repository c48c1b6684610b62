"""Libra's settings, and the ensemble and gate that they stand for."""

from dataclasses import dataclass

from ...interface.decoder import Decoder
from ...interface.settings import setting
from ...problem.folding import FoldedModel
from ..correlated_matching.decoder import CorrelatedMatching
from .ensembles import DecoderEnsemble, Ensemble, MatcherEnsemble, perturbations
from .gates import Gate, stages_of
from .solver import Form, LibraSolver


@dataclass(frozen=True, kw_only=True)
class Libra(Decoder):
    """Joins the best parts of many matchings. Near-optimal on surface codes, at little cost.

    The method is Jones's matching synthesis, arXiv:2408.12135. With another `member`, such as
    `Tesseract(beam=2, orders=1)` or `BpLsd()`, it takes any code.
    """

    gauge_merging = "sum"
    keeps_edges = True

    form: Form = setting(
        "synthesis",
        "Compare classes by the lightest synthesis, by summed odds, or by whole answers.",
    )
    ensemble_size: int = setting(60, "How many perturbed members there are.", maximum=10_000)
    narrow_spread: float = setting(
        2.0, "Half of the members scale probabilities by about this factor.", minimum=1, maximum=1e6
    )
    wide_spread: float = setting(4.0, "The same for the other half.", minimum=1, maximum=1e6)
    seed: int = setting(0, "Seeds the perturbations.")
    gate: Gate = setting("staged", "Which shots get the whole ensemble.")
    gap_db: float = setting(20.0, "The gap, in decibels, under which a shot is in doubt.")
    gate_size: int = setting(16, "Members that every shot gets, where the gate has no gap to use.")
    tree: bool = setting(False, "Join corrections as a binary tree, not one after another.")
    member: Decoder = setting(
        CorrelatedMatching(), "The ensemble's decoder. Write its settings as member.beam=2."
    )

    def build_solver(self, model: FoldedModel) -> LibraSolver:
        ensemble = self._ensemble(model)
        stages = stages_of(
            self.gate,
            gap_db=self.gap_db,
            gate_size=self.gate_size,
            size=self.ensemble_size,
            has_complement=ensemble.has_complement,
        )
        return LibraSolver(model, ensemble, stages, form=self.form, tree=self.tree)

    def _ensemble(self, model: FoldedModel) -> Ensemble:
        factors = perturbations(
            model.num_columns,
            size=self.ensemble_size,
            narrow_spread=self.narrow_spread,
            wide_spread=self.wide_spread,
            seed=self.seed,
        )
        if isinstance(self.member, CorrelatedMatching):
            # The other two gates are the paper's, and know only what matchers find.
            return MatcherEnsemble(model, factors, crosses=self.gate in ("staged", "open"))
        return DecoderEnsemble(model, factors, member=self.member)
