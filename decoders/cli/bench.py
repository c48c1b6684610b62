"""`sinterkit bench`: accuracy and counted work on fixed shots, against a baseline."""

from __future__ import annotations

import argparse
from collections import Counter
from collections.abc import Sequence
from itertools import groupby
from pathlib import Path

from ..exceptions import SinterkitError
from ..files.output import default_folder, make_folder, writing
from ..files.terminal import show_progress
from ..studies.benchmark.cases import Measurement, measure_all, read_benchmark
from ..studies.benchmark.files import read_baseline, write_baseline, write_report
from ..studies.benchmark.verdicts import Verdict, judge_all
from .terminal import print_table

_HEADER = ["decoder", "verdict", "shots", "failures", "was", "mean weight", "was", "work", "time"]


def add_to(commands: argparse._SubParsersAction[argparse.ArgumentParser]) -> None:
    summary = "Check decoders' accuracy and counted work against a baseline."
    parser = commands.add_parser("bench", help=summary, description=summary)
    parser.add_argument("config", type=Path, metavar="CONFIG", help="a study's .toml file")
    parser.add_argument(
        "--out", type=Path, metavar="DIR", help="for bench.json (default: results/CONFIG_NAME)"
    )
    parser.add_argument(
        "--update",
        action="store_true",
        help="make this run the baseline, CONFIG_NAME.baseline.json beside the config",
    )
    parser.set_defaults(run=run)


def run(options: argparse.Namespace) -> int:
    study = read_benchmark(options.config)
    baseline_path = options.config.with_suffix(".baseline.json")
    if not (options.update or baseline_path.exists()):
        raise SinterkitError(f"There is no baseline {baseline_path}. Make one with --update.")
    baseline = read_baseline(baseline_path) if baseline_path.exists() else {}
    report_path = (options.out or default_folder(options.config)) / "bench.json"
    make_folder(report_path.parent)
    # An earlier run's report must not stand for one that is cut short.
    with writing(report_path):
        report_path.unlink(missing_ok=True)

    outcomes, total = {}, sum(map(len, study.budgets.values()))
    try:
        for case, outcome in measure_all(study):
            outcomes[case] = outcome
            show_progress(f"{len(outcomes)} of {total} cases")
    finally:
        show_progress("")
    verdicts = judge_all(outcomes, baseline)
    _print_verdicts(verdicts)
    write_report(report_path, verdicts)
    print(f"Report: {report_path}")

    measured = {case: now for case, now in outcomes.items() if isinstance(now, Measurement)}
    if len(measured) < len(outcomes):
        print("Failed, and the baseline is unchanged. Mend the broken cases, or leave them out.")
        return 1
    if options.update:
        write_baseline(baseline_path, measured)
        print(f"Updated {baseline_path}")
    elif not all(verdict.passed for verdict in verdicts):
        print("Failed. If these changes are meant, accept them with --update.")
        return 1
    elif any(verdict.word == "better" for verdict in verdicts):
        print("Passed. Guard the gains with --update.")
    return 0


def _print_verdicts(verdicts: Sequence[Verdict]) -> None:
    for circuit, group in groupby(verdicts, key=lambda verdict: verdict.case.circuit):
        of_circuit = list(group)
        print(circuit)
        print_table([_HEADER, *map(_row, of_circuit)], text_columns=2)
        for verdict in of_circuit:
            if verdict.reasons and verdict.word != "new":
                print(f"{verdict.case.decoder}: {' '.join(verdict.reasons)}")
        print()
    words = Counter(verdict.word for verdict in verdicts)
    print("Cases: " + ", ".join(f"{count} {word}" for word, count in words.items()))


def _row(verdict: Verdict) -> list[str]:
    now, before = verdict.now, verdict.before
    cells = [verdict.case.decoder, verdict.word, f"{now.shots:,}" if now else "-"]
    cells += [f"{len(run.failed_shots):,}" if run else "-" for run in (now, before)]
    weights = [run.mean_weight if run else None for run in (now, before)]
    cells += ["-" if weight is None else f"{weight:.3f}" for weight in weights]
    if now is None or before is None:
        return [*cells, "-", "-"]
    work = [now.work.get(kind, 0) / count for kind, count in before.work.items() if count]
    time = f"{now.seconds / before.seconds:.2f}x" if before.seconds else "-"
    return [*cells, f"{max(work):.2f}x" if work else "-", time]
