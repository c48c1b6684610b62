"""`sinterkit compare`: the same shots through several decoders."""

from __future__ import annotations

import argparse
import secrets
import sys
from pathlib import Path

from ..any_decoder import find_decoder
from ..exceptions import SinterkitError
from ..files.stim_text import read_circuit
from ..files.terminal import show_progress
from ..problem.error_model import named_error_model
from ..studies.comparison import Comparison, Disagreement, compare
from .terminal import print_table, whole_number

_SIGNIFICANCE = 0.05


def add_to(commands: argparse._SubParsersAction[argparse.ArgumentParser]) -> None:
    summary = "Run the same shots through several decoders, and compare failures and time."
    parser = commands.add_parser("compare", help=summary, description=summary)
    parser.add_argument("circuits", nargs="+", type=Path, metavar="CIRCUIT", help="a .stim file")
    parser.add_argument(
        "--decoders",
        nargs="+",
        required=True,
        metavar="NAME",
        help="ours (tesseract:beam=8), sinter's (pymatching), or another package's as "
        "NAME@MODULE:FUNCTION (bposd@stimbposd:sinter_decoders)",
    )
    parser.add_argument(
        "--shots",
        "--max_shots",
        type=whole_number(1),
        default=1000,
        help="shots for each circuit (default: %(default)s)",
    )
    parser.add_argument(
        "--max_errors",
        type=whole_number(1),
        help="stop sooner, once every decoder has failed this often",
    )
    parser.add_argument("--seed", type=whole_number(0), help="for the shots (default: random)")
    parser.set_defaults(run=run)


def run(options: argparse.Namespace) -> int:
    for name in options.decoders:
        if options.decoders.count(name) > 1:
            raise SinterkitError(
                f"{name!r} is listed twice. For another package's decoder of that name, write "
                f"{name}@MODULE:FUNCTION."
            )
    decoders = {name: find_decoder(name) for name in options.decoders}
    circuits = [(path, read_circuit(path)) for path in options.circuits]
    for path, circuit in circuits:
        if not circuit.num_observables:
            raise SinterkitError(
                f"{path} has no observable to get wrong. Add an OBSERVABLE_INCLUDE."
            )
    seed = secrets.randbits(32) if options.seed is None else options.seed
    status = 0
    for path, circuit in circuits:
        totals, dem = None, named_error_model(circuit, str(path))
        try:
            for totals in compare(
                circuit,
                dem,
                decoders,
                max_shots=options.shots,
                max_errors=options.max_errors,
                seed=seed,
            ):
                show_progress(f"{totals.shots:,} of {options.shots:,} shots")
        except SinterkitError as error:
            raise SinterkitError(f"{path}: {error}") from error
        finally:
            # Also after Ctrl-C: the finished batches may have taken hours.
            show_progress("")
            if totals is not None:
                _report(path, totals, seed)
        if totals is None or not totals.scores:
            status = 1
    return status


def _report(path: Path, totals: Comparison, seed: int) -> None:
    print(f"{path}: {totals.shots:,} shots, seed {seed}")
    for name, reason in totals.skipped.items():
        print(f"Skipped {name}: {reason}")
    if totals.shots:
        print()
        _print_scores(totals)
    if totals.shots and totals.disagreements:
        rows = [["A", "B", "more accurate", "only A right", "only B right", "p"]]
        for (first, second), counts in totals.disagreements.items():
            only = [f"{counts.only_first_right:,}", f"{counts.only_second_right:,}"]
            rows.append([first, second, _more_accurate(counts), *only, f"{counts.p_value:.2g}"])
        print()
        print_table(rows, text_columns=3)
    print()
    sys.stdout.flush()


def _print_scores(totals: Comparison) -> None:
    fastest = max(min(score.seconds for score in totals.scores.values()), 1e-9)
    rows = [["decoder", "failures", "per shot", "ms per shot", "time / fastest", "compile s"]]
    for name, score in totals.scores.items():
        rows.append(
            [
                name,
                f"{score.failures:,}",
                f"{score.failures / totals.shots:.2e}",
                f"{1e3 * score.seconds / totals.shots:.4g}",
                f"{score.seconds / fastest:,.2f}",
                f"{score.compile_seconds:.2f}",
            ]
        )
    print_table(rows)
    for name, score in totals.scores.items():
        if score.discards:
            print(f"{name} discarded {score.discards:,} shots, which count as failures.")


def _more_accurate(counts: Disagreement) -> str:
    if counts.p_value >= _SIGNIFICANCE:
        return "not significant"
    return (
        "A, significant" if counts.only_first_right > counts.only_second_right else "B, significant"
    )
