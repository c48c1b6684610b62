"""Describes circuits as plain data, and builds them from that."""

import os
from pathlib import Path
from typing import Any

import stim
from zoo.circuits import with_heralded_erasure

from sinterkit import circuits

Source = dict[str, Any]

SURFACE, COLOUR, CNOT = "surface_code", "color_code", "transversal_cnot"
BICYCLE, CAPACITY = "bivariate_bicycle", "_capacity"

_TITLES = {SURFACE: "Surface", COLOUR: "Colour", CNOT: "Transversal CNOT", BICYCLE: "Bicycle"}
_BICYCLE_DISTANCES = {72: 6, 90: 10, 108: 10, 144: 12}
_CLONES = "SINTERKIT_CLONES"


def ours(family: str, size: int, p: float, noise: str = "si1000", **more: Any) -> Source:
    """The size is a distance, or a bicycle code's length. A memory has d rounds by default."""
    is_bicycle = family.startswith(BICYCLE)
    source: Source = {"family": family, "code" if is_bicycle else "distance": size}
    if not family.endswith(CAPACITY):
        source["rounds"] = _BICYCLE_DISTANCES[size] if is_bicycle else size
    return source | {"noise": noise, "p": p} | more


def gross(p: float, detectors: str = "basis") -> Source:
    """The gross code under uniform noise, on which others have published rates."""
    return ours(BICYCLE, 144, p, "uniform", detectors=detectors)


def stims(task: str, distance: int, p: float, **more: Any) -> Source:
    """From `stim.Circuit.generated`, with d rounds and all four noise parameters at p."""
    return {"task": task, "distance": distance, "p": p} | more


def phenomenological(distance: int, p: float) -> Source:
    """A surface code of d rounds, in which data bits and measurements flip equally often."""
    return {"flips": "data and measurements", "distance": distance, "p": p}


def tesseracts(family: str, d: int, p: float) -> Source:
    """A circuit of the Tesseract paper."""
    folder, name = {
        SURFACE: ("surfacecodes", f"surface_code_X,q={2 * d * d - 1},gates=cz"),
        COLOUR: ("colorcodes", f"superdense_color_code_X,q={(3 * d * d - 1) // 2},gates=cz"),
        CNOT: (
            "surface_code_trans_cx_circuits",
            f"surface_code_trans_cx_X,q={4 * d * d - 2},gates=cz",
        ),
        BICYCLE: (
            "bivariatebicyclecodes",
            "bivariate_bicycle_X,nkd=[[72,12,6]],q=144,iscolored=True,"
            "A_poly=x^3+y+y^2,B_poly=y^3+x+x^2",
        ),
    }[family]
    file = f"testdata/{folder}/r={d},d={d},p={p},noise=si1000,c={name}.stim"
    where = {"repository": "quantumlib/tesseract-decoder", "commit": "6a260b0", "file": file}
    return {"family": family, "distance": d, "p": p} | where


def cultivation(distance: int) -> Source:
    """Gidney, Shutty and Jones's unitary injection and cultivation, at p=0.001."""
    where = {"repository": "Strilanc/magic-state-cultivation", "commit": "871e68f"}
    return {"distance": distance, "file": f"d={distance},p=0.001.stim"} | where


def title(source: Source) -> str:
    family = _TITLES[source["family"].removesuffix(CAPACITY)]
    if source.get("detectors") == "basis" and source.get("code") == 144:
        return "Gross code, one basis"
    return f"{family} d={source.get('distance') or _BICYCLE_DISTANCES[source['code']]}"


def build(source: Source) -> stim.Circuit:
    if "repository" in source:
        return _read_public(source)
    if "task" in source:
        return _generate_with_stim(**source)
    if "flips" in source:
        return stim.Circuit.generated(
            "surface_code:rotated_memory_z",
            distance=source["distance"],
            rounds=source["distance"],
            before_round_data_depolarization=1.5 * source["p"],  # two thirds of it flip the bit
            before_measure_flip_probability=source["p"],
        )
    arguments = dict(source)
    noise = getattr(circuits, arguments.pop("noise"))(arguments.pop("p"))
    return getattr(circuits, arguments.pop("family"))(noise=noise, **arguments)


def public_folder(variable: str, name: str) -> Path:
    """Of data that is not ours to ship."""
    if not (folder := Path(os.environ.get(variable, "."), name)).is_dir():
        raise FileNotFoundError(f"There is no {folder}. Set {variable}: see docs/benchmarks.md.")
    return folder


def _read_public(source: Source) -> stim.Circuit:
    path = Path(os.environ.get(_CLONES, "."), source["repository"], source["file"])
    if not path.exists():
        raise FileNotFoundError(
            f"There is no {path}. Clone {source['repository']} at {source['commit']} into "
            f"FOLDER/{source['repository']}, and set {_CLONES} to FOLDER."
        )
    return stim.Circuit.from_file(path)


def _generate_with_stim(task: str, distance: int, p: float, erasure: float = 0) -> stim.Circuit:
    circuit = stim.Circuit.generated(
        task,
        distance=distance,
        rounds=distance,
        after_clifford_depolarization=p,
        after_reset_flip_probability=p,
        before_measure_flip_probability=p,
        before_round_data_depolarization=p,
    )
    return with_heralded_erasure(circuit, erasure) if erasure else circuit
