"""`sinterkit decode`: predictions for a file of recorded shots."""

from __future__ import annotations

import argparse
import contextlib
from pathlib import Path

import stim

from .. import registry
from ..exceptions import SinterkitError
from ..files.stim_text import read_circuit, read_error_model
from ..interface.threads import usable_cpus
from ..problem.error_model import named_error_model
from ..recorded import streams
from ..recorded.decoding import ShotCounts, check_writable, decode_recording, largest_batch
from ..recorded.events import EventShots
from ..recorded.excerpt import Excerpt, excerpt_of
from ..recorded.formats import FORMATS
from ..recorded.measurements import MeasuredShots, refuse_measurements
from ..recorded.plausibility import doubt_about
from ..recorded.reading import ShotFile
from ..recorded.recording import Recording
from .terminal import show_note, show_progress, whole_number

_CLOSED_PIPE = 141  # as if ended by SIGPIPE, which is what other tools in a pipeline report
_SUSPICIOUS_FAILURES = 20


def add_to(commands: argparse._SubParsersAction[argparse.ArgumentParser]) -> None:
    summary = "Predict the observables of recorded shots, in any of Stim's result formats."
    parser = commands.add_parser("decode", help=summary, description=summary, allow_abbrev=False)

    def add_file(flag: str, meaning: str, default: str | None, default_format: str) -> None:
        parser.add_argument(
            f"--{flag}",
            *_with_hyphens(flag),
            dest=f"{flag}_path",
            default=default,
            type=_path,
            metavar="FILE",
            help=meaning,
        )
        parser.add_argument(
            f"--{flag}_format",
            *_with_hyphens(f"{flag}_format"),
            default=default_format,
            type=str.lower,
            choices=FORMATS,
            metavar="FORMAT",
            help=f"of {', '.join(FORMATS)} (default: %(default)s)",
        )

    model = parser.add_mutually_exclusive_group(required=True)
    model.add_argument("--dem", type=_path, metavar="FILE", help="a detector error model")
    model.add_argument("--circuit", type=_path, metavar="FILE", help="or a circuit with its noise")
    add_file("in", "detection events (default: standard input)", streams.STANDARD, "b8")
    parser.add_argument(
        "--in_includes_appended_observables",
        *_with_hyphens("in_includes_appended_observables"),
        action="store_true",
        help="each shot ends in its true observables: count the failures",
    )
    parser.add_argument(
        "--in_is_measurements",
        *_with_hyphens("in_is_measurements"),
        action="store_true",
        help="the shots are raw measurements of --circuit: convert them, and count the failures",
    )
    add_file("sweep", "the sweep bits of those measurements", None, "01")
    add_file("obs_in", "true observables: count the failures", None, "01")
    add_file("out", "for the predictions (default: standard output)", streams.STANDARD, "01")
    parser.add_argument(
        "--details", type=_path, metavar="FILE", help="for a CSV of status, weight and gap by shot"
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


def _with_hyphens(flag: str) -> list[str]:
    """Tesseract's spelling, where it differs from that of PyMatching and Stim."""
    return ["--" + flag.replace("_", "-")] if "_" in flag else []


def _path(text: str) -> str:
    if not text:  # as from a shell variable that is not set
        raise argparse.ArgumentTypeError("needs a file name")
    return text


def run(options: argparse.Namespace) -> int:
    outputs = _given({"--out": options.out_path, "--details": options.details})
    inputs = {
        "--in": options.in_path,
        "--obs_in": options.obs_in_path,
        "--sweep": options.sweep_path,
    }
    inputs |= {"--dem": options.dem, "--circuit": options.circuit}
    _check_measurement_flags(options)
    streams.check_distinct(_given(inputs), outputs)
    try:
        counts, has_truth = _decode(options, outputs)
        _warn_about(counts)
        if any(map(streams.is_standard_output, outputs.values())):
            show_note(_summary(counts, has_truth))
        else:
            with streams.open_output(streams.STANDARD, "a redirection") as write:
                write(f"{_summary(counts, has_truth)}\n".encode())
    except BrokenPipeError:
        return _CLOSED_PIPE
    return 0


def _check_measurement_flags(options: argparse.Namespace) -> None:
    if not options.in_is_measurements:
        if options.sweep_path:
            raise SinterkitError(
                "Sweep bits only serve to convert measurements. Add --in_is_measurements, or leave "
                "out --sweep."
            )
    elif options.circuit is None:
        raise SinterkitError(
            "Measurements need the circuit that made them. Give --circuit, not --dem."
        )
    elif options.in_includes_appended_observables:
        raise SinterkitError(
            "Measurements hold their observables already. Leave out "
            "--in_includes_appended_observables."
        )


def _given(paths: dict[str, str | None]) -> dict[str, str]:
    return {flag: path for flag, path in paths.items() if path is not None}


def _decode(options: argparse.Namespace, outputs: dict[str, str]) -> tuple[ShotCounts, bool]:
    decoder = registry.decoder(options.decoder)
    threads = min(options.threads, usable_cpus())
    if threads < options.threads:
        show_note(f"Using --threads {threads}, since this process has no more CPUs.")
    with contextlib.ExitStack() as stack:
        stack.callback(show_progress, "")
        show_progress("Reading")
        circuit = read_circuit(Path(options.circuit)) if options.circuit else None
        dem = _model(options, circuit)
        excerpt = excerpt_of(dem)
        recording = _recording(options, excerpt, circuit, stack)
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


def _model(options: argparse.Namespace, circuit: stim.Circuit | None) -> stim.DetectorErrorModel:
    if circuit is None:
        return read_error_model(Path(options.dem))
    return named_error_model(circuit, options.circuit, may_stay_looped=True)


def _recording(
    options: argparse.Namespace,
    excerpt: Excerpt,
    circuit: stim.Circuit | None,
    stack: contextlib.ExitStack,
) -> Recording:
    def opened(path: str, format_name: str) -> ShotFile:
        file = stack.enter_context(streams.open_input(path))
        return ShotFile(file, streams.input_name(path), format_name)

    num_observables = excerpt.problem.observable_matrix.shape[0]
    if not num_observables and (options.obs_in_path or options.in_includes_appended_observables):
        raise SinterkitError(
            f"{options.dem or options.circuit} has no observable to get wrong. Add one, or leave "
            "out --obs_in and --in_includes_appended_observables."
        )
    source = opened(options.in_path, options.in_format)
    truth = opened(options.obs_in_path, options.obs_in_format) if options.obs_in_path else None
    if options.in_is_measurements:
        sweeps = opened(options.sweep_path, options.sweep_format) if options.sweep_path else None
        return Recording(MeasuredShots(source, sweeps, circuit), truth, num_observables)
    appended = options.in_includes_appended_observables
    if circuit is not None:
        refuse_measurements(source, circuit, excerpt, appended=appended)
    events = EventShots(
        source,
        num_detectors=excerpt.num_detectors,
        num_observables=num_observables,
        appended=appended,
    )
    return Recording(events, truth, num_observables)


def _warn_if_implausible(recording: Recording, excerpt: Excerpt, appended: bool) -> None:
    first_shots = recording.peek(largest_batch(excerpt.num_detectors))
    if doubt := doubt_about(excerpt, first_shots, had_observables=appended):
        show_note(
            f"Warning: the shots in {recording.name} do not look like this model's: {doubt}. "
            "Check the model, --in_format, --in_includes_appended_observables and "
            "--in_is_measurements."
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
