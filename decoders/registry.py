"""Decoder names, and names with settings such as `tesseract:beam=8:orders=2`."""

import dataclasses
import sys
from collections.abc import Callable, Iterator, Mapping
from typing import Any, TypeVar

from .exceptions import SinterkitError
from .interface.decoder import Decoder
from .interface.settings import parse_setting, suggest
from .methods.belief_propagation.decoder import BpLsd, BpOsd
from .methods.cascade.decoder import Cascade
from .methods.correlated_matching.decoder import CorrelatedMatching
from .methods.frontier.decoder import Frontier
from .methods.integer_program.decoder import IntegerProgram
from .methods.libra.decoder import Libra
from .methods.tesseract.decoder import Tesseract

_Value = TypeVar("_Value")
_SHORT_BEAM = Tesseract(beam=15, orders=16, queue_limit=200_000)

# sinter keys statistics by name, so a released name keeps its settings for ever.
PRESETS: dict[str, Decoder] = {
    "cascade": Cascade(),
    "cascade-fast": Cascade(effort="fast"),
    "cascade-accurate": Cascade(effort="accurate"),
    "tesseract": Tesseract(),
    "tesseract-long-beam": Tesseract(),
    "tesseract-short-beam": _SHORT_BEAM,
    "tesseract-long-beam-sparsify-surface-code-like": Tesseract(sparsify_base_degree=2),
    "tesseract-long-beam-sparsify-color-code-like": Tesseract(sparsify_base_degree=3),
    "tesseract-short-beam-sparsify-surface-code-like": dataclasses.replace(
        _SHORT_BEAM, sparsify_base_degree=2
    ),
    "tesseract-short-beam-sparsify-color-code-like": dataclasses.replace(
        _SHORT_BEAM, sparsify_base_degree=3
    ),
    "integer-program": IntegerProgram(),
    "bposd": BpOsd(),
    "bplsd": BpLsd(),
    "correlated-matching": CorrelatedMatching(),
    "frontier": Frontier(),
    "libra": Libra(),
    "libra-degeneracy": Libra(form="degeneracy"),
    "libra-global": Libra(form="global"),
}


def decoder(name: str) -> Decoder:
    """The decoder that a name stands for, in any letter case.

    Args:
        name: Such as "cascade", or with settings, "tesseract:beam=8".

    Returns:
        The decoder, not yet compiled.

    Raises:
        SinterkitError: There is no such decoder or setting, or a value is out of range.
        TypeError: `name` is not a string.

    Examples:
        >>> decoder("tesseract:beam=8:orders=2") == Tesseract(beam=8, orders=2)
        True
    """
    if not isinstance(name, str):
        raise TypeError(f"A decoder's name must be a string such as 'tesseract', not {name!r}.")
    preset_name, *terms = (term.strip() for term in name.lower().split(":"))
    texts: dict[str, str] = {}
    for term in terms:
        key, equals, text = (piece.strip() for piece in term.partition("="))
        if not equals or "=" in text:
            raise SinterkitError(
                f"Cannot read {term!r} in the decoder name {name!r}. Write each setting as "
                "setting=value, with colons between them, as in 'tesseract:beam=8:orders=2'."
            )
        key = key.replace("-", "_")
        if key in texts:
            raise SinterkitError(f"The decoder name {name!r} sets {key} twice. Keep one of them.")
        texts[key] = text
    return _with_settings(_preset(preset_name), texts)


def name_of(given: Decoder) -> str | None:
    """The shortest name that stands for it. `None` for a subclass of someone else's."""
    names = [
        name + changed_settings(preset, given)
        for name, preset in PRESETS.items()
        if type(preset) is type(given)
    ]
    return min(names, key=lambda name: name.count(":"), default=None)


def changed_settings(base: Decoder, other: Decoder) -> str:
    """What a name needs after that of `base`, such as `:beam=8`."""
    return "".join(
        f":{spelled_setting(other, field.name)}"
        for field in dataclasses.fields(other)
        if getattr(other, field.name) != getattr(base, field.name)
    )


