"""Audits a decoder on every model of the zoo, and prints a table. See docs/audit.md."""

import argparse
import multiprocessing
import re
from concurrent.futures import ProcessPoolExecutor

from suite import conditions, text
from suite.cases import Case
from suite.exhibit import Shown
from suite.exhibits.zoo import MOST_AVOIDABLE, loses_to_matching, summary
from suite.measurements.zoo import zoo_audit
from zoo.kinds import MODELS

_HEADER = ["detectors", "shots", "failures", "avoidable", "matching", "ms per shot", "compile s"]


def line_of(cells: list[str], name: str) -> str:
    return "".join(cell.rjust(12) for cell in cells) + f"  {name}"


def row_of(run: Shown) -> str:
    counts = [run.detectors, run.shots, run.failures, run.avoidable]
    cells = [f"{count:,}" for count in counts] + [
        str(run.matching["failures"] if run.matching else "")
    ]
    cells += [text.milliseconds([run.decoding_seconds], max(run.shots, 1))]
    is_bad = run.avoidable > MOST_AVOIDABLE * run.failures or loses_to_matching(run)
    seed = f"{run.model}: " if isinstance(run.model, int) else ""
    return line_of([*cells, text.rounded(run.compiling_seconds)], seed + run.name + " (!)" * is_bad)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--decoder", default="cascade")
    parser.add_argument("--only", default="", help="only the models whose names match this regex")
    parser.add_argument(
        "--random",
        type=int,
        nargs=2,
        metavar=("FIRST", "END"),
        help="random kinds, by seed, instead",
    )
    parser.add_argument("--failures", type=int, default=100, help="for each model")
    parser.add_argument("--seconds", type=float, default=240, help="for each model, at most")
    parser.add_argument("--workers", type=int, default=1)
    options = parser.parse_args()
    names = [model.name for model in MODELS if re.search(options.only, model.name)]
    settings = {key: getattr(options, key) for key in ("decoder", "failures", "seconds")}
    cases = [
        Case(zoo_audit, model=model, **settings)
        for model in (range(*options.random) if options.random else names)
    ]
    if not cases:
        parser.error("no model is chosen. The kinds are in zoo/kinds.py")
    print(line_of(_HEADER, "model"), flush=True)
    runs = []
    with ProcessPoolExecutor(options.workers, multiprocessing.get_context("spawn")) as pool:
        for case, (result, _) in zip(cases, pool.map(conditions.run, cases), strict=True):
            runs.append(Shown(case, result))
            print(row_of(runs[-1]), flush=True)
    print(summary({options.decoder: runs}).rstrip())


if __name__ == "__main__":
    main()
