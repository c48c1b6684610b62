"""Tables, progress lines and number arguments, for all commands."""

import argparse
import shutil
import sys
from collections.abc import Callable, Iterator, Sequence

from ..interface.settings import parse_integer

CLOSED_PIPE = 141  # as if ended by SIGPIPE, which is what other tools in a pipeline report


def print_table(rows: Sequence[Sequence[str]], *, text_columns: int = 1) -> None:
    print(*table_lines(rows, text_columns=text_columns), sep="\n")


def table_lines(rows: Sequence[Sequence[str]], *, text_columns: int = 1) -> Iterator[str]:
    """The first row is the header. Leading text columns align left, and the numbers right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        cells = [
            cell.ljust(width) if place < text_columns else cell.rjust(width)
            for place, (cell, width) in enumerate(zip(row, widths, strict=True))
        ]
        yield "  ".join(cells).rstrip()


def show_progress(text: str) -> None:
    """Overwrites one line, on a terminal only. An empty text clears it."""
    if sys.stderr.isatty():
        width = shutil.get_terminal_size().columns - 1  # a line that wraps cannot be overwritten
        print(f"\r\x1b[K{text[:width]}", end="", file=sys.stderr, flush=True)


def show_note(text: str) -> None:
    """A line that stays, apart from the results on standard output."""
    show_progress("")
    print(text, file=sys.stderr, flush=True)


def whole_number(minimum: int) -> Callable[[str], int]:
    """An argument type that also reads 1e6 and 1_000_000."""

    def parse(text: str) -> int:
        try:
            if minimum <= (value := parse_integer(text)) < 2**63:
                return value
        except ValueError:
            pass
        raise argparse.ArgumentTypeError(f"needs a whole number from {minimum} up, not {text!r}")

    return parse


def seconds(text: str) -> float:
    """An argument type for a time limit, which may be `inf`."""
    try:
        if (value := float(text)) > 0:
            return value
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"needs a number of seconds above 0, not {text!r}")
