"""Samples errors, decodes their shots, and judges each failure."""

import time
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

from .._core import moves as kernel
from ..arrays import Bools, Indices, Packed, Selection, unpack
from ..estimation.faults import FaultModel
from ..exceptions import SinterkitError
from ..interface.batch_size import BatchSize
from ..interface.compiled import CompiledDecoder
from ..interface.decoder import Decoder
from ..interface.result import Status
from ..problem.corrections import columns_of
from ..problem.decoding_problem import DecodingProblem
from ..problem.folding import FoldedModel, fold
from ..problem.reduction import reductions
from ..problem.symptoms import reachable_flips
from .alternatives import CLEARLY_HEAVIER, Alternatives, logical_excess
from .report import AuditReport

_SECONDS_PER_BATCH = 0.25
_MOST_BYTES_PER_BATCH = 1 << 26
_REMEDY = "Audit one of ours that does, such as 'cascade', and compare the two on the same shots"


def auditable(decoder: object, name: str) -> Decoder:
    if not isinstance(decoder, Decoder):
        raise SinterkitError(
            f"{name} is not one of sinterkit's decoders, so it reports no corrections to audit. "
            f"{_REMEDY} with `sinterkit compare`."
        )
    if not decoder.reports_corrections:
        raise SinterkitError(
            f"{name} sums over corrections, so it reports none to audit. "
            f"{_REMEDY} with `sinterkit compare`."
        )
    return decoder


class Auditor:
    """For one model. Decoders that are audited with the same seed get the same shots."""

    def __init__(self, problem: DecodingProblem) -> None:
        self.faults = FaultModel(problem)
        if not reachable_flips(self.faults.check_matrix, self.faults.observable_matrix):
            raise SinterkitError(
                "No set of this model's errors flips an observable unseen, so there are no "
                "failures to audit. Check that it has noise and an observable."
            )

    def reports(
        self, decoder: Decoder, *, max_failures: int, deadline: float, seed: int
    ) -> Iterator[AuditReport]:
        """The totals so far, after each failure and each batch."""
        problem = self.faults.problem
        compiled = decoder.compile(problem)
        num_detectors, num_observables = (
            compiled.model.num_detectors,
            compiled.model.num_observables,
        )
        report = AuditReport(
            shots=0,
            failures=0,
            avoidable=0,
            gave_up=0,
            detection_events=np.zeros((0, num_detectors), dtype=np.bool_),
            observables=np.zeros((0, num_observables), dtype=np.bool_),
            decoding_seconds=0.0,
        )
        yield report
        moves = kernel.Moves(self.faults.kernel, self.faults.weights, seed)
        most = max(_MOST_BYTES_PER_BATCH // (num_detectors + num_observables), 1)
        size = BatchSize(seconds=_SECONDS_PER_BATCH, most=most)
        while time.monotonic() < deadline:
            faults = Selection(*moves.sample(size.shots))
            events, actual = self.faults.detectors_of(faults), self.faults.observables_of(faults)
            began = time.perf_counter()
            predicted, status = compiled.predict_packed(events)
            seconds_per_shot = (time.perf_counter() - began) / len(events)
            size.learn(len(events), seconds_per_shot * len(events))
            gave_up, counted = status == Status.GAVE_UP, 0
            for shot in np.flatnonzero((predicted != actual).any(axis=1)).tolist():
                report = _with_shots(report, gave_up[counted : shot + 1], seconds_per_shot)
                report, counted = replace(report, failures=report.failures + 1), shot + 1
                if self.is_avoidable(compiled, faults.take(np.array([shot]))):
                    report = _with_avoidable(report, events[[shot]], actual[[shot]])
                yield report
                if report.failures == max_failures or time.monotonic() >= deadline:
                    return
            report = _with_shots(report, gave_up[counted:], seconds_per_shot)
            yield report

    def is_avoidable(self, compiled: CompiledDecoder, faults: Selection) -> bool:
        """For one set of faults on which that decoder fails."""
        decoded = compiled.decode_packed(self.faults.detectors_of(faults))
        assert decoded.errors is not None
        truth = columns_of(compiled.model, self.faults.errors_of(faults))[0].members
        alternatives = self._alternatives.of(truth)
        if np.isnan(decoded.weight[0]):
            return self._is_lightest_right(truth, alternatives)
        correction = columns_of(compiled.model, decoded.errors)[0].members
        return any(
            logical_excess(self._model, correction, other) > CLEARLY_HEAVIER
            for other in alternatives
        )

    def _is_lightest_right(self, truth: Indices, alternatives: list[Indices]) -> bool:
        """A decoder that gave up has no correction to weigh. Could a search have done better?"""
        known = Selection.of_lists([truth, *alternatives])
        flips = known.xor_of(self._model.observable_matrix)
        return bool((flips[known.sum_of(self._model.weights).argmin()] == flips[0]).all())

    @cached_property
    def _model(self) -> FoldedModel:
        """On sparse detectors, a difference falls into the most pieces."""
        return next(reductions(fold(self.faults.problem), None)).model

    @cached_property
    def _alternatives(self) -> Alternatives:
        return Alternatives(self._model)


def _with_shots(report: AuditReport, gave_up: Bools, seconds_per_shot: float) -> AuditReport:
    return replace(
        report,
        shots=report.shots + len(gave_up),
        gave_up=report.gave_up + int(gave_up.sum()),
        decoding_seconds=report.decoding_seconds + seconds_per_shot * len(gave_up),
    )


def _with_avoidable(report: AuditReport, events: Packed, actual: Packed) -> AuditReport:
    def stacked(rows: Bools, more: Packed) -> Bools:
        return np.vstack([rows, unpack(more, rows.shape[1])])

    return replace(
        report,
        avoidable=report.avoidable + 1,
        detection_events=stacked(report.detection_events, events),
        observables=stacked(report.observables, actual),
    )
