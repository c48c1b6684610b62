"""The spelling of the metadata that names a circuit in file names and statistics."""

from collections.abc import Mapping
from typing import Any

LOGICAL_QUBITS = "logical_qubits"
"""The key that says how many there are, where that is not the number of observables."""


def with_plain_case(metadata: Mapping[str, Any]) -> dict[str, Any]:
    """Keys, and the names of families, noise models and bases, in the case that we write."""
    plain = {}
    for spelling, value in metadata.items():
        key = spelling.strip().lower()
        if key != spelling and key in metadata:  # as in K=1024,k=1: two different things
            key = spelling
        if isinstance(value, str) and key in ("c", "noise", "gates", "b"):
            value = value.upper() if key == "b" else value.lower()
        plain[key] = value
    return plain
