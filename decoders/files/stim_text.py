"""Loads a user's circuit or error model."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

import stim

from ..exceptions import SinterkitError
from .text import read_text

_COMMENTS = re.compile(r"\[[^\]\n]*\]|(#.*)")  # within a tag, # is plain text


def read_circuit(path: Path) -> stim.Circuit:
    circuit = _parsed(path, stim.Circuit, "a Stim circuit")
    _check_feedback(path, circuit, measured=0)
    return circuit


def read_error_model(path: Path) -> stim.DetectorErrorModel:
    return _parsed(path, stim.DetectorErrorModel, "a detector error model")


def read_circuit_or_model(path: Path) -> stim.Circuit | stim.DetectorErrorModel:
    return read_error_model(path) if path.suffix.lower() == ".dem" else read_circuit(path)


def _parsed(path: Path, parse: Callable[[str], Any], kind: str) -> Any:
    text = read_text(path, _COMMENTS)
    try:
        # Stim's parser does not stop at the end of the text inside an unclosed tag.
        return parse(text + "\n")
    except (ValueError, IndexError) as error:
        raise SinterkitError(f"{path} is not {kind}: {error}") from None


def _check_feedback(path: Path, circuit: stim.Circuit, *, measured: int) -> None:
    """Stim derives a model from a gate whose control was never measured, but cannot sample it."""
    for operation in circuit:
        if isinstance(operation, stim.CircuitRepeatBlock):
            _check_feedback(path, operation.body_copy(), measured=measured)
        elif stim.gate_data(operation.name).is_unitary and "rec[" in (text := str(operation)):
            for target in operation.targets_copy():
                if target.is_measurement_record_target and measured + target.value < 0:
                    raise SinterkitError(
                        f"In {path}, `{text[:60]}` refers to rec[{target.value}], but only "
                        f"{measured} measurements come before it. Correct or move that gate."
                    )
        measured += operation.num_measurements
