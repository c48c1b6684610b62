"""Reads a config's decoders, and gives each the name under which its statistics are kept."""

import math
import re
from collections.abc import Mapping
from typing import NamedTuple

import cloudpickle
import sinter
import stim

from ... import registry
from ...any_decoder import counts_gaps, find_decoder, is_own, plain_name
from ...confidence.gap_counts import DECIBELS_PER_NAT
from ...confidence.gap_sampler import GAP_PREFIX, GapSampler
from ...exceptions import SinterkitError
from ...interface.decoder import Decoder
from .table import Table, text, truth_value

_LEAST_GAP_PREFIX = "least_gap_db="
_NAMING = 'Name it, as in "decoders": {"my-decoder": decoder}, and use a new name for new settings.'


class StudyDecoder(NamedTuple):
    decoder: sinter.Decoder
    counts_gaps: bool = False
    least_gap: float | None = None
    """In nats."""


def decoders_of(table: Table, top: Table) -> dict[str, StudyDecoder]:
    """By name. Whatever changes a point's counts is in the name, since sinter's id hashes that."""
    source = table if "decoders" in table else top
    groups = source.each("decoders", _named)
    has_gaps = bool((table if "gaps" in table else top).one("gaps", truth_value))
    gap_source = table if "least_gap_db" in table else top
    least_gaps = gap_source.many("least_gap_db", _decibels, may_be_empty=True)
    decoders: dict[str, StudyDecoder] = {}
    for name, given in (pair for group in groups for pair in group.items()):
        decoder = given.decoder if isinstance(given, GapSampler) else given
        is_ours = isinstance(decoder, Decoder) and "@" not in name
        counts = is_ours and (has_gaps or isinstance(given, GapSampler))
        for decibels in list[float | None](least_gaps) or [None]:
            prefix, nats = GAP_PREFIX * counts, None
            if decibels is not None:
                if not (is_ours and _reports_gaps(decoder)):
                    raise gap_source.error(
                        f"least_gap_db needs a decoder that reports gaps, and {name} does not. "
                        "Use cascade or frontier, or give it a table with least_gap_db = []."
                    )
                prefix += f"{_LEAST_GAP_PREFIX}{decibels:.15g}:"
                nats = decibels / DECIBELS_PER_NAT
            with source.locating_errors("decoders"):
                add_decoder(decoders, prefix + name, StudyDecoder(decoder, counts, nats))
    return decoders


def add_decoder(decoders: dict[str, StudyDecoder], name: str, entry: StudyDecoder) -> None:
    known, decoder = decoders.setdefault(name, entry).decoder, entry.decoder
    if "@" not in name and not _are_alike(known, decoder):
        raise SinterkitError(f"Two different decoders would both be called {name}. Rename one.")


def _named(value: object) -> dict[str, sinter.Decoder | GapSampler]:
    if isinstance(value, Mapping):
        if not value:
            raise SinterkitError("It is empty. Give at least one decoder.")
        return {_own_name(name, decoder): decoder for name, decoder in value.items()}
    if not _is_decoder(value):
        if not isinstance(value, str):
            raise SinterkitError(
                f"Expected a decoder's name in quotes, or in Python a decoder such as "
                f"sinterkit.Cascade(), not {value!r}."
            )
        name = _checked_name(value)
        return {name: find_decoder(name)}
    name = _name_of(value.decoder if isinstance(value, GapSampler) else value)
    # sinter's own are known by their identity.
    return {name: sinter.BUILT_IN_DECODERS.get(name, value)}


def _is_decoder(value: object) -> bool:
    decodes = hasattr(value, "compile_decoder_for_dem") or hasattr(value, "decode_via_files")
    if isinstance(value, type) or not (decodes or isinstance(value, GapSampler)):
        return False
    try:
        cloudpickle.dumps(value)
    except Exception as error:
        raise SinterkitError(
            f"{type(value).__name__} cannot be sent to a worker: {error}. Let it hold only its "
            "settings until it is compiled."
        ) from None
    return True


def _checked_name(value: object) -> str:
    name = plain_name(text(value))
    if name[0] in "=+-@":  # a spreadsheet would take it for a formula in stats.csv
        raise SinterkitError(f"{name!r} cannot name a decoder. Start the name with a letter.")
    if counts_gaps(name):
        raise SinterkitError(
            f"Write {name.removeprefix(GAP_PREFIX)!r}, and add the line gaps = true."
        )
    if name.startswith(_LEAST_GAP_PREFIX):
        raise SinterkitError(
            f"{name!r} cannot name a decoder. Give least_gap_db a line of its own."
        )
    return name


def _own_name(given: object, decoder: object) -> str:
    name = _checked_name(given)
    if not _is_decoder(decoder):
        raise SinterkitError(
            f"{name} must be a decoder such as sinterkit.Cascade(), not {decoder!r}. In a file, "
            'list names, as in ["cascade"].'
        )
    if "@" in name or not name.isprintable():
        raise SinterkitError(f"{name!r} cannot name a decoder. Leave out @ and control characters.")
    inner = decoder.decoder if isinstance(decoder, GapSampler) else decoder
    is_taken = is_own(name) or name in sinter.BUILT_IN_DECODERS
    if is_taken and not _are_alike(find_decoder(name), inner):
        raise SinterkitError(f"{name} already names another decoder. Choose a name of your own.")
    return name


def _name_of(decoder: object) -> str:
    """Another package's is named for its class and attributes, if those are plain values."""
    if isinstance(decoder, Decoder) and (ours := registry.name_of(decoder)):
        return ours
    for name, built_in in sinter.BUILT_IN_DECODERS.items():
        if _are_alike(built_in, decoder):
            return str(name)
    name, settings = type(decoder).__name__, getattr(decoder, "__dict__", None)
    is_plain = settings is not None and all(
        isinstance(value, int | float | str | None) for value in settings.values()
    )
    # A compiled class keeps its settings where they cannot be read.
    if is_plain and not any("pybind" in base.__name__ for base in type(decoder).__mro__):
        name += "".join(f":{key}={value}" for key, value in sorted(vars(decoder).items()))
        if re.fullmatch(r"\w[\w.:=+-]{0,120}", name):
            return _own_name(name, decoder)
    raise SinterkitError(f"The settings of this {type(decoder).__name__} give no name. {_NAMING}")


def _are_alike(one: object, other: object) -> bool:
    if one is other or type(one) is not type(other):
        return one is other
    if isinstance(one, Decoder):
        return one == other
    return bool(cloudpickle.dumps(one) == cloudpickle.dumps(other))


def _decibels(value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, int | float) or not 0 <= value < 1e6:
        raise SinterkitError(f"Expected a number of decibels from 0 up, such as 20, not {value!r}.")
    return float(value)


def _reports_gaps(decoder: Decoder) -> bool:
    dem = stim.DetectorErrorModel("error(0.1) D0 L0\nerror(0.2) D0")
    return not math.isnan(decoder.compile_decoder_for_dem(dem=dem).decode([[1]]).gap[0])
