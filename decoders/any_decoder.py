"""Finds and compiles any sinter decoder by name: ours, sinter's own, or another package's."""

import contextlib
import importlib
import re
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import sinter
import stim

from . import registry
from .arrays import Packed
from .confidence.gap_sampler import GAP_PREFIX, GapSampler
from .exceptions import SinterkitError
from .interface.decoder import Decoder
from .interface.settings import suggest

_EXAMPLE = "tesseract@tesseract_decoder:make_tesseract_sinter_decoders_dict"
# These leave out, without a word, every error that Stim could not split into edges.
_DROP_HYPEREDGES = [sinter.BUILT_IN_DECODERS[name] for name in ("pymatching", "fusion_blossom")]
_HYPEREDGE = re.compile(r"(?: D\d+(?: L\d+)*){3}")
_NO_MEMORY = re.compile("bad_alloc|out of memory|allocate memory|failed to map segment", re.I)


def find_decoder(name: str) -> sinter.Decoder:
    """`NAME@MODULE:FUNCTION` is the decoder `NAME` in the dict that the function returns."""
    if "@" in name:
        return _foreign_decoder(name)
    if registry.is_ours(name):
        return registry.decoder(name)
    if name.lower() in sinter.BUILT_IN_DECODERS:
        return sinter.BUILT_IN_DECODERS[name.lower()]
    advice = suggest(name.split(":")[0], [*registry.PRESETS, *sinter.BUILT_IN_DECODERS])
    raise SinterkitError(
        f"There is no decoder {name!r}. {advice} Name another package's as NAME@MODULE:FUNCTION."
    )


def is_own(name: str) -> bool:
    """Only these report a status, a gap and their work. Other packages may use the same names."""
    return registry.is_ours(name) and "@" not in name


def counts_gaps(name: str) -> bool:
    return name.startswith(GAP_PREFIX) and "@" not in name


def plain_name(name: str) -> str:
    """One spelling for sinter to key statistics by. Other packages' names keep their case."""
    plain = "".join(name.lower().split())
    is_known = registry.is_ours(name) or plain in sinter.BUILT_IN_DECODERS
    return plain if is_known and "@" not in name else name


def drops_errors(decoder: sinter.Decoder, dem: stim.DetectorErrorModel) -> bool:
    """Known only where the decoder was found: a pickled copy is not recognised."""
    return decoder in _DROP_HYPEREDGES and bool(_HYPEREDGE.search(str(dem.without_tags())))


def compile_any(decoder: sinter.Decoder, dem: stim.DetectorErrorModel) -> Callable[[Packed], Any]:
    """A function from packed shots to packed predictions."""
    if drops_errors(decoder, dem):
        raise SinterkitError(
            "It would ignore the errors that Stim cannot split into edges. Use cascade."
        )
    if hasattr(decoder, "compile_decoder_for_dem"):
        with contextlib.suppress(NotImplementedError):  # sinter's sign for "use the files"
            decode = decoder.compile_decoder_for_dem(dem=dem).decode_shots_bit_packed
            return lambda shots: decode(bit_packed_detection_event_data=shots)
    return lambda shots: _decode_via_files(decoder, dem, shots)


def may_set_up_late(decoder: sinter.Decoder | sinter.Sampler) -> bool:
    """Whether part of compiling may wait for the first shot, as PyMatching's does."""
    return not isinstance(decoder, Decoder | GapSampler)


def is_refusal(decoder: sinter.Decoder | sinter.Sampler, error: Exception) -> bool:
    """Whether an error in compiling means that the decoder does not take the model.

    Other packages refuse with all kinds of exceptions. A lack of memory or disk is no refusal.
    """
    if isinstance(decoder, Decoder | GapSampler):
        return isinstance(error, SinterkitError)
    return not isinstance(error, OSError) and not is_out_of_memory(error)


def is_out_of_memory(error: BaseException | None) -> bool:
    """Libraries also report it in words, or as the cause of an exception of their own."""
    if error is None:
        return False
    is_said = isinstance(error, MemoryError) or _NO_MEMORY.search(str(error))
    return bool(is_said) or is_out_of_memory(error.__cause__ or error.__context__)


def _foreign_decoder(name: str) -> sinter.Decoder:
    key, _, source = name.rpartition("@")
    module_name, _, function_name = source.partition(":")
    if not (key and module_name and function_name) or module_name.startswith("."):
        raise SinterkitError(f"Cannot read {name!r}. Write NAME@MODULE:FUNCTION, as in {_EXAMPLE}.")
    try:
        module = importlib.import_module(module_name)
    except ImportError as error:
        raise SinterkitError(
            f"Cannot import {module_name!r} ({error}). Install its package."
        ) from None
    except ValueError as error:
        raise SinterkitError(f"Cannot import {module_name!r}: {error}") from error
    if not callable(getattr(module, function_name, None)):
        raise SinterkitError(
            f"{module_name!r} has no function {function_name!r}. Name the one that you would give "
            "to sinter's --custom_decoders_module_function."
        )
    try:
        decoders = getattr(module, function_name)()
    except ValueError as error:
        raise SinterkitError(f"{source} failed: {error}") from error
    if key not in decoders:
        raise SinterkitError(f"{source} offers no decoder {key!r}. {suggest(key, decoders)}")
    found = decoders[key]
    if not hasattr(found, "compile_decoder_for_dem") and not hasattr(found, "decode_via_files"):
        raise SinterkitError(f"{name!r} cannot decode given shots. Name a decoder, not a sampler.")
    return found


def _decode_via_files(
    decoder: sinter.Decoder, dem: stim.DetectorErrorModel, shots: Packed
) -> Packed:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "scratch").mkdir()
        dem.to_file(folder / "model.dem")
        shots.tofile(folder / "shots.b8")
        decoder.decode_via_files(
            num_shots=len(shots),
            num_dets=dem.num_detectors,
            num_obs=dem.num_observables,
            dem_path=folder / "model.dem",
            dets_b8_in_path=folder / "shots.b8",
            obs_predictions_b8_out_path=folder / "predictions.b8",
            tmp_dir=folder / "scratch",
        )
        return np.fromfile(folder / "predictions.b8", dtype=np.uint8).reshape(len(shots), -1)
