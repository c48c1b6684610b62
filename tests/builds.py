"""Switches between the builds of the cascade's kernel that this CPU can run."""

import importlib
import sys

from sinterkit.methods.cascade import kernel

NAMES = kernel.builds()


def use(name, monkeypatch):
    """For what is compiled from now on."""
    usual = kernel.cascade
    for module_name, module in list(sys.modules.items()):
        if module_name.startswith("sinterkit.methods.") and vars(module).get("cascade") is usual:
            monkeypatch.setattr(module, "cascade", importlib.import_module(name))
