"""`sinterkit distance`: how few errors can flip an observable unseen."""

from __future__ import annotations

import argparse
import time
from pathlib import Path

import numpy as np
import stim

from ..files.stim_text import read_circuit_or_model
from ..files.terminal import show_note, show_progress
from ..files.text import printable
from ..interrupts import INTERRUPTED, MESSAGE
from ..logicals.distance import DEFAULT_SECONDS, bounded_distance
from ..problem.error_model import model_of
from .terminal import seconds, whole_number


def add_to(commands: argparse._SubParsersAction[argparse.ArgumentParser]) -> None:
    summary = "Bound a circuit's distance from both sides, and show the gates that limit it."
    parser = commands.add_parser("distance", help=summary, description=summary, allow_abbrev=False)
    parser.add_argument("circuit", type=Path, metavar="CIRCUIT", help="a .stim or a .dem file")
    parser.add_argument(
        "--max_seconds",
        type=seconds,
        default=DEFAULT_SECONDS,
        help="stop by this time, if the bounds have not met (default: %(default)s)",
    )
    parser.add_argument("--seed", type=whole_number(0), help="for the search")
    parser.set_defaults(run=run)


def run(options: argparse.Namespace) -> int:
    began, given = time.monotonic(), read_circuit_or_model(options.circuit)
    circuit = given if isinstance(given, stim.Circuit) else None
    dem, random = model_of(given, str(options.circuit)), np.random.default_rng(options.seed)
    found = bounded_distance(dem, circuit, random, began, options.max_seconds, show_progress)
    show_progress("")
    print(found, flush=True)
    if found.errors:
        print("Together, these errors flip an observable and fire no detector:")
        print(*(f"  {printable(line)}" for line in found.gates), sep="\n")
    if found.interrupted:
        show_note(MESSAGE)
    return INTERRUPTED if found.interrupted else 0
