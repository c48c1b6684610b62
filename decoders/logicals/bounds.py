"""Closes in on a model's distance: proofs raise one bound, while a search lowers the other."""

import contextlib
import math
import time
from collections.abc import Iterator

import numpy as np

from .._core import clusters
from ..arrays import Integers, Selection
from ..deadline import OutOfTime
from ..problem.symptoms import class_keys, reachable_flips
from .columns import WeightedColumns
from .paths import graphlike_part, shortest_logical
from .search import LogicalSearch
from .sectors import Sector, sectors_of


class _Outdone(Exception):
    """The search has found an operator of the size that was being tried."""


class DistanceBounds:
    """`low` and `lightest` are true at every moment, so `tighten` may be interrupted anywhere."""

    def __init__(self, whole: Sector, random: np.random.Generator, deadline: float) -> None:
        self.low: float = 1
        self.lightest: Integers = np.zeros(0, np.int64)
        """The errors of the smallest operator found, if any was."""
        self._whole, self._random, self._deadline = whole, random, deadline
        self._searches: list[tuple[Sector, LogicalSearch]] = []
        self._seconds_owed, self._last_pause = 0.0, time.monotonic()

    @property
    def high(self) -> float:
        return len(self.lightest) or math.inf

    def tighten(self) -> Iterator[None]:
        """Until the bounds meet. It yields as `low` rises, and raises `OutOfTime` at the end."""
        parts = sectors_of(self._whole)
        sectors, lows = [sector for sector, _ in parts], []
        for sector in sectors:
            errors = shortest_logical(graphlike_part(sector), self._check_the_time)
            lows.append(math.inf if errors is None else len(errors))
            if errors is not None:
                self._offer(errors)
        self.low = min(lows, default=math.inf)
        if self.low < self.high:
            self._searches = [(sector, _search_of(sector)) for sector in sectors]
            self._search_once()
        if self.low < self.high == math.inf:
            self._search_the_whole()
            if not reachable_flips(self._whole.check_matrix, self._whole.observable_matrix):
                self.low = math.inf
        while self.low < self.high:
            yield
            place = lows.index(self.low)
            with contextlib.suppress(_Outdone):
                errors = self._logical_of_size(sectors[place], int(self.low))
                if errors is None:
                    lows[place] += 1
                elif not self._offer(errors):
                    # It fires a detector that the sector ignores, so the sector has had its say.
                    detectors = np.ones(self._whole.check_matrix.shape[0], bool)
                    sectors[place] = self._whole.restricted(detectors, parts[place][1])
                    self._search_the_whole()
            self.low = min(lows)

    def _logical_of_size(self, sector: Sector, size: int) -> Integers | None:
        keys = class_keys(sector.observable_matrix)
        kernel = clusters.Clusters(check_matrix=sector.check_matrix, class_keys=keys)
        self._check_the_time()
        columns = kernel.logical(size, self._search_for_as_long)
        return None if columns is None else sector.errors[columns]

    def _search_for_as_long(self) -> None:
        """As the proof has just taken."""
        self._check_the_time()
        began = time.monotonic()
        self._seconds_owed += began - self._last_pause
        while time.monotonic() - began < self._seconds_owed and self.high > self.low:
            self._search_once()
        self._last_pause = time.monotonic()
        self._seconds_owed -= self._last_pause - began
        if self.high <= self.low:
            raise _Outdone

    def _search_once(self) -> None:
        for sector, search in self._searches:
            self._check_the_time()
            found = search.find(self._random)
            for row in np.argsort(found.sizes):
                errors = sector.errors[found.of_shot(int(row))]
                if len(errors) >= self.high or self._offer(errors):
                    break

    def _search_the_whole(self) -> None:
        if all(sector is not self._whole for sector, _ in self._searches):
            self._searches.append((self._whole, _search_of(self._whole)))

    def _offer(self, errors: Integers) -> bool:
        """Whether they are a logical operator of the whole model."""
        whole, (listed, counts) = self._whole, np.unique(errors, return_counts=True)
        errors = listed[counts % 2 == 1]
        columns = Selection.of_lists([np.searchsorted(whole.errors, errors)])
        is_silent = not columns.xor_of(whole.check_matrix).any()
        is_logical = is_silent and bool(columns.xor_of(whole.observable_matrix).any())
        if is_logical and len(errors) < self.high:
            self.lightest = errors
        return is_logical

    def _check_the_time(self) -> None:
        if time.monotonic() > self._deadline:
            raise OutOfTime


def _search_of(sector: Sector) -> LogicalSearch:
    weights = np.ones(len(sector.errors))
    return LogicalSearch(WeightedColumns(sector.check_matrix, sector.observable_matrix, weights))
