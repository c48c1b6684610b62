"""`sinterkit plot`: figures from a statistics file."""

from __future__ import annotations

import argparse
import contextlib
from collections.abc import Sequence
from pathlib import Path

from ..exceptions import SinterkitError
from ..files.figures import FORMATS
from ..studies.config.table import choice
from ..studies.estimates_file import FILE_NAME, read_estimates
from ..studies.report.figure_kinds import FIGURE_NAMES
from ..studies.report.points import Point, points_of
from ..studies.report.qubits_needed import TARGET_RATE
from ..studies.stats_file import read_stats
from .results_table import print_results
from .terminal import show_note


def add_to(commands: argparse._SubParsersAction[argparse.ArgumentParser]) -> None:
    summary = "Draw error per round against qubits, noise strength and time, and any gaps."
    parser = commands.add_parser("plot", help=summary, description=summary)
    parser.add_argument("stats", type=Path, metavar="STATS.csv", help="in sinter's format")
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
        help=f"per round, for which to give the qubits needed (default: {TARGET_RATE:g})",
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
    folder = options.out or options.stats.parent
    if options.out and folder.suffix[1:].lower() in FORMATS and not folder.is_dir():
        raise SinterkitError(
            f"--out takes a folder, not a file such as {folder}. Choose what goes into it with "
            "--figures and --formats."
        )
    totals = read_stats(options.stats, show_note)
    estimates = read_estimates(options.stats.with_name(FILE_NAME), show_note)
    points = points_of(totals.values(), estimates)
    if not points:
        raise SinterkitError(
            f"{options.stats} holds no shots yet. Collect some with sinterkit run."
        )
    if any(point.number("r") is None for point in points):
        show_note("Where the metadata has no r, the number of rounds, rates are per shot.")
    if any(point.number("r") and point.number("k") is None for point in points):
        show_note("Where the metadata has no k, a circuit is taken to have one observable.")
    if not draw_and_list(points, folder, figures, formats, options.target_rate):
        raise SinterkitError(
            "There is nothing to draw. Choose other --figures, or add the metadata."
        )
    print_results(points, options.target_rate)
    return 0


def draw_and_list(
    points: Sequence[Point],
    folder: Path,
    figures: Sequence[str] | None,
    formats: Sequence[str],
    target_rate: float,
) -> list[Path]:
    from ..studies.report.figures import write_figures  # matplotlib is slow to import

    paths = write_figures(
        points, folder, figures=figures, formats=formats, target_rate=target_rate, note=show_note
    )
    if paths:
        show_note(f"Figures in {folder}: {', '.join(path.name for path in paths)}")
    return paths
