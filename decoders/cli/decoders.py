"""`sinterkit decoders`: the names, when to choose each, and their settings."""

from __future__ import annotations

import argparse
import dataclasses
import inspect
import typing

import sinter

from ..interface.decoder import Decoder
from ..registry import PRESETS, changed_settings, spelled_setting
from .terminal import print_table


def add_to(commands: argparse._SubParsersAction[argparse.ArgumentParser]) -> None:
    summary = "List the decoders, when to choose each, and their settings."
    parser = commands.add_parser("decoders", help=summary, description=summary)
    parser.set_defaults(run=run)


def run(options: argparse.Namespace) -> int:
    for decoder_class, names in sinter.group_by(PRESETS, key=lambda n: type(PRESETS[n])).items():
        first, *others = names
        advice = (inspect.getdoc(decoder_class) or "").partition("\n")[0]
        print(f"{first}: {advice}")
        _print_settings(PRESETS[first])
        for name in others:
            print(f"{name}: the same as {first}{changed_settings(PRESETS[first], PRESETS[name])}")
        print()
    print("Change settings in the name, as in tesseract:beam=8:orders=2.")
    print(f"Studies also take sinter's own ({', '.join(sinter.BUILT_IN_DECODERS)}),")
    print("and another package's as NAME@MODULE:FUNCTION.")
    return 0


def _print_settings(decoder: Decoder) -> None:
    kinds = typing.get_type_hints(type(decoder))
    rows = []
    for field in dataclasses.fields(decoder):
        meaning = field.metadata["meaning"]
        if choices := typing.get_args(kinds[field.name]):
            meaning += f" One of: {', '.join(choices)}."
        rows.append([f"    {spelled_setting(decoder, field.name)}", meaning])
    print_table(rows, text_columns=2)
