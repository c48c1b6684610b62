"""`sinterkit run`: from a config to statistics, figures and a table."""

from __future__ import annotations

import argparse
import functools
import sys
import time
from pathlib import Path

from ..studies.config import read_study
from ..studies.local_collection import available_cpus, collect_locally
from ..studies.points import points_of
from ..studies.running import StudyRun
from .plot import draw_and_list
from .results_table import print_results
from .terminal import show_note, show_progress, whole_number

_LOG_SECONDS = 30


def add_to(commands: argparse._SubParsersAction[argparse.ArgumentParser]) -> None:
    summary = "Collect a study's statistics, and draw its figures. Run again, it resumes."
    parser = commands.add_parser("run", help=summary, description=summary)
    parser.add_argument("config", type=Path, metavar="CONFIG", help="a study's .toml file")
    parser.add_argument(
        "--out", type=Path, metavar="DIR", help="for the results (default: results/CONFIG_NAME)"
    )
    parser.add_argument(
        "--workers",
        type=whole_number(1),
        metavar="N",
        help="processes that sample and decode (default: one for each CPU that we may use)",
    )
    parser.set_defaults(run=run)


def run(options: argparse.Namespace) -> int:
    study = read_study(options.config)
    folder = options.out or Path("results", options.config.stem)
    workers = options.workers or available_cpus()
    try:
        study_run = StudyRun(study, folder, note=show_note, progress=_Progress().show)
        try:
            study_run.complete(functools.partial(collect_locally, workers=workers))
        except KeyboardInterrupt:
            show_progress("")
            print_results(points_of(study_run.results()))
            show_note("The finished batches are saved, and the same command resumes.")
            raise
    finally:
        show_progress("")
    points = points_of(study_run.results())
    try:
        show_note(f"Statistics: {study_run.stats_path}")
        draw_and_list(points, folder, study.figures, study.formats)
    finally:
        print_results(points)
    return 0


class _Progress:
    """One changing line on a terminal, and a line now and then in a log."""

    def __init__(self) -> None:
        self._last_logged = time.monotonic()

    def show(self, text: str) -> None:
        show_progress(text)
        if not sys.stderr.isatty() and time.monotonic() > self._last_logged + _LOG_SECONDS:
            self._last_logged = time.monotonic()
            show_note(text)
