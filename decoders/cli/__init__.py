"""The `sinterkit` command."""

import argparse
import sys
import warnings
from collections.abc import Sequence
from importlib.metadata import version

from ..exceptions import SinterkitError
from . import audit, bench, circuits, compare, decode, decoders, estimate, fit, plot, run
from .terminal import show_note

_COMMANDS = [run, plot, estimate, circuits, decoders, compare, audit, decode, fit, bench]
_BAD_INPUT = 2
_INTERRUPTED = 130


def main(arguments: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(
        prog="sinterkit", description="Fast, accurate quantum error correction decoders for sinter."
    )
    parser.add_argument("--version", action="version", version=f"sinterkit {version('sinterkit')}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    for command in _COMMANDS:
        command.add_to(commands)
    options = parser.parse_args(arguments)
    try:
        with warnings.catch_warnings():
            warnings.showwarning = _show_warning
            status: int = options.run(options)
    except (SinterkitError, UnicodeEncodeError) as error:  # or the terminal lacks a character
        print(f"sinterkit: {error}", file=sys.stderr)
        return _BAD_INPUT
    except KeyboardInterrupt:
        print("sinterkit: interrupted.", file=sys.stderr)
        return _INTERRUPTED
    return status


def _show_warning(message: Warning | str, *details: object, **more: object) -> None:
    """Without our file and line, which mean nothing to the user of a command."""
    show_note(f"Warning: {message}")
