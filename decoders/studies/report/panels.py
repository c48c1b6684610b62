"""The layout that all figures share: a grid of panels, their titles, and the legends."""

import io
import math
import textwrap
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import sinter
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.legend import Legend
from matplotlib.lines import Line2D

from ...exceptions import SinterkitError
from ...files.figures import figure_settings
from .points import Labels
from .wording import family_title, spell

Style = dict[str, Any]

_PANEL_INCHES = (4.4, 3.5)
_MOST_OF_WIDTH = 0.95  # for the legend, since text is a little wider in some formats
_LETTERS_PER_TITLE_LINE = 48
MOST_PANELS = 100


class _PaperFigure(Figure):
    """Matplotlib chooses the kind of font as it saves, which the user may do much later."""

    def savefig(self, *arguments: Any, **options: Any) -> None:
        with figure_settings():
            super().savefig(*arguments, **options)

    def _repr_png_(self) -> bytes:
        """A notebook shows it by this, even if pyplot was never imported."""
        self.savefig(content := io.BytesIO(), format="png")
        return content.getvalue()


class Panels:
    """A figure of our own, with a legend and a caption, or just the user's axes."""

    def __init__(self, count: int, given: Sequence[Axes] | None) -> None:
        self.is_ours = given is None
        if given is None:
            self.figure = _grid(count)
            self.axes = self.figure.axes
        elif len(given) == count:
            figure: Any = given[0].figure
            self.figure, self.axes = figure.figure, list(given)  # past any subfigure
        else:
            raise SinterkitError(
                f"This figure has {count} panels, and ax holds {len(given)}. Give as many axes, or "
                "filter the results first."
            )

    def label(
        self,
        axes: Axes,
        variants: Mapping[Labels, Style],
        decoders: Mapping[str, Style],
        *,
        heading: str = "",
    ) -> None:
        """What the curves share goes in the title, and what tells them apart in a legend."""
        common = set.intersection(*map(set, variants))
        heading = ": ".join(filter(None, [family_title(dict(common).get("c", "")), heading]))
        details = spell(sorted(pair for pair in common if pair[0] != "c"))
        lines = [heading, *textwrap.wrap(details, _LETTERS_PER_TITLE_LINE, break_long_words=False)]
        axes.set_title("\n".join(filter(None, lines)), fontsize=10, parse_math=False)
        names = _variant_names(list(variants), common)
        entries = [(names[labels], style) for labels, style in variants.items()]
        if entries := [entry for entry in [*entries, *decoders.items()] if entry[0]]:
            handles = [_handle({"color": "0.3"} | style) for _, style in entries]
            legend = axes.legend(handles, ["name"] * len(entries), fontsize=8, handlelength=3.5)
            _set_plain_texts(legend, [name for name, _ in entries])

    def finish(self, decoders: Mapping[str, Style], caption: str) -> Figure:
        figure = self.figure
        if not self.is_ours:
            return figure
        handles = list(map(_handle, decoders.values()))
        for rows in range(1, len(decoders) + 1):
            legend = figure.legend(
                handles,
                ["name"] * len(decoders),
                loc="outside upper center",
                ncols=math.ceil(len(decoders) / rows),
                frameon=False,
            )
            _set_plain_texts(legend, decoders)
            if legend.get_window_extent().width < _MOST_OF_WIDTH * figure.bbox.width:
                break
            if rows < len(decoders):
                legend.remove()
        figure.supxlabel(caption, fontsize=8, color="0.35")
        return figure


def grid_columns(count: int) -> int:
    return count if count <= 3 else math.ceil(math.sqrt(count))


def in_natural_order(variants: Iterable[Labels]) -> list[Labels]:
    return sorted(set(variants), key=lambda labels: sinter.better_sorted_str_terms(spell(labels)))


def _grid(count: int) -> Figure:
    if count > MOST_PANELS:
        raise SinterkitError(
            f"A figure of {count} panels is too large. Give related circuits the same c in "
            "their metadata, or choose other figures."
        )
    columns = grid_columns(count)
    rows = math.ceil(count / columns)
    width, height = max(columns * _PANEL_INCHES[0], 6.4), rows * _PANEL_INCHES[1] + 1
    figure = _PaperFigure(figsize=(width, height), layout="constrained")
    for place in range(1, count + 1):
        axes = figure.add_subplot(rows, columns, place)
        axes.grid(which="major", color="0.85")
        axes.grid(which="minor", axis="y", color="0.95")
        axes.set_axisbelow(True)
    return figure


def _handle(style: Style) -> Line2D:
    return Line2D([], [], markerfacecolor="none", **style)


def _variant_names(variants: list[Labels], common: set[tuple[str, str]]) -> dict[Labels, str]:
    def names_without(hidden: Sequence[str]) -> dict[Labels, str]:
        return {
            labels: spell(pair for pair in labels if pair not in common and pair[0] not in hidden)
            for labels in variants
        }

    names = names_without(["q", "k"])
    return names if len(set(names.values())) == len(names) else names_without([])


def _set_plain_texts(legend: Legend, texts: Iterable[str]) -> None:
    """Given as labels, names would be hidden by a leading _, and read as formulas between $."""
    for place, text in zip(legend.get_texts(), texts, strict=True):
        place.set_text(text)
        place.set_parse_math(False)
