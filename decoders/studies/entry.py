"""The ways to run a study. `import sinterkit` loads this, so it must not load Dask."""

from __future__ import annotations

import contextlib
import numbers
import os
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..exceptions import SinterkitError
from ..files.output import default_folder
from ..files.terminal import Progress, show_note
from ..interface.threads import usable_cpus
from .collect.cluster.connection import check_client, connect
from .collect.pool.collection import RESUME_ADVICE, Collection, Pool
from .collect.pool.local import LocalPool
from .collect.pool.software import own_software
from .collect.running import StudyRun
from .config.study import Study, read_study
from .results import Results, path_of, results_of, write_figures_of

if TYPE_CHECKING:
    from distributed import Client

_Path = str | os.PathLike[str]


def run_study(
    config: _Path | Mapping[str, Any],
    out: _Path | None = None,
    workers: int | None = None,
    scheduler: str | Client | None = None,
) -> Results:
    """Runs a study as `sinterkit run` does, from a script or a notebook. Run again, it resumes.

    It saves the statistics as they come, and then the config's figures. Notes go to standard error.

    Args:
        config: The path of a TOML file, or a dict of the same keys. In a dict, a table of
            `circuits` may hold a `stim.Circuit` as "circuit", and `decoders` may hold decoders.
        out: The folder to resume from and add to. By default `results/` and the file's name, or
            `results/study` for a dict.
        workers: How many processes to use here. By default, one for each CPU that we may use.
        scheduler: In place of those, a Dask scheduler's address, or a `distributed.Client`.

    Returns:
        The `Results` of the config's points, over all runs.

    Raises:
        SinterkitError: The config, a circuit or the folder cannot be used, or the workers fail.
        TypeError: An argument has the wrong type.
    """
    return run_and_show(config, out, workers, scheduler, show=lambda results, study: None)


def run_on_cluster(
    client: Client, config: _Path | Mapping[str, Any], *, out: _Path | None = None
) -> Results:
    """As `run_study` with a client for its `scheduler`, but it writes no figures.

    Args:
        client: A `distributed.Client`, which is left open.
        config: The path of the study's TOML file, or a dict.
        out: The folder to resume from and add to.

    Returns:
        `Results`, which is a list of each point's totals and also holds the estimates.

    Raises:
        SinterkitError: The config, a circuit or the folder cannot be used, or the workers fail.
        TypeError: `client` is not a Dask client.
    """
    check_client(client)
    study, folder = _study_and_folder(config, out)
    return _collected(study, folder, None, client, if_interrupted=lambda results: None)


def run_and_show(
    config: _Path | Mapping[str, Any],
    out: _Path | None,
    workers: int | None,
    scheduler: str | Client | None,
    *,
    show: Callable[[Results, Study], None],
) -> Results:
    """`show` also gets the results so far after Ctrl-C, and those whose figures fail."""
    _check_workers(workers, scheduler)
    study, folder = _study_and_folder(config, out)
    results = _collected(study, folder, workers, scheduler, lambda so_far: show(so_far, study))
    try:
        if study.figures != []:
            write_figures_of(results, folder, study.figures, study.formats)
    finally:
        show(results, study)
    return results


def _check_workers(workers: object, scheduler: object) -> None:
    if workers is None:
        return
    if isinstance(workers, bool) or not isinstance(workers, numbers.Integral):
        raise TypeError(f"workers must be a whole number such as 2, not {workers!r}.")
    if int(workers) < 1:
        raise SinterkitError(f"workers must be 1 or more, not {workers}.")
    if scheduler is not None:
        raise SinterkitError("Give workers or scheduler, not both. A cluster has its own workers.")


def _study_and_folder(config: object, out: object) -> tuple[Study, Path]:
    if not isinstance(config, Mapping | str | os.PathLike):
        raise TypeError(f"config must be a path or a dict, not {type(config).__name__}.")
    given = config if isinstance(config, Mapping) else path_of("config", config)
    usual = default_folder(given if isinstance(given, Path) else Path("study"))
    folder = usual if out is None else path_of("out", out)
    return read_study(given), folder


def _collected(
    study: Study,
    folder: Path,
    workers: int | None,
    scheduler: str | Client | None,
    if_interrupted: Callable[[Results], None],
) -> Results:
    progress = Progress().show

    def so_far() -> Results:
        progress("")
        return results_of(run.results(), run.estimates.results(), **study.shown_as)

    with contextlib.ExitStack() as stack:
        stack.callback(progress, "")
        pool = stack.enter_context(_pool(study, workers, scheduler, progress))
        run = StudyRun(study, folder, note=show_note, progress=progress)
        try:
            run.complete(Collection(pool, show_note).reports)
        except KeyboardInterrupt:
            if_interrupted(so_far())
            show_note(RESUME_ADVICE)
            raise
    show_note(f"Statistics: {run.stats_path}")
    if run.estimates.results():
        show_note(f"Estimates: {run.estimates.path}")
    return so_far()


@contextlib.contextmanager
def _pool(
    study: Study,
    workers: int | None,
    scheduler: str | Client | None,
    progress: Callable[[str], None],
) -> Iterator[Pool[Any]]:
    with contextlib.ExitStack() as stack:
        if scheduler is None:
            yield stack.enter_context(contextlib.closing(LocalPool(int(workers or usable_cpus()))))
            return
        client = (
            stack.enter_context(connect(scheduler)) if isinstance(scheduler, str) else scheduler
        )
        check_client(client)
        from .collect.cluster.pool import ClusterPool  # needs the extra

        pool = ClusterPool(client, own_software(study.decoders), note=show_note, progress=progress)
        stack.callback(pool.close)
        pool.check_workers()
        yield pool
