"""Pairs a study's circuits with its decoders, and finds the pairs that cannot run."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import sinter

from ...any_decoder import compile_any, is_refusal
from ...confidence.gap_sampler import GapSampler
from ...problem.error_model import named_error_model
from ..config.study import Budget, RareBudget, Study
from ..config.study_circuit import observables_of
from ..stats_file import Totals


@dataclass(frozen=True)
class Job:
    circuit_name: str
    task: sinter.Task
    decoder: sinter.Decoder
    budget: Budget
    rare_budget: RareBudget | None = None
    counts_gaps: bool = False
    least_gap: float | None = None
    """In nats. A shot with a smaller gap is discarded."""
    observables: tuple[int, ...] = ()

    @property
    def recorded(self) -> sinter.Decoder | GapSampler:
        """What plain sinter would be given for the same counts."""
        return GapSampler(self.decoder) if self.counts_gaps else self.decoder

    def fraction_done(self, totals: Totals) -> float:
        stats = totals.get(self.task.strong_id())
        return 0.0 if stats is None else self.budget.fraction_used(stats)


class Skip(NamedTuple):
    strong_id: str
    reason: str


class Refusal(Exception):
    """The decoder cannot take the circuit. The text is its reason."""


def jobs_of(study: Study, progress: Callable[[str], None]) -> list[Job]:
    jobs = []
    for number, (name, entry) in enumerate(study.circuits.items(), start=1):
        progress(f"Deriving error model {number} of {len(study.circuits)}")
        dem, observables = named_error_model(entry.circuit, name), observables_of(entry.circuit)
        mask = entry.postselection_mask
        for decoder_name, budget in study.budgets[name].items():
            task = sinter.Task(
                circuit=entry.circuit,
                detector_error_model=dem,
                decoder=decoder_name,
                postselection_mask=np.frombuffer(mask, np.uint8) if mask else None,
                json_metadata=entry.metadata,
            )
            decoder, counts_gaps, least_gap = study.decoders[decoder_name]
            rare = study.rare_budgets.get((name, decoder_name))
            jobs.append(Job(name, task, decoder, budget, rare, counts_gaps, least_gap, observables))
    return jobs


def refusal(job: Job) -> str | None:
    """Why the decoder cannot take the circuit, found by trying it on a shot without errors."""
    dem = job.task.detector_error_model
    try:
        quiet_shot = np.zeros((1, (dem.num_detectors + 7) // 8), dtype=np.uint8)
        compile_any(job.decoder, dem)(quiet_shot)
    except Exception as error:
        if not is_refusal(job.decoder, error):
            raise
        return " ".join(str(error).split()) or type(error).__name__
    return None
