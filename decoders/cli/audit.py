"""`sinterkit audit`: is this error rate the code's, or the decoder's?"""

from __future__ import annotations

import argparse
import secrets
import sys
import time
from pathlib import Path

from ..any_decoder import find_decoder
from ..auditing.audit import DEFAULT_FAILURES, DEFAULT_SECONDS, seed_of_shots
from ..auditing.auditor import Auditor, auditable
from ..auditing.report import AuditReport
from ..exceptions import SinterkitError
from ..files.stim_text import read_circuit_or_model
from ..files.terminal import show_progress
from ..interface.decoder import Decoder
from ..problem.decoding_problem import DecodingProblem
from ..problem.error_model import model_of
from .terminal import print_table, seconds, whole_number


def add_to(commands: argparse._SubParsersAction[argparse.ArgumentParser]) -> None:
    summary = "Count the failures that a better search would have avoided."
    parser = commands.add_parser("audit", help=summary, description=summary)
    parser.add_argument(
        "circuits", nargs="+", type=Path, metavar="CIRCUIT", help="a .stim file, or a .dem file"
    )
    parser.add_argument(
        "--decoders",
        nargs="+",
        default=["cascade"],
        metavar="NAME",
        help="any of ours but frontier, which reports no corrections (default: cascade)",
    )
    parser.add_argument(
        "--max_failures",
        "--max_errors",
        type=whole_number(1),
        default=DEFAULT_FAILURES,
        help="for each circuit and decoder (default: %(default)s)",
    )
    parser.add_argument(
        "--max_seconds",
        type=seconds,
        default=DEFAULT_SECONDS,
        help="likewise (default: %(default)s)",
    )
    parser.add_argument("--seed", type=whole_number(0), help="for the shots (default: random)")
    parser.set_defaults(run=run)


def run(options: argparse.Namespace) -> int:
    decoders = {name: auditable(find_decoder(name), repr(name)) for name in options.decoders}
    auditors = [(path, _auditor_of(path)) for path in options.circuits]
    seed = secrets.randbits(32) if options.seed is None else options.seed
    status = 0
    for path, auditor in auditors:
        print(f"{path}: seed {seed}", flush=True)
        reports: dict[str, AuditReport] = {}
        try:
            for name, decoder in decoders.items():
                _audit(auditor, name, decoder, reports, options, seed)
        finally:
            # Also after Ctrl-C: the failures so far may have taken long.
            show_progress("")
            _print(reports)
        status = status if reports else 1
    return status


def _auditor_of(path: Path) -> Auditor:
    dem = model_of(read_circuit_or_model(path), str(path))
    try:
        return Auditor(DecodingProblem.from_dem(dem))
    except SinterkitError as error:
        raise SinterkitError(f"{path}: {error}") from error


def _audit(
    auditor: Auditor,
    name: str,
    decoder: Decoder,
    reports: dict[str, AuditReport],
    options: argparse.Namespace,
    seed: int,
) -> None:
    show_progress(f"{name}: compiling")
    try:
        for report in auditor.reports(
            decoder,
            max_failures=options.max_failures,
            deadline=time.monotonic() + options.max_seconds,
            seed=seed_of_shots(seed),
        ):
            reports[name] = report
            show_progress(
                f"{name}: {report.failures:,} of {options.max_failures:,} failures, "
                f"{report.avoidable:,} avoidable, in {report.shots:,} shots"
            )
    except SinterkitError as refusal:
        show_progress("")
        print(f"Skipped {name}: {refusal}")


def _print(reports: dict[str, AuditReport]) -> None:
    if reports:
        rows = [["decoder", "shots", "failures", "avoidable", "gave up", "ms per shot"]]
        for name, report in reports.items():
            counts = (report.shots, report.failures, report.avoidable, report.gave_up)
            milliseconds = 1e3 * report.decoding_seconds / max(report.shots, 1)
            rows.append([name, *(f"{count:,}" for count in counts), f"{milliseconds:.4g}"])
        print()
        print_table(rows)
        print()
    for name, report in reports.items():
        print(f"{name}: {report}")
    print()
    sys.stdout.flush()
