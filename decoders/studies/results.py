"""A study's statistics with their analysis, and the way to read them from a folder or a file."""

import math
import numbers
import os
import sys
import warnings
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import sinter

from ..any_decoder import plain_name
from ..arguments import generator_of
from ..exceptions import SinterkitError
from ..files.terminal import show_note
from ..interface.settings import suggest
from . import estimates_file, record_file, stats_file
from .config.table import choice, probability
from .estimates_file import EstimateLine
from .metadata import LOGICAL_QUBITS
from .observable_counts import counts_by_observable
from .report.figure_kinds import FIGURE_NAMES
from .report.points import Point, metadata_of, points_of
from .report.rows import rows_of
from .report.table import Report
from .report.thresholds import Threshold, thresholds_of
from .report.units import Unit, unit_named

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Results(list[sinter.TaskStats]):
    """What a study found: a list of `sinter.TaskStats`, one a point, with any rare-event estimates.

    It prints as the table of `sinterkit run`, and shows as one in a notebook. Get it from
    `run_study` or `load_results`, or make it from statistics that you have.
    """

    _estimates: Sequence[EstimateLine] = ()
    _unit: Unit | None = None
    _target_rate: float | None = None

    @property
    def stats(self) -> list[sinter.TaskStats]:
        """The sampled counts alone, as a plain list."""
        return list(self)

    def rows(self) -> list[dict[str, Any]]:
        """A flat dict for each point, fit for `pandas.DataFrame`.

        Returns:
            Each has the metadata; `decoder`, `strong_id`, `shots`, `errors`, `discards`,
            `discard_rate` and `seconds`; `rate`, `low` and `high` in its `unit`; the same per kept
            shot as `shot_rate`, `shot_low` and `shot_high`; Λ as `lambda`, `lambda_low` and
            `lambda_high`; whether the rate is `estimated`; and its `warnings` as one text. What is
            not known is `None`. A key of the metadata that has one of these names gets `metadata_`
            before it.
        """
        return rows_of(points_in(self))

    def filter(self, **wanted: Any) -> "Results":
        """The points with that metadata or `decoder`, as in `filter(decoder="cascade", d=[5, 7])`.

        Args:
            **wanted: For each key: a value, a list of values, or a function that tests one.

        Returns:
            New `Results`, which may be empty.

        Raises:
            SinterkitError: No point has one of the keys.
        """
        labels = [metadata_of(stats) | {"decoder": stats.decoder} for stats in self]
        keys = {key for each in labels for key in each}
        for key in wanted.keys() - keys if self else ():
            raise SinterkitError(f"No point has the key {key!r}. {suggest(key, sorted(keys))}")
        return self._with(
            stats
            for stats, own in zip(self, labels, strict=True)
            if all(key in own and _matches(own[key], wanted[key], key) for key in wanted)
        )

    def per(self, unit: str) -> "Results":
        """The same points, with rates in another unit.

        Args:
            unit: "shot", "round" or "logical_qubit_round". Without `r` in its metadata, a point's
                rate stays per shot.

        Returns:
            New `Results`.

        Raises:
            SinterkitError: There is no such unit.
        """
        return results_of(self, self._estimates, unit_named(unit), self._target_rate)

    def by_observable(self) -> "Results":
        """A point for each observable, with its own sampled failures, and `observable` as metadata.

        Estimates are not split. A point whose shots were not counted by observable is left out,
        with a warning.

        Returns:
            New `Results`.
        """
        split, missing = [], 0
        for stats in self:
            parts = _by_observable(stats)
            split.extend(parts)
            missing += not parts
        if missing:
            warnings.warn(
                f"{missing} of {len(self)} points have no counts by observable, and are left out. "
                "Collect more shots to get them.",
                RuntimeWarning,
                stacklevel=2,
            )
        return results_of(split, (), self._unit, self._target_rate)

    def thresholds(self, *, seed: int | None = 0) -> list[Threshold]:
        """A finite-size fit for each family, decoder and kind of noise, where there is a `p`.

        Args:
            seed: For the bootstrap. Tables and figures use the default.

        Returns:
            A `Threshold` for each. Its `p` is `None` if the data show none.
        """
        own_seed = 0 if seed == 0 else int(generator_of(seed).integers(1 << 62))
        return [fit for fit, _ in thresholds_of(points_in(self), own_seed)]

    def plot(self, figure: str = "qubits", ax: Any = None) -> "Figure":
        """Draws one of the figures of `sinterkit plot`.

        Args:
            figure: "qubits", "threshold", "time", "postselection" or "calibration".
            ax: Your own Matplotlib axes: one for all curves, or a list with one for each panel.
                They get no caption and no qubits needed.

        Returns:
            The Matplotlib `Figure`.

        Raises:
            SinterkitError: There is no such figure, the points lack what it needs, or `ax` holds
                the wrong number of axes.
            TypeError: `ax` holds something else.
        """
        from matplotlib.axes import Axes  # slow to import

        from .report.figures import figure_of

        name, notes = choice(FIGURE_NAMES)(figure), list[str]()
        axes = None if ax is None else list(np.array(ax, dtype=object).flat)
        if axes is not None and not all(isinstance(each, Axes) for each in axes):
            raise TypeError(f"ax must be Matplotlib axes, as from plt.subplots(), not {ax!r}.")
        drawn = figure_of(points_in(self), name, self._target_rate, notes.append, axes=axes)
        if drawn is None:
            raise SinterkitError(" ".join(["There is nothing to draw.", *notes]))
        for note in notes:
            warnings.warn(note, RuntimeWarning, stacklevel=2)
        return drawn

    def __repr__(self) -> str:
        is_unicode = (getattr(sys.stdout, "encoding", None) or "utf").lower().startswith("utf")
        report = self._report("Λ" if is_unicode else "Lambda")
        return report.as_text() if report else "Results with no shots"

    def _repr_html_(self) -> str | None:
        report = self._report("Λ")
        return report.as_html() if report else None

    def _report(self, symbol: str) -> Report | None:
        return Report(points, self._target_rate, symbol) if (points := points_in(self)) else None

    def _with(self, stats: Iterable[sinter.TaskStats]) -> "Results":
        return results_of(stats, self._estimates, self._unit, self._target_rate)


