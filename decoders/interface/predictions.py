"""Checks what another package's decoder returns."""

import numpy as np

from ..arrays import Bools, Packed
from ..exceptions import SinterkitError


def checked_predictions(
    answer: object, shape: tuple[int, ...], name: str = "The decoder"
) -> tuple[Packed, Bools]:
    """The predictions, and which shots it discards. sinter lets it mark those by one more byte."""
    given, (shots, width) = np.asarray(answer), shape
    if given.dtype != np.uint8 or given.shape not in [(shots, width), (shots, width + 1)]:
        raise SinterkitError(
            f"{name} returned {given.dtype} predictions of shape {given.shape}, but sinter's "
            f"interface asks for bit-packed uint8 of shape {(shots, width)}. Leave it out."
        )
    return given[:, :width], np.asarray(given[:, width:].any(axis=1))
