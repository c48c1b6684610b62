"""Measures what the manual shows and has no current result for. See docs/benchmarks.md."""

import argparse
import multiprocessing
from concurrent.futures import ProcessPoolExecutor, as_completed

from suite import conditions
from suite.cases import Case, Store
from suite.exhibits import EXHIBITS


def run_all(cases: list[Case], store: Store, workers: int) -> int:
    """Each result is saved as it comes. Returns the number of cases that failed."""
    failed = 0
    spawn = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(workers, spawn, max_tasks_per_child=1) as pool:
        running = {pool.submit(conditions.run, case): case for case in cases}
        try:
            for future in as_completed(running):
                case = running[future]
                if error := future.exception():
                    failed += 1
                    print(f"{case.key}\n  failed: {error!r}", flush=True)
                else:
                    store.add(case, *future.result())
                    print(f"{case.key}\n  {store[case]}", flush=True)
        finally:
            pool.shutdown(cancel_futures=True)
    return failed


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("exhibits", nargs="*", help=f"all by default: {', '.join(EXHIBITS)}")
    parser.add_argument("--only", default="", help="only the cases whose settings have this text")
    parser.add_argument("--again", action="store_true", help="replace stored results")
    parser.add_argument("--workers", type=int, default=1, help="timed cases run alone anyway")
    parser.add_argument("--tidy", action="store_true", help="drop results that nothing shows")
    options = parser.parse_args()
    if unknown := set(options.exhibits) - set(EXHIBITS):
        parser.error(f"there is no exhibit {min(unknown)!r}. Choose from {', '.join(EXHIBITS)}")
    store = Store()
    wanted = {
        case.key: case
        for name in options.exhibits or EXHIBITS
        for case in EXHIBITS[name].cases
        if options.only in case.key and (options.again or case not in store)
    }
    failed = run_all([case for case in wanted.values() if not case.quiet], store, options.workers)
    failed += run_all([case for case in wanted.values() if case.quiet], store, 1)
    if options.tidy:
        store.keep_only(case for exhibit in EXHIBITS.values() for case in exhibit.cases)
    if failed:
        raise SystemExit(f"{failed} of {len(wanted)} cases failed. The others are stored.")


if __name__ == "__main__":
    main()
