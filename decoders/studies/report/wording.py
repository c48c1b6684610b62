"""How figures word a point's metadata. What is not our own is shown as the user wrote it."""

from collections.abc import Iterable

_FAMILIES = {
    "surface_code": "Surface code",
    "color_code": "Colour code",
    "transversal_cnot": "Transversal CNOT",
    "bivariate_bicycle": "Bivariate bicycle codes",
    "surface_code_capacity": "Surface code, code capacity",
    "color_code_capacity": "Colour code, code capacity",
    "bivariate_bicycle_capacity": "Bivariate bicycle codes, code capacity",
}
_PHRASES = {
    ("noise", "si1000"): "SI1000 noise",
    ("noise", "uniform"): "uniform noise",
    ("noise", "bit_flip"): "bit flips",
    ("noise", "depolarizing"): "depolarizing noise",
    ("b", "X"): "X basis",
    ("b", "Z"): "Z basis",
    ("detectors", "basis"): "detectors of one basis",
    ("gates", "cx"): "CX gates",
    ("gates", "cz"): "CZ gates",
}


def family_title(family: str) -> str:
    return _FAMILIES.get(family, family)


def spell(labels: Iterable[tuple[str, str]]) -> str:
    """Phrases come before numbers."""
    ordered = sorted(labels, key=lambda label: label not in _PHRASES)
    return ", ".join(_PHRASES.get((key, value), f"{key} = {value}") for key, value in ordered)
