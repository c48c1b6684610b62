"""Reads and extends `estimates.jsonl`, which holds a study's rare-event estimates.

Each line is one descent of one point, with the point's estimate from it and all before it. So the
last line of a point is its result, and the lines together are what a later run resumes from.
"""

import dataclasses
import json
import types
import typing
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..estimation.descent import REVISION, Descent
from ..estimation.population import RUNS
from ..exceptions import SinterkitError
from ..files.output import write_whole, writing
from ..files.text import read_text

FILE_NAME = "estimates.jsonl"
_VERSION = 2


@dataclass(frozen=True, kw_only=True)
class EstimateLine:
    strong_id: str
    circuit: str
    decoder: str
    revisions: tuple[int, ...]
    """Of the decoder and of those in its settings. Empty for another package's."""
    estimator: int
    """Its revision."""
    rate: float | None
    """Per kept shot. `None` where only the bounds are known."""
    low: float
    high: float
    reached_precision: bool
    warnings: tuple[str, ...]
    descent: Descent | None
    """`None` if it is of another revision of the estimator, and cannot be resumed."""


def read_estimates(path: Path, note: Callable[[str], None]) -> list[EstimateLine]:
    """Empty if there is no such file."""
    return _distinct(_read(path, note))


def resume_estimates(path: Path, note: Callable[[str], None]) -> list[EstimateLine]:
    """Also leaves the file ready for `append_estimate`, however it was cut short or saved."""
    lines = _read(path, note)
    if path.exists():
        content = "".join(f"{text}\n" for text, _ in lines).encode()
        with writing(path):
            if path.read_bytes() != content:
                write_whole(path, content)
    return _distinct(lines)


def _read(path: Path, note: Callable[[str], None]) -> list[tuple[str, EstimateLine]]:
    if not path.exists():
        return []
    texts = read_text(path).split("\n")
    lines = []
    for number, text in enumerate(texts, start=1):
        if not text.strip():
            continue
        place = f"{path}, line {number}"
        try:
            content = json.loads(text)
        except ValueError:
            if number < len(texts) or not text.lstrip().startswith("{"):
                raise SinterkitError(f"{place} is not valid JSON. Correct or delete it.") from None
            note(f"Left out the half-written last line of {path}.")
        else:
            lines.append((text, _line(content, place)))
    return lines


def _distinct(lines: list[tuple[str, EstimateLine]]) -> list[EstimateLine]:
    """Joining two copies of a file repeats descents, which must not pass as independent ones."""
    return list(dict.fromkeys(line for _, line in lines))


def append_estimate(path: Path, line: EstimateLine) -> None:
    content = {"version": _VERSION, **dataclasses.asdict(line)}
    with writing(path), path.open("ab") as file:
        file.write((json.dumps(content, allow_nan=False) + "\n").encode())


def _line(content: object, place: str) -> EstimateLine:
    version = content.get("version") if isinstance(content, dict) else None
    if isinstance(version, int) and version > _VERSION:
        raise SinterkitError(
            f"{place} is of version {version}, and this sinterkit reads version {_VERSION}. "
            "Upgrade sinterkit."
        )
    if isinstance(content, dict):
        content = {"estimator": 1} | content if version == 1 else content
        content |= {} if content.get("estimator") == REVISION else {"descent": None}
    try:
        line: EstimateLine = _value(EstimateLine, content, "the line")
        _check(line)
    except SinterkitError as error:
        raise SinterkitError(f"{place}: {error} Correct or delete it.") from None
    return line


def _value(kind: Any, given: Any, name: str) -> Any:
    """Checks what JSON gave against a field's annotation, and builds the field."""
    if isinstance(kind, types.UnionType):
        return None if given is None else _value(typing.get_args(kind)[0], given, name)
    if kind in (EstimateLine, Descent) and isinstance(given, dict):
        kinds = typing.get_type_hints(kind)
        if missing := [key for key in kinds if key not in given]:
            raise SinterkitError(f"{missing[0]} is missing.")
        return kind(**{key: _value(kinds[key], given[key], key) for key in kinds})
    if typing.get_origin(kind) is tuple and isinstance(given, list):
        return tuple(_value(typing.get_args(kind)[0], item, name) for item in given)
    if kind is float and type(given) in (int, float) and -1e308 < given < 1e308:
        return float(given)
    if kind is int and type(given) in (int, float) and 0 <= given < 2**63 and given == int(given):
        return int(given)
    if kind in (str, bool) and type(given) is kind:
        return given
    raise SinterkitError(f"{name} cannot be {json.dumps(given)[:60]}.")


def _check(line: EstimateLine) -> None:
    rate = line.low if line.rate is None else line.rate
    if not 0 <= line.low <= rate <= line.high <= 1 or line.rate == 0:
        raise SinterkitError("low, rate and high must rise in that order, from 0 to 1.")
    if descent := line.descent:
        is_sound = (
            descent.effort > 0
            and len(descent.rates) in (0, RUNS)
            and min(*descent.rates, descent.seconds, descent.missed, descent.at_least) >= 0
            and [*map(len, descent.budgets)] == [RUNS] * len(descent.kinds)
        )
        if not is_sound:
            raise SinterkitError("The numbers of its descent do not fit together.")
