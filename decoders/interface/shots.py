"""Checks the batches of shots that users pass in."""

from collections.abc import Callable, Sequence

import numpy as np
import numpy.typing as npt

from ..arrays import Bools, Packed, pack
from ..exceptions import SinterkitError

_IF_PACKED = "call decode_shots_bit_packed"


def pack_checked(
    detection_events: npt.ArrayLike, num_detectors: int, *, if_packed: str = _IF_PACKED
) -> Packed:
    """Packs an array of (shots, detectors), bool or 0/1."""

    def check_shape(shape: Sequence[int]) -> None:
        if len(shape) == 2 and shape[1] == num_detectors:
            return
        if len(shape) == 1:
            remedy = "For a single shot, pass [shot]."
        elif len(shape) == 2 and shape[1] == _num_bytes(num_detectors):
            remedy = f"For bit-packed shots, {if_packed}."
        else:
            remedy = "Sample the circuit that the model came from, with separate_observables=True."
        raise SinterkitError(
            f"Detection events must have shape (shots, {num_detectors}), not {shape}. {remedy}"
        )

    return pack(as_bits(detection_events, check_shape, if_packed))


def as_bits(
    detection_events: npt.ArrayLike,
    check_shape: Callable[[Sequence[int]], None],
    if_packed: str = _IF_PACKED,
) -> Bools:
    try:
        events = np.asarray(detection_events)
    except ValueError:
        raise SinterkitError(
            "The shots differ in length. Give each the same number of detection events."
        ) from None
    if events.dtype.kind not in "biuf":
        raise TypeError(
            f"Detection events must be a dense array of bool or 0/1, not "
            f"{type(detection_events).__name__} of {events.dtype}."
        )
    check_shape(events.shape)
    if events.dtype == np.bool_:
        return events
    fired: Bools = events == 1
    if (wrong := ~fired & (events != 0)).any():
        raise SinterkitError(
            f"Detection events must be 0 or 1, but one is {events[wrong][0]}. "
            f"For bit-packed shots, {if_packed}."
        )
    return fired


def check_packed(
    data: object, num_detectors: int, *, if_unpacked: str = "pass unpacked shots to decode"
) -> Packed:
    """Checks an array of (shots, bytes), and makes it contiguous."""
    if not isinstance(data, np.ndarray) or data.dtype != np.uint8:
        found = f"an array of {data.dtype}" if isinstance(data, np.ndarray) else type(data).__name__
        raise TypeError(
            f"Bit-packed detection events must be a NumPy array of uint8, not {found}. "
            f"Sample with bit_packed=True, or {if_unpacked}."
        )
    if data.ndim != 2 or data.shape[1] != _num_bytes(num_detectors):
        raise SinterkitError(
            f"Bit-packed detection events for {num_detectors} detectors must have shape "
            f"(shots, {_num_bytes(num_detectors)}), not {data.shape}. Sample with bit_packed=True "
            f"and separate_observables=True, or {if_unpacked}."
        )
    return np.ascontiguousarray(data)


def without_padding(packed: Packed, num_detectors: int) -> Packed:
    """The same array if the bits past the last detector are zero, else a copy in which they are."""
    used_bits = num_detectors % 8
    if not used_bits or not np.count_nonzero(packed[:, -1] >> used_bits):
        return packed
    cleared = packed.copy()
    cleared[:, -1] &= (1 << used_bits) - 1
    return cleared


def _num_bytes(num_bits: int) -> int:
    return (num_bits + 7) // 8
