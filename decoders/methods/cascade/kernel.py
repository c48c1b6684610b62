"""Picks the build of the cascade's kernel that suits this CPU. All give the same answers."""

import importlib
import importlib.util
from typing import TYPE_CHECKING

from ..._core import cascade as plain


def builds() -> list[str]:
    """Those that are installed and that the CPU can run, the fastest first."""
    names = [f"{plain.__package__}.{name}" for name in plain.runnable_builds()]
    return [name for name in names if importlib.util.find_spec(name)]


if TYPE_CHECKING:
    from ..._core import cascade as cascade
else:
    cascade = importlib.import_module(builds()[0])