def spelled_setting(given: Decoder, setting: str) -> str:
    value = getattr(given, setting)
    if isinstance(value, Decoder):
        value = str(name_of(value)).replace(":", f":{setting}.")
    return f"{setting}={value}".lower()


def _preset(name: str) -> Decoder:
    if name not in PRESETS:
        raise SinterkitError(f"There is no decoder {name!r}. {suggest(name, PRESETS)}")
    return PRESETS[name]


def _with_settings(preset: Decoder, texts: dict[str, str]) -> Decoder:
    """A setting that is itself a decoder is written `member=tesseract:member.beam=2`."""
    changes: dict[str, Any] = {}
    texts = dict(texts)
    for field in dataclasses.fields(preset):
        if isinstance(inner := getattr(preset, field.name), Decoder):
            if field.name in texts:
                inner = _preset(texts.pop(field.name))
            prefix = f"{field.name}."
            keys = [key for key in texts if key.startswith(prefix)]
            inner_texts = {key.removeprefix(prefix): texts.pop(key) for key in keys}
            changes[field.name] = _with_settings(inner, inner_texts)
    changes |= {key: parse_setting(type(preset), key, text) for key, text in texts.items()}
    return dataclasses.replace(preset, **changes)


def is_ours(name: object) -> bool:
    """Whether the name starts with one of our presets, be its settings right or wrong."""
    return isinstance(name, str) and name.split(":")[0].strip().lower() in PRESETS


def sinter_decoders() -> dict[str, Decoder]:
    """Every decoder by name, for sinter. Names with settings can be looked up too.

    Returns:
        A dictionary for sinter's `custom_decoders`.

    Examples:
        >>> sinter_decoders()["tesseract:beam=8"].beam
        8
    """
    decoders = ByName[Decoder](PRESETS, makers={"": decoder})
    # sinter's command line copies this into a plain dict, so what it will ask for must be inside.
    for name in names_on_command_line():
        if is_ours(name):
            decoders[name] = decoder(name)
    return decoders


class ByName(dict[str, _Value]):
    """A dict that also knows our names with settings, as do its copies and its unions.

    `makers` has, for each prefix that may stand before such a name, what makes its value.
    """

    def __init__(
        self, listed: Mapping[str, _Value], *, makers: Mapping[str, Callable[[str], _Value]]
    ) -> None:
        super().__init__(listed)
        self.makers = dict(makers)

    def __missing__(self, name: str) -> _Value:
        if (prefix := self._prefix_of(name)) is None:
            raise KeyError(name)
        return self.makers[prefix](name.removeprefix(prefix))

    def __contains__(self, name: object) -> bool:
        return super().__contains__(name) or self._prefix_of(name) is not None

    def get(self, name: str, default: Any = None, /) -> Any:
        return self[name] if name in self else default  # noqa: SIM401

    def copy(self) -> "ByName[_Value]":
        return ByName(self, makers=self.makers)

    def __or__(self, other: Any) -> Any:
        return self._union(self, other)

    def __ror__(self, other: Any) -> Any:
        return self._union(other, self)

    def __ior__(self, other: Any) -> Any:
        self.update(other)
        self.makers |= getattr(other, "makers", {})
        return self

    @staticmethod
    def _union(first: object, second: object) -> Any:
        if not (isinstance(first, dict) and isinstance(second, dict)):
            return NotImplemented
        union = ByName[Any](first, makers=getattr(first, "makers", {}))
        union |= second
        return union

    def _prefix_of(self, name: object) -> str | None:
        if isinstance(name, str):
            for prefix in self.makers:
                if name.startswith(prefix) and is_ours(name.removeprefix(prefix)):
                    return prefix
        return None


def names_on_command_line() -> Iterator[str]:
    """The values of `--decoders`, if this process is sinter's command."""
    in_flag = False
    for argument in sys.argv[1:]:
        if argument.startswith("--"):
            flag, _, value = argument.partition("=")
            in_flag = len(flag) > 2 and "--decoders".startswith(flag)  # argparse takes prefixes
            if in_flag and value:
                yield value
        elif in_flag:
            yield argument
