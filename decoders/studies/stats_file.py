"""Reads and extends a statistics file in sinter's CSV format.

sinter's own reader fails on a byte-order mark or a half-written line, and names no line.
"""

import csv
import functools
import json
import math
import operator
import re
from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from pathlib import Path

import sinter

from ..any_decoder import plain_name
from ..exceptions import SinterkitError
from ..files.output import back_up, write_whole, writing
from ..files.text import read_text
from ..interface.settings import parse_integer

Totals = dict[str, sinter.TaskStats]
"""By sinter's strong id."""

FILE_NAME = "stats.csv"

_COLUMNS = ("shots", "errors", "discards", "seconds", "decoder", "strong_id", "json_metadata")
_HEADER = sinter.CSV_HEADER + "\n"
_COMMENTS = re.compile(r"^(#.*)", re.MULTILINE)
_plain_name = functools.lru_cache(plain_name)


class _Layout:
    def __init__(self, delimiter: str, columns: list[str]) -> None:
        self.delimiter, self.width = delimiter, len(columns)
        places = {name: place for place, name in enumerate(columns)}
        self.least_width = max(places[name] for name in _COLUMNS) + 1
        self.pick = operator.itemgetter(*(places[name] for name in _COLUMNS))
        self.custom_place = places.get("custom_counts", len(columns))


@dataclass(slots=True)
class _Sum:
    """A point's lines so far. Adding sinter's own statistics would copy every count each time."""

    spelling: tuple[str, str]
    """The cells of its decoder and metadata, which further lines nearly always repeat."""
    decoder: str
    metadata: object
    shots: int = 0
    errors: int = 0
    discards: int = 0
    seconds: float = 0
    custom_counts: Counter[str] = field(default_factory=Counter)


def read_stats(path: Path, note: Callable[[str], None]) -> Totals:
    totals, fragment = _parse(read_text(path, _COMMENTS), path)
    if fragment:
        note(f"Left out the half-written last line of {path}: {fragment.strip()[:60]!r}")
    return totals


def resume_stats(path: Path, note: Callable[[str], None]) -> Totals:
    """The totals so far. Leaves the file ready for `append_stats`, and readable by sinter."""
    text = read_text(path, _COMMENTS) if path.exists() else ""
    if _HEADER.startswith(text):
        write_whole(path, _HEADER.encode())
        return {}
    totals, fragment = _parse(text, path)
    if fragment:
        note(f"Dropped the half-written last line of {path}: {fragment.strip()[:60]!r}")
    with writing(path):
        content = path.read_bytes()
        is_as_written = content.startswith(_HEADER.encode()) and content == text.encode()
        if not is_as_written:
            note(f"Rewrote {path} in sinter's own form. The original is {back_up(path)}.")
            write_whole(path, (_HEADER + _lines(totals.values())).encode())
        elif fragment:
            with path.open("r+b") as file:
                file.truncate(len(content) - len(fragment.encode()))
        elif not text.endswith("\n"):
            with path.open("ab") as file:
                file.write(b"\n")
    return totals


def append_stats(path: Path, stats: sinter.TaskStats) -> None:
    with writing(path), path.open("ab") as file:
        file.write(_lines([stats]).encode())


def add_to(totals: Totals, stats: sinter.TaskStats) -> None:
    known = totals.get(stats.strong_id)
    if known is not None:
        stats = stats.with_edits(decoder=known.decoder, json_metadata=known.json_metadata) + known
    totals[stats.strong_id] = stats


def _lines(all_stats: Iterable[sinter.TaskStats]) -> str:
    lines = []
    for stats in all_stats:
        cells = stats.to_csv_line().split(",", 4)
        # sinter rounds to milliseconds, which would make a fast decoder's short batches free.
        cells[3] = f"{stats.seconds:8.6f}"
        lines.append(",".join(cells) + "\n")
    return "".join(lines)


def _parse(text: str, path: Path) -> tuple[Totals, str]:
    """The totals, and the last line if a crash cut it short."""
    lines = text.split("\n")
    sums: dict[str, _Sum] = {}
    layout, fragment = None, lines[-1] if lines[-1].isspace() else ""  # a row starts with padding
    # Custom counts can be of any length. The limit is the whole process's, so it is put back.
    limit = csv.field_size_limit(max(*map(len, lines), csv.field_size_limit()))
    try:
        for number, line in enumerate(lines, start=1):
            if not line.strip().strip(',;\t "') or line.startswith("#"):
                continue
            try:
                if header := _header_layout(line):  # joined files have several
                    layout = header
                elif layout:
                    _add_row(sums, layout, line)
                elif "{" in line:  # a row, where anything else above the header is a title
                    break
            except (ValueError, csv.Error) as error:
                if number < len(lines) or layout is None:
                    place = f"{path}, line {number}"
                    raise SinterkitError(f"{place}: {error} Correct or delete it.") from None
                fragment = line
    finally:
        csv.field_size_limit(limit)
    if layout is None:
        raise SinterkitError(
            f"{path} does not hold sinter's statistics. It must start with a line that names the "
            f"columns {', '.join(_COLUMNS)}."
        )
    totals = {
        strong_id: sinter.TaskStats(
            strong_id=strong_id,
            decoder=each.decoder,
            json_metadata=each.metadata,
            shots=each.shots,
            errors=each.errors,
            discards=each.discards,
            seconds=each.seconds,
            custom_counts=each.custom_counts,
        )
        for strong_id, each in sums.items()
    }
    return totals, fragment


