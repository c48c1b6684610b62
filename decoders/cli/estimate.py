"""`sinterkit estimate`: one circuit's rate, however low, and what limits it."""

from __future__ import annotations

import argparse
import contextlib
import math
import time
from collections.abc import Iterator
from pathlib import Path

import stim

from ..any_decoder import find_decoder
from ..estimation.estimate import ErrorRateEstimate
from ..estimation.planning import DEFAULT_PRECISION, DEFAULT_SECONDS
from ..estimation.question import Question
from ..exceptions import SinterkitError
from ..files.figures import FORMATS, check_figure_name, figure_settings, save_figure
from ..files.stim_text import read_circuit_or_model
from ..files.terminal import show_note, show_progress
from ..files.text import printable
from ..interface.threads import usable_cpus
from ..problem.error_model import model_of
from ..problem.gates import described_errors
from ..studies.collect.one_estimate import estimates_so_far
from ..studies.config.postselection import mask_of_text
from .terminal import print_table, seconds, whole_number


def add_to(commands: argparse._SubParsersAction[argparse.ArgumentParser]) -> None:
    summary = "Estimate a logical error rate that is too low to sample, with its error budget."
    parser = commands.add_parser("estimate", help=summary, description=summary, allow_abbrev=False)
    parser.add_argument("circuit", type=Path, metavar="CIRCUIT", help="a .stim or a .dem file")
    parser.add_argument("--decoder", default="cascade", metavar="NAME", help="(default: cascade)")
    parser.add_argument(
        "--precision",
        type=_precision,
        default=DEFAULT_PRECISION,
        help="stop within a factor of 1 + this (default: %(default)s)",
    )
    parser.add_argument(
        "--max_seconds",
        type=seconds,
        default=DEFAULT_SECONDS,
        help="or by this time (default: %(default)s)",
    )
    parser.add_argument("--workers", type=whole_number(1), default=1, help="(default: 1)")
    parser.add_argument("--seed", type=whole_number(0), help="repeats the estimate of one worker")
    parser.add_argument(
        "--postselect",
        metavar="DETECTORS",
        help="discard the shots in which one of these fires: all, or such as 0-11,40",
    )
    parser.add_argument(
        "--failures",
        type=whole_number(0),
        default=3,
        metavar="N",
        help="how many of the likeliest failures to explain (default: %(default)s)",
    )
    parser.add_argument(
        "--figure", type=Path, metavar="FILE", help=f"for the budget, as {', '.join(FORMATS)}"
    )
    parser.set_defaults(run=run)


def _precision(text: str) -> float:
    try:
        return seconds(text)
    except argparse.ArgumentTypeError:
        raise argparse.ArgumentTypeError(f"needs a number above 0, not {text!r}") from None


def run(options: argparse.Namespace) -> int:
    deadline, decoder = time.monotonic() + options.max_seconds, find_decoder(options.decoder)
    if options.figure:
        check_figure_name(options.figure)
    workers = min(options.workers, usable_cpus())
    if options.seed is not None and workers > 1:
        raise SinterkitError(
            "Several workers cannot repeat an estimate. Leave out --seed or --workers."
        )
    given = read_circuit_or_model(options.circuit)
    circuit = given if isinstance(given, stim.Circuit) else None
    dem = model_of(given, str(options.circuit))
    listed = options.postselect
    mask = None if listed is None else mask_of_text(listed, dem.num_detectors)
    question = Question(dem, decoder, circuit, mask)
    estimate = None
    try:
        show_progress("Estimating")
        with contextlib.closing(
            estimates_so_far(question, options.precision, deadline, workers, options.seed)
        ) as estimates:
            for estimate in estimates:
                show_progress(
                    f"{estimate.low:.1e} to {estimate.high:.1e} after {estimate.seconds:.0f} s"
                )
    finally:
        # Also after Ctrl-C: the descents so far may have taken long.
        show_progress("")
        if estimate:
            _print(estimate, is_postselected=question.postselect is not None)
    assert estimate
    for line in _explained(estimate, circuit, options.failures):
        print(printable(line))
    if options.figure:
        _draw(estimate, options.figure)
    return 0


def _print(estimate: ErrorRateEstimate, *, is_postselected: bool) -> None:
    unit, limits = (
        f"per {'kept ' * is_postselected}shot",
        f"{estimate.low:.2e} to {estimate.high:.2e}",
    )
    if math.isnan(estimate.rate):
        print(f"Logical errors {unit}: only bounds, {limits}")
    else:
        print(f"Logical errors {unit}: {estimate.rate:.2e} (95% interval {limits})")
    if is_postselected:
        print(f"Shots discarded: {estimate.discard_rate:.2%}")
    ending = "Reached" if estimate.reached_precision else "Did not reach"
    print(
        f"{ending} the precision in {estimate.seconds:.0f} s and {estimate.shots:,} decoded shots."
    )
    for warning in estimate.warnings:
        print(f"Warning: {warning}")
    if estimate.budget:
        rows = [
            [
                printable(kind),
                f"{share:z.2f}",
                "{:z.2f} to {:z.2f}".format(*estimate.budget_intervals[kind]),
            ]
            for kind, share in estimate.budget.items()
        ]
        print()
        print_table([["Noise", "d ln(rate) / d ln(p)", "95% interval"], *rows])


def _explained(
    estimate: ErrorRateEstimate, circuit: stim.Circuit | None, count: int
) -> Iterator[str]:
    failures = [
        estimate.failures[row].indices for row in range(min(count, estimate.failures.shape[0]))
    ]
    for number, lines in enumerate(described_errors(estimate.dem, circuit, failures), 1):
        yield ""
        yield f"Likeliest failure {number}, of {len(lines)} error{'s' * (len(lines) != 1)}:"
        yield from (f"  {line}" for line in lines)


def _draw(estimate: ErrorRateEstimate, path: Path) -> None:
    if not estimate.budget:
        show_note(f"There is no budget to draw in {path}. It needs a rate, and a circuit or tags.")
        return
    from ..estimation.budget.figure import draw_budget

    with figure_settings():
        figure = draw_budget(estimate.budget, estimate.budget_intervals)
        save_figure(figure, path, otherwise="another file with --figure")
    show_note(f"Wrote {path}")
