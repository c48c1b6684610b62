"""The README's comparison: failures against time, for three codes and the best peers of each."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator

from .. import published, text
from ..cases import Case
from ..exhibit import Exhibit, Shown
from ..measurements.sampling import same_shots
from ..pictures import bars, png
from ..sources import COLOUR, SURFACE, Source, gross, ours, title

_TESSERACT = "tesseract-{}-code-like@tesseract_decoder:make_tesseract_sinter_decoders_dict"
_SURFACE_BEAM = _TESSERACT.format("long-beam-sparsify-surface")
_COLOUR_BEAM = _TESSERACT.format("long-beam-sparsify-color")
_SHORT_BEAM = _TESSERACT.format("short-beam-sparsify-color")
_RELAY = "relay-bp@relay_bp.stim:sinter_decoders"
_BPOSD = "bposd@stimbposd:sinter_decoders"
_CHROMOBIUS = "chromobius@chromobius:sinter_decoders"
_CASCADES = ["cascade", "cascade-fast", "cascade-accurate"]

_STYLES = {  # a label, a colour and a marker
    "cascade-fast": ("cascade-fast", "#56B4E9", "o"),
    "cascade": ("cascade", "#0072B2", "o"),
    "cascade-accurate": ("cascade-accurate", "#003050", "o"),
    **dict.fromkeys([_SURFACE_BEAM, _COLOUR_BEAM, _SHORT_BEAM], ("Tesseract", "#D55E00", "s")),
    "pymatching-correlated": ("PyMatching, correlated", "#000000", "v"),
    _CHROMOBIUS: ("Chromobius", "#777777", "^"),
    _RELAY: ("Relay-BP", "#CC79A7", "P"),
    _BPOSD: ("BP+OSD", "#009E73", "D"),
}
# On the gross code these two are too slow to fail often enough, so only their time is ours.
_PUBLISHED = {
    _SHORT_BEAM: published.GROSS_TESSERACT_SHORT_BEAM[0.005],
    _RELAY: published.GROSS_RELAY[0.005],
}


class Entry(NamedTuple):
    decoder: str
    failures: int
    shots: int
    milliseconds: float
    timed_shots: int
    is_published: bool


def _entries(runs: list[Shown]) -> Iterator[Entry]:
    for run in runs:
        for decoder, failures, seconds in zip(run.decoders, run.failures, run.seconds, strict=True):
            is_published = run.circuit == gross(0.005) and decoder in _PUBLISHED
            counts = _PUBLISHED[decoder] if is_published else (failures, run.shots)
            yield Entry(decoder, *counts, 1e3 * seconds / run.shots, run.shots, is_published)


def _heading(circuit: Source) -> str:
    return f"{title(circuit)}, p={circuit['p']}"


def _picture(panels: list[list[Shown]]) -> bytes:
    figure, legend = Figure(figsize=(11, 4), layout="constrained"), {}
    for axes, runs in zip(figure.subplots(1, len(panels)), panels, strict=True):
        for entry in _entries(runs):
            label, colour, marker = _STYLES[entry.decoder]
            drawn = axes.errorbar(
                entry.milliseconds,
                entry.failures / entry.shots,
                bars(entry.failures, entry.shots),
                color=colour,
                fmt=marker,
                markerfacecolor="white" if entry.is_published else colour,
            )
            legend[label + ", published rate" * entry.is_published] = drawn
        axes.set(xscale="log", yscale="log", xlabel="Milliseconds per shot")
        axes.set_title(_heading(runs[0].circuit))
        axes.margins(0.1)
        axes.yaxis.set_major_locator(LogLocator(subs=(1, 1.5, 2, 3, 4, 5, 7)))
        axes.yaxis.set_minor_locator(LogLocator(subs=()))
        axes.yaxis.set_major_formatter(FuncFormatter(lambda rate, _: f"{100 * rate:g}%"))
        axes.grid(alpha=0.3)
    figure.supylabel("Shots that fail")
    figure.legend(legend.values(), legend, loc="outside lower center", ncols=5, frameon=False)
    return png(figure)


def _table(panels: list[list[Shown]]) -> str:
    rows: list[list[Any]] = []
    for runs in panels:
        for index, entry in enumerate(_entries(runs)):
            failures = text.counts(entry.failures, entry.shots) + ", published" * entry.is_published
            rows.append(
                [
                    "" if index else _heading(runs[0].circuit),
                    _STYLES[entry.decoder][0],
                    failures,
                    text.rate(entry.failures / entry.shots),
                    text.rounded(entry.milliseconds),
                    entry.timed_shots,
                ]
            )
    return text.table("Circuit | Decoder | Failures | Rate | ms per shot | Shots timed", rows)


def _run(circuit: Source, decoders: list[str], shots: int) -> Case:
    return Case(same_shots, quiet=True, circuit=circuit, decoders=decoders, shots=shots)


_PANELS = [
    [
        _run(
            ours(SURFACE, 5, 0.002),
            [*_CASCADES, _SURFACE_BEAM, "pymatching-correlated", _RELAY],
            32_768,
        )
    ],
    [_run(ours(COLOUR, 5, 0.002), [*_CASCADES, _COLOUR_BEAM, _CHROMOBIUS], 5120)],
    [
        _run(gross(0.005), _CASCADES, 4096),
        _run(gross(0.005), [_SHORT_BEAM], 40),
        _run(gross(0.005), [_RELAY], 128),
        _run(gross(0.005), [_BPOSD], 256),
    ],
]

EXHIBITS = {"peers.png": Exhibit(_PANELS, _picture), "comparison": Exhibit(_PANELS, _table)}
