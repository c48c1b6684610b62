"""Reads the text files that users write, however their editor saved them."""

import codecs
import contextlib
import re
from collections.abc import Iterator
from pathlib import Path

from ..exceptions import SinterkitError

# UTF-32's marks begin with UTF-16's, so they come first.
_ENCODING_OF_MARK = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_UNDECODED = re.compile("[\udc80-\udcff]")  # what Python makes of bytes that are not UTF-8


def read_text(path: Path, comments: re.Pattern[str] | None = None) -> str:
    """The text with plain newlines. Raises `SinterkitError` if it is unreadable.

    A legacy code page cannot be told from its bytes, but in a comment it does not matter. The first
    group of `comments` matches one. The pattern may also match what hides a comment sign.
    """
    with reading(path):
        content = path.read_bytes()
    encoding = encoding_of(content)
    try:
        text = content.decode(encoding, "surrogateescape" if encoding == "utf-8-sig" else "strict")
    except UnicodeDecodeError as error:
        raise _refusal(path, line=content.count(b"\n", 0, error.start) + 1) from None
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    if text.isascii():
        return text
    if comments:
        text = comments.sub(lambda m: _UNDECODED.sub("\ufffd", m[0]) if m[1] else m[0], text)
    if found := _UNDECODED.search(text):
        raise _refusal(path, line=text.count("\n", 0, found.start()) + 1)
    return text


@contextlib.contextmanager
def reading(name: Path | str) -> Iterator[None]:
    """Turns the system's errors into a message for the user."""
    try:
        yield
    except OSError as error:
        raise SinterkitError(f"Cannot read {name}: {error.strerror}. Check the path.") from None


def printable(text: str) -> str:
    """With control characters spelled out, since they would act on a terminal or spoil an SVG."""
    return "".join(each if each.isprintable() else ascii(each)[1:-1] for each in text)


def _refusal(path: Path, *, line: int) -> SinterkitError:
    return SinterkitError(
        f"Cannot read {path}: line {line} is not UTF-8 or UTF-16 text. Save the file as UTF-8."
    )


def encoding_of(content: bytes) -> str:
    for mark, encoding in _ENCODING_OF_MARK.items():
        if content.startswith(mark):
            return encoding
    # Our formats begin with an ASCII character, so a zero byte there means UTF-16 without a mark.
    if b"\0" in content[:2]:
        return "utf-16-be" if content[0] == 0 else "utf-16-le"
    return "utf-8-sig"
