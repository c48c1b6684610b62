"""Writes a study's circuits as files that `sinter collect --metadata_func auto` understands."""

from collections.abc import Callable
from pathlib import Path

from ...exceptions import SinterkitError
from ...files.output import make_folder, write_whole, writing
from ...files.stim_text import read_circuit
from .study import Study


def export_circuits(study: Study, folder: Path, note: Callable[[str], None]) -> list[Path]:
    circuits = {folder / f"{name}.stim": entry.circuit for name, entry in study.circuits.items()}
    with writing(folder):
        present = {path for path in circuits if path.exists()}
    for path in sorted(present):
        if read_circuit(path) != circuits[path]:
            raise SinterkitError(
                f"{path} holds a different circuit. Move it, or choose another folder with --out."
            )
    make_folder(folder)
    for path, circuit in circuits.items():
        if path not in present:
            write_whole(path, f"{circuit}\n".encode())
    if any(entry.postselection_mask for entry in study.circuits.values()):
        note(
            "A file cannot hold its post-selection. Give sinter --postselected_detectors_predicate."
        )
    if others := set(folder.glob("*.stim")) - set(circuits):
        note(f"{folder} also holds .stim files that are not of this study: {len(others)}.")
    return list(circuits)