def load_results(path: str | os.PathLike[str], *, target_rate: float | None = None) -> Results:
    """Reads stored results, even while a run adds to them.

    Args:
        path: A study's folder, or any file of sinter's statistics. An `estimates.jsonl` beside the
            file is read too. A study's `stats.csv` is shown in the unit of its last run.
        target_rate: For which to give the qubits needed. By default, that of the study's last run.

    Returns:
        `Results`, with every point in the file.

    Raises:
        SinterkitError: A file is missing or cannot be understood.
        TypeError: `path` is not a path.
    """
    file = path_of("path", path)
    file = file / stats_file.FILE_NAME if file.is_dir() else file
    totals = stats_file.read_stats(file, show_note)
    estimates = estimates_file.read_estimates(file.with_name(estimates_file.FILE_NAME), show_note)
    record = record_file.Record(file.with_name(record_file.FILE_NAME))
    shown_as = record.shown_as if file.name == stats_file.FILE_NAME else {}
    unit, target = shown_as.get("unit"), shown_as.get("target_rate")
    target = target if target_rate is None else target_rate
    return results_of(
        record.joined_totals(totals).values(),
        record.joined_estimates(estimates),
        None if unit is None else unit_named(unit),
        None if target is None else probability(target),
    )


def results_of(
    stats: Iterable[sinter.TaskStats],
    estimates: Sequence[EstimateLine],
    unit: Unit | None = None,
    target_rate: float | None = None,
) -> Results:
    results = Results(stats)
    vars(results).update(_estimates=estimates, _unit=unit, _target_rate=target_rate)
    return results


def points_in(results: Results) -> list[Point]:
    return points_of(results, results._estimates, results._unit)  # noqa: SLF001


def write_figures_of(
    results: Results, folder: Path, figures: Sequence[str] | None, formats: Sequence[str]
) -> list[Path]:
    from .report.figures import write_figures  # matplotlib is slow to import

    target = results._target_rate  # noqa: SLF001
    paths = write_figures(
        points_in(results),
        folder,
        figures=figures,
        formats=formats,
        target_rate=target,
        note=show_note,
    )
    if paths:
        show_note(f"Figures in {folder}: {', '.join(path.name for path in paths)}")
    return paths


def path_of(name: str, given: object) -> Path:
    if not isinstance(given, str | os.PathLike):
        raise TypeError(f"{name} must be a path, not {type(given).__name__}.")
    if "\0" in os.fspath(given):
        raise SinterkitError(f"{given!r} cannot name a file. Remove its null character.")
    return Path(given).expanduser()


def _matches(value: Any, wanted: Any, key: str) -> bool:
    if callable(wanted):
        return bool(wanted(value))
    if isinstance(wanted, list | tuple | set | range | np.ndarray) and not isinstance(value, list):
        return any(_matches(value, each, key) for each in wanted)
    if isinstance(value, numbers.Real) and isinstance(wanted, numbers.Real):
        return math.isclose(value, wanted, rel_tol=1e-12)  # 0.1 + 0.2 is meant as 0.3
    if key == "decoder" and isinstance(wanted, str):
        return plain_name(wanted) in (value, value.removeprefix("gaps:"))
    return bool(value == wanted)


def _by_observable(stats: sinter.TaskStats) -> list[sinter.TaskStats]:
    metadata, kept = metadata_of(stats), stats.shots - stats.discards
    counts = counts_by_observable(stats)
    if not counts and metadata.get("k", 1) == 1:
        return [stats.with_edits(json_metadata=metadata | {"observable": "only"})]
    metadata.pop(LOGICAL_QUBITS, None)
    parts = []
    for index, (shots, failures) in counts.items():
        share = shots / max(kept, shots)  # of the point's shots, which were counted in this way
        discards = round(stats.discards * share)
        parts.append(
            sinter.TaskStats(
                strong_id=f"{stats.strong_id}:{index}",
                decoder=stats.decoder,
                json_metadata=metadata | {"observable": index, "k": 1},
                shots=shots + discards,
                errors=failures,
                discards=discards,
                seconds=stats.seconds * share,
            )
        )
    return parts
