"""Finds the revisions of our decoders that a case measures, which are part of its identity."""

import tomllib
from typing import Any

import sinterkit
from sinterkit.estimation.descent import REVISION
from sinterkit.methods.revisions import revision_of

Revisions = dict[str, int]


def revisions_in(measurement: str, settings: dict[str, Any]) -> Revisions:
    """By class. A measurement that is named after a decoder runs that one."""
    if "config" in settings:
        settings = tomllib.loads(settings["config"])
    names = [measurement.split("_")[0], settings.get("decoder", ""), *settings.get("decoders", [])]
    ours = sinterkit.sinter_decoders()
    families = {name.removeprefix("gaps:").split(":")[0] for name in names if "@" not in name}
    decoders = [ours[name] for name in sorted(families) if name in ours]
    revisions = {type(decoder).__name__: revision_of(decoder) for decoder in decoders}
    estimates = measurement == "estimate" or settings.get("rare_events")
    return revisions | ({"estimate_error_rate": REVISION} if estimates else {})


def described(revisions: set[tuple[str, int]]) -> str:
    return ", ".join(f"`{name}` at revision {number}" for name, number in sorted(revisions))
