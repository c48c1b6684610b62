"""Tables, notes and a line of progress, for a terminal, a log or a notebook."""

import shutil
import sys
import time
from collections.abc import Iterator, Sequence
from typing import Any

from .text import printable

_LOG_SECONDS = 30
_NOTEBOOK_SECONDS = 0.25  # a browser falls behind on more frequent changes


def table_lines(rows: Sequence[Sequence[str]], *, text_columns: int = 1) -> Iterator[str]:
    """The first row is the header. Leading text columns align left, and the numbers right."""
    rows = [[printable(cell) for cell in row] for row in rows]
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
        print(f"\r\x1b[K{printable(text)[:width]}", end="", file=sys.stderr, flush=True)


def show_note(text: str) -> None:
    """Lines that stay, apart from the results on standard output."""
    show_progress("")
    print(*map(printable, text.split("\n")), sep="\n", file=sys.stderr, flush=True)


class Progress:
    """One changing line in a terminal or a notebook, and a line now and then in a log."""

    def __init__(self) -> None:
        shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
        self._in_notebook = hasattr(shell, "kernel")
        self._line: Any = None
        self._last_shown = time.monotonic()

    def show(self, text: str) -> None:
        """An empty text clears the line."""
        waited = time.monotonic() - self._last_shown
        if self._in_notebook:
            if self._line is None:
                self._line = sys.modules["IPython.display"].DisplayHandle()
                self._line.display({"text/plain": ""}, raw=True)
            elif text and waited < _NOTEBOOK_SECONDS:
                return
            self._line.update({"text/plain": printable(text)}, raw=True)
        elif sys.stderr.isatty():
            show_progress(text)
        elif text and waited > _LOG_SECONDS:
            show_note(text)
        else:
            return
        self._last_shown = time.monotonic()
