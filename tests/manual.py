"""Takes examples out of the manual, and runs its commands."""

import glob
import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import stim

from sinterkit.cli import main


def blocks(page, language):
    text = (Path(__file__).parent.parent / "docs" / page).read_text(encoding="utf-8")
    return re.findall(rf"```{language}\n(.*?)```", text, re.DOTALL)


def run_commands(scripts):
    """In this process where possible, since starting Python takes longer than most of them."""
    for line in "".join(scripts).replace("\\\n", "").splitlines():
        program, *words = shlex.split(line)
        arguments = [
            found for word in words for found in (glob.glob(word) if "*" in word else [word])
        ]
        if program == "sinterkit":
            assert main(arguments) == 0
        elif program == "stim":
            assert stim.main(command_line_args=arguments) == 0
        else:
            if arguments[0] == "collect" and hasattr(os, "sched_getaffinity"):
                # Or sinter would take CPUs that are not ours.
                arguments += ["--allowed_cpu_affinity_ids", *map(str, os.sched_getaffinity(0))]
            subprocess.run([Path(sys.executable).with_name(program), *arguments], check=True)
