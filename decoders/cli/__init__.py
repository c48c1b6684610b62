"""The `sinterkit` command."""

import argparse
import warnings
from collections.abc import Sequence
from importlib.metadata import version

from ..exceptions import SinterkitError
from ..files.terminal import show_note
from ..interrupts import INTERRUPTED, MESSAGE, reliable_interrupts
from . import audit, bench, circuits, compare, decode, decoders, distance, estimate, fit, plot, run

_COMMANDS = [run, plot, estimate, distance, circuits, decoders, compare, audit, decode, fit, bench]
_BAD_INPUT = 2


def main(arguments: Sequence[str] | None = None) -> int:
    try:
        with reliable_interrupts(), warnings.catch_warnings():
            warnings.showwarning = _show_warning
            options = _parser().parse_args(arguments)
            status: int = options.run(options)
    except (SinterkitError, UnicodeEncodeError) as error:  # or the terminal lacks a character
        show_note(f"sinterkit: {error}")
        return _BAD_INPUT
    except KeyboardInterrupt:
        show_note(MESSAGE)
        return INTERRUPTED
    return status


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="sinterkit", description="Fast, accurate quantum error correction decoders for sinter."
    )
    parser.add_argument("--version", action="version", version=f"sinterkit {version('sinterkit')}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    for command in _COMMANDS:
        command.add_to(commands)
    return parser


def _show_warning(message: Warning | str, *details: object, **more: object) -> None:
    """Without our file and line, which mean nothing to the user of a command."""
    show_note(f"Warning: {message}")
