"""The tables of counts, rates, times, Λ and thresholds that end a study, as text or as HTML."""

import html
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import sinter

from ...files.terminal import table_lines
from ..metadata import LOGICAL_QUBITS
from .digits import factor_text, interval_text, rate_text
from .points import Point, own_labels, suppression_factors
from .qubits_needed import qubits_needed
from .rates import LIKELIHOOD_FACTOR
from .thresholds import is_a_sweep, thresholds_of

# A file of statistics does not keep the metadata's order. Users' own keys stand at the `*`.
_KEY_ORDER = ["code", "d", "r", "p", "noise", "b", "*", "q", "k"]


class _Section(NamedTuple):
    title: str
    rows: list[tuple[str, ...]]
    text_columns: int
    remarks: list[str]


class Report:
    def __init__(self, points: Sequence[Point], target_rate: float | None, symbol: str) -> None:
        """`symbol` stands for Λ, which some terminals lack."""
        self._points, self._target_rate, self._symbol = points, target_rate, symbol
        self._factors = suppression_factors(point for point in points if point.kept)
        tables = sinter.group_by(points, key=lambda point: (point.family, point.unit))
        self._sections = [self._section(members) for members in tables.values()]

    def as_text(self) -> str:
        blocks = [
            [title, *table_lines(rows, text_columns=text_columns), *remarks]
            for title, rows, text_columns, remarks in self._sections
        ]
        return "\n\n".join("\n".join(lines) for lines in [*blocks, self._key()])

    def as_html(self) -> str:
        def tagged(tag: str, texts: Sequence[str]) -> str:
            return "".join(f"<{tag}>{html.escape(text)}</{tag}>" for text in texts)

        # These classes keep a notebook from reading names between $ as formulas.
        parts = ['<div class="tex2jax_ignore mathjax_ignore">']
        for title, (header, *rows), _, remarks in self._sections:
            body = "".join(f"<tr>{tagged('td', row)}</tr>" for row in rows)
            parts.append(
                f"<table>{tagged('caption', [title])}<thead><tr>{tagged('th', header)}</tr></thead>"
                f"<tbody>{body}</tbody></table>{tagged('div', remarks)}"
            )
        return "\n".join([*parts, f"<p>{tagged('small', [' '.join(self._key())])}</p></div>"])

    def _section(self, points: list[Point]) -> _Section:
        labels = {point: dict(point.labels(without=["c"])) for point in points}
        keys = sorted({key for each in labels.values() for key in each}, key=_place)
        varying = [key for key in keys if len({each.get(key) for each in labels.values()}) > 1]
        fixed = [f"{key}={labels[points[0]][key]}" for key in keys if key not in varying]
        by_decoder = sinter.group_by(points, key=lambda point: point.decoder)
        points = [point for group in by_decoder.values() for point in group]
        has_discards = any(point.stats.discards for point in points)
        columns = {
            "decoder": [point.decoder for point in points],
            **{key + " ": [labels[point].get(key, "") for point in points] for key in varying},
            "shots": [f"{point.stats.shots:,}" for point in points],
            "errors": [f"{point.stats.errors:,}" for point in points],
            "discards": [f"{p.stats.discards:,}" if p.stats.discards else "" for p in points],
            "discarded": [point.discarded if has_discards else "" for point in points],
            "gave up": [_give_ups(point) for point in points],
            f"per {_unit(points)}": [rate_text(p.rate) if p.kept else "unknown" for p in points],
            "interval": [interval_text(p.rate) if p.kept else "none kept" for p in points],
            "estimate": [_estimate(point) for point in points],
            "ms per shot": [f"{1e3 * point.seconds_per_shot:.3g}" for point in points],
            self._symbol: [factor_text(self._factors.get(point)) for point in points],
        }
        filled = [[title, *cells] for title, cells in columns.items() if any(cells)]
        remarks = []
        for point in points:
            own = [f"{key}={labels[point][key]}" for key in varying if key in labels[point]]
            remarks += [f"! {', '.join([point.decoder, *own])}: {text}" for text in point.warnings]
        remarks += self._findings([point for point in points if point.kept])
        title = ": ".join(filter(None, [points[0].family, ", ".join(fixed)]))
        return _Section(title, list(zip(*filled, strict=True)), 1 + len(varying), remarks)

    def _findings(self, points: list[Point]) -> Iterator[str]:
        fits = [(fit, curve) for fit, curve in thresholds_of(points) if is_a_sweep(curve)]
        for (fit, curve), own in zip(fits, own_labels([curve for _, curve in fits]), strict=True):
            yield f"{', '.join([curve[0].decoder, *own])}: {fit}"
        if needs := qubits_needed(points, self._target_rate):
            yield f"Qubits needed for {needs[0].target_rate:g} per {_unit(points)}:"
        yield from (f"  {need.curve}: {need.answer}{need.remark}" for need in needs)

    def _key(self) -> list[str]:
        points = [point for point in self._points if point.kept]
        units = " or ".join(sorted({point.unit.rpartition("_")[2] for point in self._points}))
        lines = [
            f"A rate is the chance in a {units} that any observable fails. Its interval holds the",
            f"rates within a factor {LIKELIHOOD_FACTOR} of the greatest likelihood.",
        ]
        if any(point.unit == "logical_qubit_round" for point in points):
            counts = sorted({point.logical_qubits for point in points})
            lines.append(
                f"It is shared among {' or '.join(f'{count:g}' for count in counts)} logical "
                f"qubits. If that is wrong, give {LOGICAL_QUBITS} in the metadata."
            )
        if any(point.stats.discards for point in points):
            lines.append("Rates are of the shots that were not discarded.")
        if any(point.estimate for point in points):
            lines += [
                "A rare-event estimate has a 95% interval, and the shots and errors beside it are "
                "those",
                "of direct sampling. A rough one ran out of time before it reached its precision.",
            ]
        if any(point.rate.best is None for point in points):
            lines += [
                "A rate after > is saturated: its shots may fail as often as guesses, so only a "
                "lower",
                "bound is known. Use fewer rounds, less noise or more shots.",
            ]
        if self._factors:
            lines.append(
                f"{self._symbol} is how many times the rate falls as d grows by 2, from the d "
                "before."
            )
        if any(point.has_partial_gaps for point in points):
            lines.append(
                "Where give-ups are out of a number, only that many shots have their gaps counted."
            )
        if any(": Threshold " in text for each in self._sections for text in each.remarks):
            lines.append("A threshold is a finite-size fit to rates per shot, with a 95% interval.")
        return lines


def _unit(points: Sequence[Point]) -> str:
    return next((point for point in points if point.stats.discards), points[0]).unit_in_words


def _place(key: str) -> tuple[int, str]:
    return _KEY_ORDER.index(key if key in _KEY_ORDER else "*"), key


def _estimate(point: Point) -> str:
    if point.estimate is None or not point.is_estimated:
        return "unused !" if point.warnings else ""
    return ("yes" if point.estimate.reached_precision else "rough") + " !" * bool(point.warnings)


def _give_ups(point: Point) -> str:
    if point.has_partial_gaps:
        return f"{point.gaps.gave_up:,} of {point.gaps.shots:,}"
    return f"{point.gaps.gave_up:,}" if point.gaps.shots else ""
