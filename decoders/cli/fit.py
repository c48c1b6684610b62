"""`sinterkit fit`: a model's probabilities, from a file of recorded shots."""

from __future__ import annotations

import argparse
import contextlib
import os
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
import stim

from ..arrays import Floats, Packed
from ..devices.agreement import Correlations, Rates
from ..devices.fitting import Fit, Fitter
from ..files.figures import FORMATS, check_figure_name, figure_settings, save_figure
from ..files.stim_text import read_circuit_or_model
from ..files.terminal import show_note, show_progress, table_lines
from ..problem.error_model import model_of
from ..recorded import streams
from ..recorded.decoding import largest_batch
from ..recorded.excerpt import excerpt_of
from ..recorded.recording import Recording
from .shot_arguments import (
    add_shot_arguments,
    check_files,
    given,
    open_recording,
    path_argument,
    read_model,
    warn_if_misread,
)
from .terminal import CLOSED_PIPE


def add_to(commands: argparse._SubParsersAction[argparse.ArgumentParser]) -> None:
    summary = "Fit the probabilities of an error model to recorded shots."
    parser = commands.add_parser("fit", help=summary, description=summary, allow_abbrev=False)
    add_shot_arguments(parser, then=", which are not needed")
    parser.add_argument(
        "--out",
        default=streams.STANDARD,
        type=path_argument,
        metavar="FILE",
        help="for the fitted model, a .dem file (default: standard output)",
    )
    parser.add_argument(
        "--apply_to",
        "--apply-to",
        type=path_argument,
        metavar="FILE",
        help="write the fit into this .stim or .dem file's model, which has other rounds",
    )
    parser.add_argument(
        "--figure",
        type=path_argument,
        metavar="FILE",
        help=f"measured against predicted, as {', '.join(FORMATS)} (default: OUT_fit.png)",
    )
    parser.set_defaults(run=run)


def run(options: argparse.Namespace) -> int:
    figure = options.figure or _default_figure(options.out)
    if figure:
        check_figure_name(figure)
    outputs = given({"--out": options.out, "--figure": figure})
    # A fit may be written into the very model that it started from.
    is_start = options.apply_to in (options.dem, options.circuit)
    check_files(options, {"--apply_to": None if is_start else options.apply_to}, outputs)
    try:
        fit = _fit(options)
        lines = _report(fit)
        if streams.is_standard_output(options.out):
            show_note(lines)
        else:
            with streams.open_output(streams.STANDARD, "a redirection") as write:
                write(f"{lines}\n".encode())
    except BrokenPipeError:
        return CLOSED_PIPE
    for complaint in fit.complaints:
        show_note(f"Warning: {complaint}")
    if figure:
        from ..devices.figure import draw_fit

        with figure_settings():
            save_figure(draw_fit(fit), Path(figure), otherwise="another file with --figure")
        show_note(f"Wrote {figure}")
    return 0


def _default_figure(out: str) -> str | None:
    """Beside the model, unless that goes to a pipe or a device."""
    if streams.is_standard_output(out) or streams.is_special(out):
        return None
    return f"{os.path.splitext(out)[0]}_fit.png"


def _fit(options: argparse.Namespace) -> Fit:
    with contextlib.ExitStack() as stack:
        stack.callback(show_progress, "")
        show_progress("Reading")
        dem, circuit = read_model(options)
        fitter = Fitter(dem, _target(Path(options.apply_to)) if options.apply_to else None)
        excerpt = excerpt_of(dem)
        recording = open_recording(options, excerpt, circuit, stack)
        write = stack.enter_context(streams.open_output(options.out, "--out"))
        warn_if_misread(recording, excerpt, options.in_includes_appended_observables)
        fit = fitter.fit(_batches(recording, largest_batch(excerpt.num_detectors)))
        write(f"{fit.model}\n".encode())
    return fit


def _target(path: Path) -> stim.DetectorErrorModel:
    return model_of(read_circuit_or_model(path), str(path), may_stay_looped=True)


def _batches(recording: Recording, size: int) -> Iterator[Packed]:
    count = 0
    while len(shots := recording.take(size)[0]):
        count += len(shots)
        show_progress(f"Counting: {count:,} shots")
        yield shots
    show_progress("Fitting")


def _report(fit: Fit) -> str:
    rows = [[f"Misfit on {fit.rates[0].shots:,} shots", "before", "after"]]
    both: list[Sequence[Rates | Correlations]] = [fit.rates, fit.correlations]
    for title, stages in zip(["Firing rates", "Correlations"], both, strict=True):
        rows.append([f"{title}, share", *(f"{each.spread:.1%}" for each in stages)])
        rows.append([f"{title}, standard errors", *(_typical(each.sigmas) for each in stages)])
    return "\n".join(table_lines(rows))


def _typical(sigmas: Floats) -> str:
    """The root mean square, which is about 1 for a model that fits."""
    return f"{np.sqrt((sigmas**2).sum() / max(len(sigmas), 1)):.1f}"
