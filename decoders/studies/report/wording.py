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
    "css_code": "CSS codes",
    "css_code_capacity": "CSS codes, code capacity",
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
    ("postselect", "all"): "all detectors post-selected",
    ("postselect", "some"): "post-selected",
}


def family_title(family: str) -> str:
    return _FAMILIES.get(family, family)


def spell(labels: Iterable[tuple[str, str]]) -> str:
    """A code's name comes first, and phrases before numbers."""
    phrases = {label: _phrase(*label) for label in labels}
    ordered = sorted(phrases, key=lambda label: (label[0] != "code", not phrases[label]))
    return ", ".join(phrases[key, value] or f"{key} = {value}" for key, value in ordered)


def _phrase(key: str, value: str) -> str | None:
    if key == "c":
        return family_title(value)
    if key == "code" and not value.isdecimal():  # a name of the user's, and no published length
        return value
    return _PHRASES.get((key, value))
