"""Saves figures, in the formats that papers take."""

import contextlib
import io
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..exceptions import SinterkitError
from .output import OTHER_FOLDER, replacing, writing

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FORMATS = ("png", "svg", "pdf")


def check_figure_name(path: Path | str) -> None:
    if Path(path).suffix[1:].lower() not in FORMATS:
        raise SinterkitError(f"Cannot draw {path}. End its name in .{', .'.join(FORMATS)}.")


def figure_settings() -> contextlib.AbstractContextManager[None]:
    """Journals want TrueType fonts, and text that stays text. TeX would interpret names."""
    import matplotlib

    fonts: Any = {
        "pdf.fonttype": 42,
        "ps.fonttype": 42,
        "svg.fonttype": "none",
        "text.usetex": False,
    }
    # The salt keeps an SVG the same from run to run.
    return matplotlib.rc_context(fonts | {"svg.hashsalt": "sinterkit"})


def save_figure(figure: "Figure", path: Path, *, otherwise: str = OTHER_FOLDER) -> None:
    """The file's extension is one of `FORMATS`."""
    content = io.BytesIO()
    figure.savefig(content, format=path.suffix[1:].lower(), dpi=150)
    with writing(path, otherwise), replacing(path) as file:
        file.write(content.getvalue())
