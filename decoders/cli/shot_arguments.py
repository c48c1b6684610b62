"""The flags by which `sinterkit decode` and `sinterkit fit` get a model and its recorded shots."""

import argparse
import contextlib
from pathlib import Path

import stim

from ..arrays import Packed
from ..exceptions import SinterkitError
from ..files.stim_text import read_circuit, read_error_model
from ..files.terminal import show_note
from ..problem.error_model import named_error_model
from ..recorded import streams
from ..recorded.decoding import largest_batch
from ..recorded.events import EventShots
from ..recorded.excerpt import Excerpt
from ..recorded.formats import FORMATS
from ..recorded.measurements import MeasuredShots, refuse_measurements
from ..recorded.plausibility import doubt_about
from ..recorded.reading import ShotFile
from ..recorded.recording import Recording


def add_shot_arguments(parser: argparse.ArgumentParser, *, then: str) -> None:
    """`then` says what the command does with true observables."""
    model = parser.add_mutually_exclusive_group(required=True)
    model.add_argument("--dem", type=path_argument, metavar="FILE", help="a detector error model")
    model.add_argument(
        "--circuit", type=path_argument, metavar="FILE", help="or a circuit with its noise"
    )
    add_file(parser, "in", "detection events (default: standard input)", streams.STANDARD, "b8")
    parser.add_argument(
        "--in_includes_appended_observables",
        *_with_hyphens("in_includes_appended_observables"),
        action="store_true",
        help=f"each shot ends in its true observables{then}",
    )
    parser.add_argument(
        "--in_is_measurements",
        *_with_hyphens("in_is_measurements"),
        action="store_true",
        help=f"the shots are raw measurements of --circuit, with their true observables{then}",
    )
    add_file(parser, "sweep", "the sweep bits of those measurements", None, "01")


def add_file(
    parser: argparse.ArgumentParser,
    flag: str,
    meaning: str,
    default: str | None,
    default_format: str,
) -> None:
    parser.add_argument(
        f"--{flag}",
        *_with_hyphens(flag),
        dest=f"{flag}_path",
        default=default,
        type=path_argument,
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


def _with_hyphens(flag: str) -> list[str]:
    """Tesseract's spelling, where it differs from that of PyMatching and Stim."""
    return ["--" + flag.replace("_", "-")] if "_" in flag else []


def path_argument(text: str) -> str:
    if not text:  # as from a shell variable that is not set
        raise argparse.ArgumentTypeError("needs a file name")
    return text


def given(paths: dict[str, str | None]) -> dict[str, str]:
    return {flag: path for flag, path in paths.items() if path is not None}


def check_files(
    options: argparse.Namespace, more_inputs: dict[str, str | None], outputs: dict[str, str]
) -> None:
    _check_measurement_flags(options)
    inputs = {"--in": options.in_path} | more_inputs | {"--sweep": options.sweep_path}
    inputs |= {"--dem": options.dem, "--circuit": options.circuit}
    streams.check_distinct(given(inputs), outputs)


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


def read_model(options: argparse.Namespace) -> tuple[stim.DetectorErrorModel, stim.Circuit | None]:
    if options.circuit is None:
        return read_error_model(Path(options.dem)), None
    circuit = read_circuit(Path(options.circuit))
    return named_error_model(circuit, options.circuit, may_stay_looped=True), circuit


def open_shots(path: str, format_name: str, stack: contextlib.ExitStack) -> ShotFile:
    file = stack.enter_context(streams.open_input(path))
    return ShotFile(file, streams.input_name(path), format_name)


def open_recording(
    options: argparse.Namespace,
    excerpt: Excerpt,
    circuit: stim.Circuit | None,
    stack: contextlib.ExitStack,
    truth: ShotFile | None = None,
) -> Recording:
    num_observables = excerpt.problem.observable_matrix.shape[0]
    source = open_shots(options.in_path, options.in_format, stack)
    if options.in_is_measurements:
        sweeps = None
        if options.sweep_path:
            sweeps = open_shots(options.sweep_path, options.sweep_format, stack)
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


def first_shots(recording: Recording, excerpt: Excerpt) -> Packed:
    return recording.peek(largest_batch(excerpt.num_detectors))


def warn_if_misread(recording: Recording, excerpt: Excerpt, appended: bool) -> None:
    if doubt := doubt_about(excerpt, first_shots(recording, excerpt), had_observables=appended):
        show_note(
            f"Warning: the shots in {recording.name} do not look like this model's: {doubt}. "
            "Check the model, --in_format, --in_includes_appended_observables and "
            "--in_is_measurements."
        )
