"""`sinterkit circuits`: a study's circuits as files, for plain `sinter collect`."""

from __future__ import annotations

import argparse
from pathlib import Path

from ..files.terminal import show_note
from ..studies.config.circuit_export import export_circuits
from ..studies.config.study import read_study


def add_to(commands: argparse._SubParsersAction[argparse.ArgumentParser]) -> None:
    summary = "Write a study's circuits as files named for sinter's --metadata_func auto."
    parser = commands.add_parser("circuits", help=summary, description=summary)
    parser.add_argument("config", type=Path, metavar="CONFIG", help="a study's .toml file")
    parser.add_argument("--out", type=Path, required=True, metavar="DIR", help="for the files")
    parser.set_defaults(run=run)


def run(options: argparse.Namespace) -> int:
    study = read_study(options.config, needs_decoders=False)
    for path in export_circuits(study, options.out, show_note):
        print(path)
    return 0
