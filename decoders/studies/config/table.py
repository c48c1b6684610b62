"""Typed access to one table of a TOML file or a dict, with errors that say where the mistake is."""

import contextlib
import dataclasses
import os
import re
import tomllib
from collections.abc import Callable, Collection, Iterator, Mapping
from pathlib import Path
from typing import TypeVar

import numpy as np

from ...circuits import BicycleCode
from ...exceptions import SinterkitError
from ...files.text import read_text
from ...interface.settings import suggest

_Value = TypeVar("_Value")
# TOML's four kinds of strings, in which # is plain text, and then a comment.
_COMMENTS = re.compile(
    r'"""(?:\\.|[^\\])*?"{3,5}|"(?:\\.|[^"\\\n])*"|' r"'''.*?'{3,5}|'[^'\n]*'|(#[^\n]*)", re.DOTALL
)


class Table:
    """Keys match in any letter case, and with `-` for `_`. One that holds `None` is absent."""

    def __init__(self, content: Mapping[str, object], place: str) -> None:
        self.place = place
        self._content: dict[str, object] = {}
        for spelling, value in content.items():
            if not isinstance(spelling, str):
                raise self.error(f"A key must be text, not {spelling!r}.")
            key = _plain(spelling)
            if key in self._content:
                raise self.error(f"{key} is given twice, in two spellings. Keep one of them.")
            self._content[key] = value
        self._keys = list(self._content)
        self._content = {key: value for key, value in self._content.items() if value is not None}

    def __contains__(self, key: str) -> bool:
        return key in self._content

    def __iter__(self) -> Iterator[str]:
        return iter(self._content)

    def error(self, message: str) -> SinterkitError:
        return SinterkitError(f"{self.place}: {message}")

    @contextlib.contextmanager
    def locating_errors(self, subject: str = "") -> Iterator[None]:
        """Adds this table's place to the errors raised by code that was handed its values."""
        try:
            yield
        except SinterkitError as error:
            raise self.error(f"{subject}: {error}" if subject else str(error)) from None

    def allow_only(self, keys: Collection[str]) -> None:
        for key in self._keys:
            if key not in keys:
                raise self.error(f"There is no key {key!r} here. {suggest(key, keys)}")

    def require(self, key: str, example: str) -> None:
        if key not in self._content:
            raise self.error(f"{key} is missing. Add a line such as: {key} = {example}")

    def one(self, key: str, read: Callable[[object], _Value]) -> _Value | None:
        if key not in self._content:
            return None
        with self.locating_errors(key):
            return read(as_in_toml(self._content[key]))

    def many(
        self, key: str, read: Callable[[object], _Value], *, may_be_empty: bool = False
    ) -> list[_Value]:
        """A list without repeats, for which one value may stand. Empty if the key is absent."""
        values: list[_Value] = []
        for value in self.each(key, read, may_be_empty=may_be_empty):
            if value not in values:
                values.append(value)
        return values

    def each(
        self, key: str, read: Callable[[object], _Value], *, may_be_empty: bool = False
    ) -> list[_Value]:
        """As `many`, for values that cannot be compared."""
        given = self._content.get(key, [])
        if isinstance(given, np.ndarray):
            given = list(given) if given.ndim else given[()]
        items = list(given) if isinstance(given, list | tuple | range) else [given]
        if key in self._content and not items and not may_be_empty:
            raise self.error(f"{key} is an empty list. Give at least one value.")
        with self.locating_errors(key):
            return [read(as_in_toml(item)) for item in items]


def as_in_toml(value: object) -> object:
    """What a file would hold in place of one of Python's values."""
    if isinstance(value, np.floating):
        return float(str(value))  # so that a float32 of 0.001 stays 0.001
    if isinstance(value, np.generic):
        return value.item()
    if isinstance(value, BicycleCode):
        return dataclasses.asdict(value)
    return os.fspath(value) if isinstance(value, os.PathLike) else value


def parse_toml(path: Path) -> tuple[Table, str]:
    """The file's top table, and its text."""
    source = read_text(path, _COMMENTS)
    try:
        content = tomllib.loads(source)
        repr(content)  # fails here for a number too long to print, not later in some message
    except ValueError as error:
        found = re.search(r"at line (\d+)", str(error))
        line = source.split("\n")[int(found[1]) - 1] if found else source.strip().split("\n")[-1]
        raise SinterkitError(
            f"{path} is not valid TOML: {error}.\n    {line.strip()}\n"
            'Write each key once, as key = 0.001, key = "text" or key = [3, 5], with straight '
            "quotes, and with / in paths."
        ) from None
    return Table(content, str(path)), source


def text(value: object) -> str:
    if not isinstance(value, str) or not value.strip():
        raise SinterkitError(f"Expected text in quotes, not {value!r}.")
    return value.strip()


def count(value: object) -> int:
    """A positive whole number. TOML reads 1e6 as a float."""
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if isinstance(value, bool) or not isinstance(value, int) or not 1 <= value < 2**63:
        raise SinterkitError(f"Expected a whole number from 1 up{_unquoted(value)}, not {value!r}.")
    return value


def truth_value(value: object) -> bool:
    if not isinstance(value, bool):
        raise SinterkitError(f"Expected true or false{_unquoted(value)}, not {value!r}.")
    return value


def probability(value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, int | float) or not 0 < value < 1:
        raise SinterkitError(
            f"Expected a number above 0 and below 1{_unquoted(value)}, not {value!r}. "
            "0.1% is 0.001."
        )
    return float(value)


def positive_number(value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, int | float) or not 0 < value < 1e300:
        raise SinterkitError(f"Expected a finite number above 0{_unquoted(value)}, not {value!r}.")
    return float(value)


def mapping(value: object) -> dict[str, object]:
    if not isinstance(value, Mapping) or not all(isinstance(key, str) for key in value):
        raise SinterkitError(f"Expected a table of keys and values, not {shortened(value)}.")
    return dict(value)


def shortened(value: object) -> str:
    """A circuit or an array would fill the screen."""
    spelling = " ".join(repr(value).split())
    return spelling if len(spelling) < 80 else f"{spelling[:60]}..."


def choice(choices: Collection[str]) -> Callable[[object], str]:
    """Reads one of the choices, in any letter case."""

    def read(value: object) -> str:
        by_plain_name = {_plain(name): name for name in choices}
        if _plain(str(value)) not in by_plain_name:
            raise SinterkitError(f"There is no {value!r}. {suggest(str(value), choices)}")
        return by_plain_name[_plain(str(value))]

    return read


def _plain(name: str) -> str:
    return name.strip().lower().replace("-", "_")


def _unquoted(value: object) -> str:
    return ", without quotes" if isinstance(value, str) else ""


def usual_spelling(path: str) -> Path:
    """So that a config from Windows, or with a `~`, works anywhere."""
    return Path(path.replace("\\", "/")).expanduser()
