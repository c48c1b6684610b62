"""An exhibit is a table, a phrase or a picture of the manual, with the cases that it shows."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from .cases import Case, Result, Store
from .revisions import described


@dataclass(frozen=True)
class Exhibit:
    """`show` gets `layout`, in which lists and dicts are kept and each case becomes a `Shown`."""

    layout: Any
    show: Callable[[Any], str | bytes]
    """Gives Markdown, or a PNG file."""

    @property
    def cases(self) -> list[Case]:
        return list(_cases_in(self.layout))

    def shown(self, store: Store) -> Any:
        """A table says so if some of it was measured on an older revision."""
        shown = self.show(_with_results(self.layout, store))
        if isinstance(shown, str) and shown.startswith("\n") and (old := self.outdated(store)):
            return f"{shown}*Measured with {described(old)}.*\n\n"
        return shown

    def outdated(self, store: Store) -> set[tuple[str, int]]:
        return {each for case in self.cases for each in store.outdated(case)}


class Shown:
    """A case's settings and results, as attributes. Results come first where names are equal."""

    def __init__(self, case: Case, result: Result) -> None:
        self._values = case.settings | result

    def __getattr__(self, name: str) -> Any:
        try:
            return self._values[name]
        except KeyError:
            raise AttributeError(name) from None


def total(parts: list[Shown], name: str) -> Any:
    """A long measurement is made in parts with different seeds, so that a kill loses little."""
    return np.sum([getattr(part, name) for part in parts], axis=0).tolist()


def _cases_in(layout: Any) -> Iterator[Case]:
    if isinstance(layout, Case):
        yield layout
    elif isinstance(layout, dict | list | tuple):
        for part in layout.values() if isinstance(layout, dict) else layout:
            yield from _cases_in(part)


def _with_results(layout: Any, store: Store) -> Any:
    if isinstance(layout, Case):
        return Shown(layout, store[layout])
    if isinstance(layout, dict):
        return {key: _with_results(part, store) for key, part in layout.items()}
    if isinstance(layout, list | tuple):
        return [_with_results(part, store) for part in layout]
    return layout
