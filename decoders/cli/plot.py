"""`sinterkit plot`: figures from a statistics file."""

from __future__ import annotations

import argparse
import contextlib
from pathlib import Path

from ..exceptions import SinterkitError
from ..files.figures import FORMATS
from ..files.terminal import show_note
from ..studies.config.table import choice
from ..studies.report.figure_kinds import FIGURE_NAMES
from ..studies.report.qubits_needed import TARGET_RATE
from ..studies.report.units import WORDS
from ..studies.results import Results, load_results, points_in, write_figures_of


def add_to(commands: argparse._SubParsersAction[argparse.ArgumentParser]) -> None:
    summary = "Draw error per round against qubits, noise strength and time, and any gaps."
    parser = commands.add_parser("plot", help=summary, description=summary)
    parser.add_argument(
        "stats", type=Path, metavar="STATS.csv", help="in sinter's format, or a study's folder"
    )
    parser.add_argument(
        "--out", type=Path, metavar="DIR", help="for the figures (default: beside the statistics)"
    )
    parser.add_argument(
        "--figures",
        nargs="+",
        metavar="NAME",
        help=f"of {', '.join(FIGURE_NAMES)} (default: those that suit the statistics)",
    )
    parser.add_argument(
        "--formats",
        nargs="+",
        default=FORMATS,
        metavar="NAME",
        help=f"of {', '.join(FORMATS)} (default: all)",
    )
    parser.add_argument(
        "--target_rate",
        type=_rate,
        default=TARGET_RATE,
        metavar="RATE",
        help=f"for which to give the qubits needed (default: the study's, or {TARGET_RATE:g})",
    )
    parser.add_argument(
        "--unit", metavar="NAME", help=f"of {', '.join(WORDS)} (default: the study's, or round)"
    )
    parser.add_argument(
        "--each_observable", action="store_true", help="draw and list each observable's own rate"
    )
    parser.set_defaults(run=run)


def _rate(text: str) -> float:
    with contextlib.suppress(ValueError):
        if 0 < (rate := float(text)) < 1:
            return rate
    raise argparse.ArgumentTypeError(f"needs a number between 0 and 1, such as 1e-12, not {text!r}")


def run(options: argparse.Namespace) -> int:
    figures = options.figures and list(dict.fromkeys(map(choice(FIGURE_NAMES), options.figures)))
    formats = list(dict.fromkeys(map(choice(FORMATS), options.formats)))
    folder = options.out or (options.stats if options.stats.is_dir() else options.stats.parent)
    if options.out and folder.suffix[1:].lower() in FORMATS and not folder.is_dir():
        raise SinterkitError(
            f"--out takes a folder, not a file such as {folder}. Choose what goes into it with "
            "--figures and --formats."
        )
    is_given = options.target_rate is not TARGET_RATE  # the same number, typed, is another object
    results = load_results(options.stats, target_rate=options.target_rate if is_given else None)
    results = results.per(options.unit) if options.unit else results
    if not (points := points_in(results)):
        raise SinterkitError(
            f"{options.stats} holds no shots yet. Collect some with sinterkit run."
        )
    if any(point.number("r") is None and point.wanted_unit != "shot" for point in points):
        show_note("Where the metadata has no r, the number of rounds, rates are per shot.")
    if any(point.unit != "shot" and point.number("k") is None for point in points):
        show_note("Where the metadata has no k, a circuit is taken to have one observable.")
    drawn = results.by_observable() if options.each_observable else results
    if not write_figures_of(drawn, folder, figures, formats):
        raise SinterkitError(
            "There is nothing to draw. Choose other --figures, or add the metadata."
        )
    print_results(results, options.each_observable)
    return 0


def print_results(results: Results, each_observable: bool) -> None:
    for each in [results, *([results.by_observable()] if each_observable else [])]:
        if any(stats.shots for stats in each):
            print(f"\n{each}", flush=True)
