"""A code's gates, one for each check and each of its qubits, and valid ways to layer them."""

import itertools
from typing import NamedTuple

import numpy as np
import scipy.sparse

from ..._core import schedules
from ...arrays import Indices, Selection, ShotMatrix
from ...exceptions import SinterkitError
from ..check_matrices import CheckMatrices

_MOST_MEETINGS = 5_000_000


class Schedule(NamedTuple):
    """No X check has a gate in the first layer, and no Z check in the last."""

    layers: Indices
    """For each gate."""
    depth: int


class Gates:
    """They are numbered check by check, the X checks first."""

    def __init__(self, code: CheckMatrices) -> None:
        checks = ShotMatrix(scipy.sparse.vstack([code.matrix("X"), code.matrix("Z")]))
        checks.sort_indices()
        weights, degrees = np.diff(checks.indptr).astype(np.int64), np.bincount(checks.indices)
        if (meetings := weights @ weights + degrees @ degrees) > _MOST_MEETINGS:
            raise SinterkitError(
                f"The checks are too dense for a schedule: the squares of the weights of all rows "
                f"and columns add up to {meetings:,}, and the limit is {_MOST_MEETINGS:,}. Use "
                "lighter checks, or css_capacity."
            )
        self.count, self.num_x_checks = checks.nnz, len(code.x_checks)
        self.check_starts, self.qubit_of = checks.indptr, checks.indices
        self.check_of = np.repeat(np.arange(checks.shape[0]), weights)
        self.kernel = schedules.Tanner(checks, self.num_x_checks)
        self.least_depth = int(max(weights.max() + 1, degrees.max()))
        by_qubit = Selection(
            checks.tocsc().indptr.astype(np.int64),
            np.argsort(self.qubit_of, kind="stable").astype(np.int32),
        )
        links = by_qubit.take(self.qubit_of)
        self._links = links.keeping(links.members != links.shot_of_each_member())
        ends = self.check_of[np.stack([self._links.shot_of_each_member(), self._links.members])]
        first, second = ends.min(axis=0), ends.max(axis=0)
        is_mixed = (first < self.num_x_checks) & (second >= self.num_x_checks)
        self._pairs = np.full(len(first), -1, np.int32)
        pairs = (first * checks.shape[0] + second)[is_mixed]
        self._pairs[is_mixed] = np.unique(pairs, return_inverse=True)[1]

    def timetable(self, near: Schedule, depth: int) -> schedules.Timetable:
        """It starts from a schedule that is squeezed into that depth, or else left as it is."""
        span = near.depth - 1
        return schedules.Timetable(
            self.kernel,
            link_starts=self._links.starts.astype(np.int32),
            linked_gate=self._links.members,
            link_pair=self._pairs,
            wishes=(near.layers * min(depth - 1, span) + span // 2) // span,
            depth=depth,
        )

    def in_order(self, layers: Indices) -> Indices:
        """Check by check, as they run."""
        return np.lexsort((layers, self.check_of)).astype(np.int32)

    def one_basis_after_the_other(self) -> Schedule:
        """Layers that are always valid: each gate takes the first that is free, Z before X."""
        layers, earliest = np.zeros(self.count, np.int32), 0
        busy: set[tuple[str, int, int]] = set()
        is_x = self.check_of < self.num_x_checks
        for gates in (np.flatnonzero(~is_x), np.flatnonzero(is_x)):
            for gate in gates.tolist():
                users = [("check", int(self.check_of[gate])), ("qubit", int(self.qubit_of[gate]))]
                layers[gate] = layer = next(
                    layer
                    for layer in itertools.count(earliest)
                    if not any((*user, layer) in busy for user in users)
                )
                busy.update((*user, layer) for user in users)
            earliest = int(layers.max()) + 1
        return Schedule(layers, int((layers + ~is_x).max()) + 1)
