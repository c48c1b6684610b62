"""Reads which detectors are post-selected: a shot in which one fires is discarded."""

import ast
import inspect
import numbers
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
import stim

from ...arrays import Bools
from ...exceptions import SinterkitError

_Predicate = Callable[[int, Any, Sequence[float]], object]

_FORMS = (
    'Write "all", detectors and ranges of them as in "0-11,40", or a condition on coordinates as '
    'in "len(coords) > 3 and coords[3] != 0".'
)
# A config runs no code. Without powers, attributes or text, these can only compare numbers.
_SYNTAX = (
    *(ast.Expression, ast.BoolOp, ast.boolop, ast.Compare, ast.cmpop, ast.Subscript, ast.Load),
    *(ast.UnaryOp, ast.Not, ast.USub, ast.BinOp, ast.Add, ast.Sub, ast.Mod, ast.Tuple, ast.List),
    *(ast.Call, ast.Name, ast.Constant),
)
_NAMES = {"coords", "index", "len"}


class Postselection(NamedTuple):
    mask: Bools
    label: str
    """The same for every size of a code, so that their points lie on one curve."""


def postselection_of(given: object, circuit: stim.Circuit, metadata: Any) -> Postselection | None:
    size = circuit.num_detectors
    if given is False:
        return None
    if given is True:
        given = "all"
    if isinstance(given, str) and any(name in given for name in _NAMES):
        given = _condition(given)
    if callable(given):
        mask = _mask_by(given, circuit, metadata)
    else:
        mask = mask_of_text(given, size) if isinstance(given, str) else _listed(given, size)
    if not mask.any():
        raise SinterkitError(
            f"It selects none of the {size:,} detectors. Correct it, or write postselect = false."
        )
    return Postselection(mask, "all" if mask.all() and not callable(given) else "some")


def mask_of_text(text: str, size: int) -> Bools:
    """From `all`, or a list such as `0-11,40`."""
    mask = np.full(size, is_all := text.strip().lower() == "all")
    for term in [] if is_all else text.upper().replace("D", "").split(","):
        ends = [each.strip() for each in term.split("-")]
        is_range = len(ends) <= 2 and all(each.isdecimal() and len(each) < 20 for each in ends)
        if not (is_range and int(ends[0]) <= int(ends[-1]) < size):
            raise SinterkitError(
                f"Cannot read {term!r} in the detectors to post-select. Write all, or detectors "
                f"from 0 to {size - 1} and ranges of them, as in 0-11,40."
            )
        mask[int(ends[0]) : int(ends[-1]) + 1] = True
    return mask


def _listed(given: object, size: int) -> Bools:
    """A bool for each detector, or their numbers. Nothing that could be either passes as one."""
    if isinstance(given, np.ndarray) and given.dtype == np.uint8:
        raise SinterkitError(
            "An array of uint8 may be sinter's packed mask. Give one bool for each detector, as in "
            "numpy.unpackbits(mask, count=circuit.num_detectors, bitorder='little') == 1."
        )
    items = given.tolist() if isinstance(given, np.ndarray) else given
    items = list(items) if isinstance(items, list | tuple | range | set) else [items]
    if items and all(isinstance(item, bool | np.bool_) for item in items):
        if len(items) != size:
            raise SinterkitError(
                f"The mask has {len(items):,} entries, and the circuit has {size:,} detectors. "
                "Give one for each."
            )
        return np.array(items, dtype=np.bool_)
    for item in items:
        if isinstance(item, bool) or not isinstance(item, numbers.Integral):
            raise SinterkitError(f"{item!r} is no detector's number. {_FORMS}")
        if not 0 <= int(item) < size:
            raise SinterkitError(f"There is no detector {item}. They run from 0 to {size - 1}.")
    if len(set(items)) < len(items):
        raise SinterkitError(
            "It lists a detector twice. List each once, or for a mask, write true and false."
        )
    return np.isin(np.arange(size), items)


def _condition(text: str) -> _Predicate:
    """Written as for sinter's `--postselected_detectors_predicate`."""
    try:
        tree = ast.parse(text.strip(), mode="eval")
        code = compile(tree, "postselect", "eval")
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        raise SinterkitError(f"Cannot read {text!r}. {_FORMS}") from None
    for node in ast.walk(tree):
        is_unknown = isinstance(node, ast.Name) and node.id not in _NAMES
        is_text = isinstance(node, ast.Constant) and not isinstance(node.value, int | float)
        if is_unknown or is_text or not isinstance(node, _SYNTAX):
            raise SinterkitError(
                f"Cannot use {text!r}. A condition may have only coords, index, len, numbers, "
                "comparisons, +, -, %, and, or and not."
            )
    names = {"__builtins__": {}, "len": len}
    return lambda index, _, coords: eval(code, names, {"index": index, "coords": coords})


def _mask_by(predicate: _Predicate, circuit: stim.Circuit, metadata: Any) -> Bools:
    try:
        inspect.signature(predicate).bind(0, metadata, [])
    except (TypeError, ValueError):
        raise SinterkitError(
            "A function must take (index, metadata, coords), as in sinter."
        ) from None
    mask = np.zeros(circuit.num_detectors, dtype=np.bool_)
    for index, coords in circuit.get_detector_coordinates().items():
        try:
            mask[index] = bool(predicate(index, metadata, coords))
        except (LookupError, TypeError, ArithmeticError) as error:
            raise SinterkitError(
                f"It fails on detector {index}, whose coords are {coords}: {error!r}. Coordinates "
                "count from 0. If some detectors have fewer, test len(coords) first."
            ) from None
    return mask
