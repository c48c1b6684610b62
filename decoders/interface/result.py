"""What a compiled decoder returns for a batch of shots."""

import enum
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import numpy.typing as npt
import scipy.sparse

from ..arrays import Bools, Floats, Integers, ShotMatrix


class Status(enum.IntEnum):
    """How a shot ended."""

    SOLVED = 0
    """The decoder stands behind its answer."""
    GAVE_UP = 1
    """A work limit ran out first. The prediction is the decoder's best guess."""
    IMPOSSIBLE = 2
    """No set of errors fires these detectors. The prediction is all zeros."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Decoded:
    """The answers for a batch. Each field has one row or entry per shot."""

    observables: Bools
    """The predicted flips, (shots, observables)."""
    status: npt.NDArray[np.uint8]
    """Values of `Status`: compare as in `result.status == Status.SOLVED`."""
    errors: ShotMatrix | None
    """The correction, (shots, dem.num_errors), its errors numbered as in `dem.flattened()`.

    For a problem from matrices, they are numbered as the columns that were given. Identical errors
    are reported as their likeliest member. A row is empty where no correction was found. `None`
    for a decoder that sums over corrections.
    """
    weight: Floats
    """The sum of ln((1 - p) / p) over the correction's merged errors; NaN without a correction."""
    gap: Floats
    """ln of the odds of the chosen class against its rivals; NaN if there is no estimate."""


def gathered(pieces: Sequence[tuple[Integers, Decoded]]) -> Decoded:
    """Joins the answers for numbered shots. A later answer for a shot replaces an earlier one."""
    shots = np.concatenate([numbers for numbers, _ in pieces])
    rows = len(shots) - 1 - np.unique(shots[::-1], return_index=True)[1]
    fields = {
        name: np.concatenate([getattr(decoded, name) for _, decoded in pieces])[rows]
        for name in ("observables", "status", "weight", "gap")
    }
    errors = [decoded.errors for _, decoded in pieces if decoded.errors is not None]
    stacked = ShotMatrix(scipy.sparse.vstack(errors, format="csr"))[rows] if errors else None
    return Decoded(errors=stacked, **fields)
