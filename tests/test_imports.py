"""Tools that document a package import all of it, so no module may kill the process."""

import subprocess
import sys

import builds

IMPORT_EVERYTHING = """
import importlib, pkgutil, sinterkit
for found in pkgutil.walk_packages(sinterkit.__path__, "sinterkit."):
    try:
        importlib.import_module(found.name)
        print(found.name, "imported")
    except ImportError as error:
        print(found.name, error)
"""


def test_every_module_imports_unless_it_is_a_build_for_another_cpu():
    run = subprocess.run([sys.executable, "-c", IMPORT_EVERYTHING], capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
    outcomes = dict(line.split(" ", 1) for line in run.stdout.splitlines())
    assert set(builds.NAMES) < set(outcomes)
    for name, outcome in outcomes.items():
        is_for_another_cpu = name.startswith("sinterkit._core.cascade") and name not in builds.NAMES
        assert outcome.startswith("This CPU lacks" if is_for_another_cpu else "imported"), name
