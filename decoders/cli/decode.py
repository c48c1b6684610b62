"""`sinterkit decode`: predictions for a file of recorded shots."""

from __future__ import annotations

import argparse
import contextlib

from .. import registry
from ..exceptions import SinterkitError
from ..files.terminal import show_note, show_progress
from ..interface.threads import usable_cpus
from ..recorded import streams
from ..recorded.decoding import ShotCounts, check_writable, decode_recording
from ..recorded.excerpt import Excerpt, excerpt_of
from ..recorded.plausibility import misfit_of
from ..recorded.reading import ShotFile
from ..recorded.recording import Recording
from .shot_arguments import (
    add_file,
    add_shot_arguments,
    check_files,
    first_shots,
    given,
    open_recording,
    open_shots,
    path_argument,
    read_model,
    warn_if_misread,
)
from .terminal import CLOSED_PIPE, whole_number

_SUSPICIOUS_FAILURES = 20


def add_to(commands: argparse._SubParsersAction[argparse.ArgumentParser]) -> None:
    summary = "Predict the observables of recorded shots, in any of Stim's result formats."
    parser = commands.add_parser("decode", help=summary, description=summary, allow_abbrev=False)
    add_shot_arguments(parser, then=": count the failures")
    add_file(parser, "obs_in", "true observables: count the failures", None, "01")
    add_file(
        parser, "out", "for the predictions (default: standard output)", streams.STANDARD, "01"
    )
    parser.add_argument(
        "--details",
        type=path_argument,
        metavar="FILE",
        help="for a CSV of status, weight and gap by shot",
    )
    parser.add_argument(
        "--decoder",
        default="cascade",
        metavar="NAME",
        help="one of ours, with or without settings (default: %(default)s)",
    )
    parser.add_argument(
        "--threads", type=whole_number(1), default=1, metavar="N", help="(default: %(default)s)"
    )
    parser.set_defaults(run=run)


def run(options: argparse.Namespace) -> int:
    outputs = given({"--out": options.out_path, "--details": options.details})
    check_files(options, {"--obs_in": options.obs_in_path}, outputs)
    try:
        counts, has_truth = _decode(options, outputs)
        _warn_about(counts)
        if any(map(streams.is_standard_output, outputs.values())):
            show_note(_summary(counts, has_truth))
        else:
            with streams.open_output(streams.STANDARD, "a redirection") as write:
                write(f"{_summary(counts, has_truth)}\n".encode())
    except BrokenPipeError:
        return CLOSED_PIPE
    return 0


def _decode(options: argparse.Namespace, outputs: dict[str, str]) -> tuple[ShotCounts, bool]:
    decoder = registry.decoder(options.decoder)
    threads = min(options.threads, usable_cpus())
    if threads < options.threads:
        show_note(f"Using --threads {threads}, since this process has no more CPUs.")
    with contextlib.ExitStack() as stack:
        stack.callback(show_progress, "")
        show_progress("Reading")
        dem, circuit = read_model(options)
        excerpt = excerpt_of(dem)
        recording = open_recording(
            options, excerpt, circuit, stack, _truth_file(options, excerpt, stack)
        )
        check_writable(recording.total or 0, options.out_format)
        writers = {
            flag: stack.enter_context(streams.open_output(path, flag))
            for flag, path in outputs.items()
        }
        show_progress("Compiling")
        compiled = decoder.compile(dem, threads=threads)
        _warn_if_implausible(recording, excerpt, options.in_includes_appended_observables)
        counts = ShotCounts()
        batches = decode_recording(
            recording,
            compiled,
            threads=threads,
            out_format=options.out_format,
            write_predictions=writers["--out"],
            write_details=writers.get("--details"),
        )
        # On one terminal, a progress line would be mixed into the answers.
        is_quiet = any(map(streams.is_terminal, outputs.values()))
        show_progress("" if is_quiet else "Decoding")
        try:
            for counts in batches:
                if not is_quiet:
                    share = f"{counts.shots / recording.total:.0%}: " if recording.total else ""
                    show_progress(share + _summary(counts, recording.has_truth))
        except KeyboardInterrupt:
            show_note(f"No file was replaced. So far: {_summary(counts, recording.has_truth)}")
            raise
    return counts, recording.has_truth


def _truth_file(
    options: argparse.Namespace, excerpt: Excerpt, stack: contextlib.ExitStack
) -> ShotFile | None:
    has_observables = excerpt.problem.observable_matrix.shape[0]
    if not has_observables and (options.obs_in_path or options.in_includes_appended_observables):
        raise SinterkitError(
            f"{options.dem or options.circuit} has no observable to get wrong. Add one, or leave "
            "out --obs_in and --in_includes_appended_observables."
        )
    if not options.obs_in_path:
        return None
    return open_shots(options.obs_in_path, options.obs_in_format, stack)


def _warn_if_implausible(recording: Recording, excerpt: Excerpt, appended: bool) -> None:
    shots = first_shots(recording, excerpt)
    warn_if_misread(recording, excerpt, appended)
    if misfit := misfit_of(excerpt, shots):
        show_note(
            f"Warning: the model does not fit the first {len(shots):,} shots in {recording.name}. "
            f"Furthest off, {misfit}. A model that is wrong makes the decoder fail more often. Fit "
            "it to the shots with sinterkit fit."
        )


def _summary(counts: ShotCounts, has_truth: bool) -> str:
    failures = f" failures={counts.failures}" if has_truth else ""
    return f"shots={counts.shots}{failures} gave_up={counts.gave_up} impossible={counts.impossible}"


def _warn_about(counts: ShotCounts) -> None:
    if counts.impossible:
        show_note(
            f"Warning: no set of errors explains {counts.impossible:,} of {counts.shots:,} shots, "
            f"the first being shot {counts.first_impossible} (counted from 0). They are predicted "
            "to flip nothing. Check that the model has all the noise of the experiment."
        )
    if counts.failures >= _SUSPICIOUS_FAILURES and not counts.saw_a_true_flip:
        show_note(
            "Warning: no true observable is flipped in any shot, so every predicted flip counts "
            "as a failure. Check that the file holds the observables."
        )
