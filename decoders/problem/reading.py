"""Reads a detector error model into arrays, one entry for each error as it is listed.

Stim unrolls the loops and prints the result, with every digit of each probability. Scanning that
text with NumPy is many times faster than a Python call for each target.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import stim

from ..arrays import BinaryMatrix, Floats, Indices, Integers, binary_matrix, column_of_each_entry
from .limits import check_size

# Without tags these occur only at the start of a line, and an anchor would slow the scan.
_ERROR = re.compile(rb"error\(([^)]*)\)(.*)")
_DETECTOR = re.compile(rb"detector\(([^)]*)\) D(\d+)")
_END_OF_ERROR = b";"
_MARKS_TO_NUMBERS = bytes.maketrans(b"DL^;", b"  00")
_INSTRUCTIONS_PER_PIECE = 1 << 15
_COORDINATES_KEPT = 16


@dataclass(frozen=True)
class ListedErrors:
    """The errors of `dem.flattened()`. Symptoms are the detectors, then the observables."""

    num_detectors: int
    probabilities: Floats
    parts: BinaryMatrix
    """Symptoms by parts, a part being what stands between `^` separators."""
    error_of_part: Indices
    coordinates: Floats
    """Detectors by dimensions, zero where none is given."""

    def symptoms(self) -> BinaryMatrix:
        """Symptoms by errors: the XOR of each error's parts."""
        errors = self.error_of_part[column_of_each_entry(self.parts)]
        shape = (self.parts.shape[0], len(self.probabilities))
        return binary_matrix(self.parts.indices, errors, shape)


def checked_dem(dem: object) -> stim.DetectorErrorModel:
    if not isinstance(dem, stim.DetectorErrorModel):
        raise TypeError(
            f"Expected a stim.DetectorErrorModel, got {type(dem).__name__}. Make one with "
            "circuit.detector_error_model() or stim.DetectorErrorModel(text)."
        )
    return dem


def read_dem(dem: stim.DetectorErrorModel) -> ListedErrors:
    num_detectors = checked_dem(dem).num_detectors
    probabilities, marks, numbers = [np.zeros(0)], [np.zeros(0, np.uint8)], [np.zeros(0, np.int32)]
    declared: list[tuple[bytes, bytes]] = []
    for text in _unrolled_text(dem):
        declared += _DETECTOR.findall(text)
        fields = _ERROR.split(text)  # for each error: what precedes it, its probability and targets
        if len(fields) > 1:
            values = {digits: float(digits) for digits in set(fields[1::3])}  # few are distinct
            probabilities.append(np.array([values[digits] for digits in fields[1::3]]))
            targets = (b" " + _END_OF_ERROR).join([*fields[2::3], b""])
            marks.append(np.frombuffer(targets.translate(None, b" 0123456789"), dtype=np.uint8))
            numbers.append(np.fromstring(targets.translate(_MARKS_TO_NUMBERS), np.int32, sep=" "))
    parts, error_of_part = _parts(
        np.concatenate(marks), np.concatenate(numbers), num_detectors, dem.num_observables
    )
    return ListedErrors(
        num_detectors=num_detectors,
        probabilities=np.concatenate(probabilities),
        parts=parts,
        error_of_part=error_of_part,
        coordinates=_coordinates(declared, num_detectors),
    )


def _unrolled_text(dem: stim.DetectorErrorModel) -> Iterator[bytes]:
    """In pieces of whole lines, so that scanning takes little memory."""
    untagged = dem.without_tags()
    text = str(untagged)
    check_size(dem, text)
    if "repeat" not in text and "shift_detectors" not in text:
        start = 0
        while start < len(text):
            end = text.find("\n", start + 64 * _INSTRUCTIONS_PER_PIECE) + 1 or len(text)
            yield text[start:end].encode()
            start = end
        return
    flat = untagged.flattened()
    for start in range(0, len(flat), _INSTRUCTIONS_PER_PIECE):
        yield str(flat[start : start + _INSTRUCTIONS_PER_PIECE]).encode()


def _parts(
    marks: Integers, numbers: Integers, num_detectors: int, num_observables: int
) -> tuple[BinaryMatrix, Indices]:
    """`marks` has the first character of each target or separator, and `numbers` its index."""
    ends_error = marks == ord(_END_OF_ERROR)
    ends_part = ends_error | (marks == ord("^"))
    is_last_part = ends_error[ends_part]
    error_of_part = np.cumsum(is_last_part, dtype=np.int32) - is_last_part
    numbers[marks == ord("L")] += num_detectors
    part_of_target = np.cumsum(ends_part, dtype=np.int32)[~ends_part]
    shape = (num_detectors + num_observables, len(error_of_part))
    return binary_matrix(numbers[~ends_part], part_of_target, shape), error_of_part


def _coordinates(declared: list[tuple[bytes, bytes]], num_detectors: int) -> Floats:
    values = {int(index): text.split(b",")[:_COORDINATES_KEPT] for text, index in declared}
    coordinates = np.zeros((num_detectors, max(map(len, values.values()), default=0)))
    for detector, texts in values.items():
        coordinates[detector, : len(texts)] = [float(text) for text in texts]
    return coordinates