def _cells(line: str, delimiter: str) -> list[str]:
    reader = csv.reader([line], delimiter=delimiter, skipinitialspace=True)
    return list(map(str.strip, next(reader, [])))


def _header_layout(line: str) -> _Layout | None:
    if "strong" not in line.lower():
        return None
    for delimiter in ",;\t|":
        cells = _cells(line.lstrip("\ufeff").lower(), delimiter)
        columns = [cell.replace(" ", "_").replace("-", "_") for cell in cells]
        if set(_COLUMNS) <= set(columns):
            return _Layout(delimiter, columns)
    return None


def _add_row(sums: dict[str, _Sum], layout: _Layout, line: str) -> None:
    """Changes nothing unless the whole line is sound."""
    if line.count('"') % 2:  # left in place, it would swallow the next line when sinter reads it
        raise SinterkitError("It has a quote that is not closed.")
    cells = _cells(line, layout.delimiter)
    if len(cells) < layout.least_width or any(cells[layout.width :]):
        raise SinterkitError(f"It has {len(cells)} cells for {layout.width} columns.")
    *numbers, time, decoder, strong_id, metadata = layout.pick(cells)
    shots, errors, discards = map(_count, numbers, _COLUMNS)
    if errors + discards > shots:
        raise SinterkitError("It has more errors and discards than shots.")
    has_custom = layout.custom_place < len(cells) and cells[layout.custom_place]
    custom_counts = _custom_counts(cells[layout.custom_place]) if has_custom else None
    if not (strong_id and decoder):
        raise SinterkitError("It has no strong_id or no decoder.")
    seconds, known = _seconds(time, layout), sums.get(strong_id.lower())
    if known is None or known.spelling != (decoder, metadata):
        own = _Sum((decoder, metadata), _plain_name(decoder), _json(metadata, "json_metadata"))
        if known is not None and _identity(known) != _identity(own):
            raise SinterkitError(
                "An earlier line has its strong_id, with another decoder or metadata."
            )
        known = sums.setdefault(strong_id.lower(), own)
        known.spelling = own.spelling
    known.shots += shots
    known.errors += errors
    known.discards += discards
    known.seconds += seconds
    if custom_counts:
        known.custom_counts.update(custom_counts)


def _custom_counts(cell: str) -> dict[str, int]:
    counts = _json(cell, "custom_counts")
    if not isinstance(counts, dict) or set(map(type, counts.values())) - {int}:
        raise SinterkitError("custom_counts must map names to whole numbers.")
    return counts


def _identity(point: _Sum) -> tuple[str, object]:
    return point.decoder.lower(), _comparable(point.metadata)


def _comparable(value: object) -> object:
    """In lower case, since an editor may change that, and with NaN equal to itself."""
    if isinstance(value, dict):
        return {key.lower(): _comparable(item) for key, item in value.items()}
    if isinstance(value, list):
        return list(map(_comparable, value))
    if isinstance(value, float) and math.isnan(value):
        return ("NaN",)
    return value.lower() if isinstance(value, str) else value


def _count(cell: str, name: str) -> int:
    if cell.isascii() and cell.isdigit() and len(cell) < 19:
        return int(cell)
    try:
        # 1.000 may be a thousand, and 1.23E+07 is a count that a spreadsheet has rounded.
        is_ambiguous = "." in cell and not cell.endswith((".0", ".00"))
        if not is_ambiguous and (value := parse_integer(cell)) >= 0:
            return value
    except ValueError:
        pass
    raise SinterkitError(f"{name} must be a whole number in plain digits, not {cell!r}.")


def _seconds(cell: str, layout: _Layout) -> float:
    try:
        # Spreadsheets separate cells with semicolons where the comma is the decimal mark.
        value = float(cell.replace(",", ".") if layout.delimiter == ";" else cell)
        if 0 <= value < math.inf:
            return value
    except ValueError:
        pass
    raise SinterkitError(f"seconds must be a number such as 1.25, not {cell!r}.")


def _json(cell: str, name: str) -> object:
    try:
        return json.loads(cell)
    except (ValueError, RecursionError):
        raise SinterkitError(f"{name} is not valid JSON: {cell[:60]!r}.") from None
