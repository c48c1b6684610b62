"""Tables and number arguments, for all commands."""

import argparse
from collections.abc import Callable, Sequence

from ..files.terminal import table_lines
from ..interface.settings import parse_integer

CLOSED_PIPE = 141  # as if ended by SIGPIPE, which is what other tools in a pipeline report


def print_table(rows: Sequence[Sequence[str]], *, text_columns: int = 1) -> None:
    print(*table_lines(rows, text_columns=text_columns), sep="\n")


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
