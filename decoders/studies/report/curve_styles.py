"""Colours, markers and dashes. A decoder's colour follows from its name alone."""

import hashlib
from collections.abc import Iterable
from typing import Any

from ...confidence.gap_sampler import GAP_PREFIX

# Changing the palette or the salt would recolour every figure.
_PALETTE = (
    *("#00806e", "#8c564b", "#7f7f7f", "#7a0c0c", "#e657b0"),
    *("#6ccb5f", "#ff8070", "#4a6078", "#14286e", "#1a1a1a"),
    *("#9c1458", "#d62728", "#d9a400", "#8a3fc0", "#10b5d0"),
    *("#b08ae0", "#a0a000", "#f07d00", "#1f6fd0", "#1e9e3e"),
)
_SALT = 22997  # the first that gives the usual names a colour each
_SIZE_COLORS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000")
MARKERS = "os^DP*X<>p"


def decoder_styles(names: Iterable[str]) -> dict[str, dict[str, Any]]:
    """Names that happen to share a colour are given different markers."""
    styles: dict[str, dict[str, Any]] = {}
    for name in sorted(set(names)):
        digest = hashlib.sha256(f"{_SALT}:{name.removeprefix(GAP_PREFIX)}".encode()).digest()
        color = _PALETTE[int.from_bytes(digest[:4], "big") % len(_PALETTE)]
        first = (digest[4] + 1) % len(MARKERS)
        taken = {style["marker"] for style in styles.values() if style["color"] == color}
        free = [marker for marker in MARKERS[first:] + MARKERS[:first] if marker not in taken]
        styles[name] = {"color": color, "marker": (free or MARKERS)[0]}
    return styles


def size_color(place: int) -> str:
    """Okabe and Ito's colours, which colour-blind readers can tell apart."""
    return _SIZE_COLORS[place % len(_SIZE_COLORS)]


def line_style(place: int) -> str | tuple[int, tuple[float, ...]]:
    """Solid, dashed, dotted, then a dash and ever more dots."""
    if place < 3:
        return ("-", "--", ":")[place]
    return 0, (5, 1.5, *(1, 1.5) * (place - 2))
