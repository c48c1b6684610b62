"""Asks a decoder whether sets of faults make it fail."""

import contextlib
import math
import time
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import sinter
import stim

from ..any_decoder import compile_any, is_refusal
from ..arrays import Bools, Integers, Packed, Selection, pack
from ..confidence.gap_counts import is_sure
from ..deadline import OutOfTime
from ..exceptions import SinterkitError
from ..interface.batch_size import BatchSize
from ..interface.compiled import CompiledDecoder
from ..interface.decoder import Decoder
from ..interface.predictions import checked_predictions
from ..methods.correlated_matching.decoder import CorrelatedMatching
from .faults import FaultModel

_BITS_PER_BATCH = 1 << 24


class Judged(NamedTuple):
    """Sets of faults with the decoder's corrections, which are empty if it reports none."""

    faults: Selection
    corrections: Selection

    def take(self, rows: Integers) -> "Judged":
        return Judged(self.faults.take(rows), self.corrections.take(rows))

    @staticmethod
    def stacked(parts: "list[Judged]") -> "Judged":
        none = Selection.of_lists([])
        return Judged(*(Selection.stacked(each) for each in zip((none, none), *parts, strict=True)))


class Judge:
    """A shot *fails* if post-selection keeps it and the decoder gets it wrong."""

    def __init__(
        self,
        decoder: sinter.Decoder,
        dem: stim.DetectorErrorModel,
        model: FaultModel,
        least_gap: float | None = None,
    ) -> None:
        self.model, self._decoder, self.least_gap = model, decoder, least_gap
        self.deadline, self.shots = math.inf, 0
        most = 1 + _BITS_PER_BATCH // (model.check_matrix.shape[0] + 256)
        self._batch = BatchSize(seconds=0.5, most=most)
        self._correcting: CompiledDecoder | None = None
        if not isinstance(decoder, Decoder):
            with self._refusals_explained():
                self._predict = compile_any(decoder, dem)
            return
        compiled = self._compiled = decoder.compile(model.problem)
        quiet_shot = model.detectors_of(Selection.of_lists([[]]))
        # Matching takes several times as long to name the errors as to predict.
        is_slow = isinstance(decoder, CorrelatedMatching)
        if not is_slow and compiled.decode_packed(quiet_shot).errors is not None:
            self._correcting = compiled

    @property
    def sees_corrections(self) -> bool:
        return self._correcting is not None

    @property
    def thrift(self) -> int:
        """Without corrections, it takes more moves, but shots are cheaper."""
        return 1 if self.sees_corrections else 8

    def check_the_time(self) -> None:
        if time.monotonic() > self.deadline:
            raise OutOfTime

    def failures(self, faults: Selection, *, are_rare: bool = False) -> tuple[Integers, Judged]:
        """The rows of the sets that fail, and those sets.

        Where failures `are_rare`, it is faster to find them first, and then their corrections.
        """
        failed, found, end = [np.zeros(0, dtype=np.int64)], [], 0
        while end < faults.size:
            self.check_the_time()
            rows = np.arange(end, end := min(end + self._batch.shots, faults.size))
            with self._batch.timing(len(rows)):
                batch = faults.take(rows)
                wrong, corrections = self._decode(batch, are_rare)
            failed.append(rows[wrong])
            found.append(Judged(batch.take(wrong), corrections))
        return np.concatenate(failed), Judged.stacked(found)

    def kept(self, faults: Selection) -> Integers:
        """The rows of the sets that post-selection keeps."""
        detectors = self.model.detectors_of(faults)
        rows = np.flatnonzero(self.model.is_kept(detectors))
        return rows if self.least_gap is None else rows[self._predicted(detectors[rows])[1]]

    def _decode(self, faults: Selection, are_rare: bool) -> tuple[Integers, Selection]:
        detectors, flips = self.model.detectors_of(faults), self.model.observables_of(faults)
        rows = np.flatnonzero(self.model.is_kept(detectors))
        self.shots += len(rows)
        if len(rows) and (are_rare or self._correcting is None):
            predicted, is_kept = self._predicted(detectors[rows])
            rows = rows[(predicted != flips[rows]).any(axis=1) & is_kept]
        if self._correcting is None or not len(rows):
            return rows, Selection(np.zeros(len(rows) + 1, np.int64), np.zeros(0, np.int32))
        decoded = self._correcting.decode_packed(detectors[rows])
        assert decoded.errors is not None
        is_kept = is_sure(decoded.gap, decoded.status, self.least_gap)
        wrong = np.flatnonzero((pack(decoded.observables) != flips[rows]).any(axis=1) & is_kept)
        return rows[wrong], self.model.faults_of(decoded.errors).take(wrong)

    def _predicted(self, shots: Packed) -> tuple[Packed, Bools]:
        """Also whether each has the least gap."""
        if isinstance(self._decoder, Decoder):
            found = self._compiled.predict_with_gaps(shots)
            return found.observables, is_sure(found.gap, found.status, self.least_gap)
        shape = len(shots), (self.model.observable_matrix.shape[0] + 7) // 8
        with self._refusals_explained():
            predicted, is_discarded = checked_predictions(self._predict(shots), shape)
        if is_discarded.any():
            raise SinterkitError(
                "The decoder discards shots, and the rate among the shots that it keeps cannot be "
                "estimated this way. Use a decoder that answers every shot, or sample directly."
            )
        return predicted, ~is_discarded

    @contextlib.contextmanager
    def _refusals_explained(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            if isinstance(error, SinterkitError) or not is_refusal(self._decoder, error):
                raise
            raise SinterkitError(
                f"The decoder {type(self._decoder).__name__} does not take this model: "
                f"{' '.join(str(error).split()) or type(error).__name__} "
                "Use cascade, which takes any."
            ) from error
