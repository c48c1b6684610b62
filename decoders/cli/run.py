"""`sinterkit run`: from a config to statistics, figures and a table."""

from __future__ import annotations

import argparse
from pathlib import Path

from ..studies.entry import run_and_show
from .plot import print_results
from .terminal import whole_number


def add_to(commands: argparse._SubParsersAction[argparse.ArgumentParser]) -> None:
    summary = "Collect a study's statistics, and draw its figures. Run again, it resumes."
    parser = commands.add_parser("run", help=summary, description=summary)
    parser.add_argument("config", type=Path, metavar="CONFIG", help="a study's .toml file")
    parser.add_argument(
        "--out", type=Path, metavar="DIR", help="for the results (default: results/CONFIG_NAME)"
    )
    place = parser.add_mutually_exclusive_group()
    place.add_argument(
        "--workers",
        type=whole_number(1),
        metavar="N",
        help="processes that sample and decode (default: one for each CPU that we may use)",
    )
    place.add_argument(
        "--scheduler",
        metavar="ADDRESS",
        help="collect on the workers of this Dask scheduler, such as tcp://127.0.0.1:8786",
    )
    parser.set_defaults(run=run)


def run(options: argparse.Namespace) -> int:
    run_and_show(
        options.config,
        options.out,
        options.workers,
        options.scheduler,
        show=lambda results, study: print_results(results, study.each_observable),
    )
    return 0
