"""Opens the files and pipes that the user names, `-` being standard input or output."""

import contextlib
import os
import stat
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import BinaryIO

from ..exceptions import SinterkitError
from ..files.output import replacing, writing
from ..files.text import reading

STANDARD = "-"
_STDIN, _STDOUT = 0, 1
# What is behind these may be a regular file, but someone holds it open and it must not be replaced.
_DESCRIPTOR_PATHS = ("/dev/fd/", "/dev/stderr", "/proc/")


def input_name(path: str) -> str:
    return "standard input" if path == STANDARD else path


@contextlib.contextmanager
def open_input(path: str) -> Iterator[BinaryIO]:
    with contextlib.ExitStack() as stack:
        with reading(input_name(path)):
            source = _STDIN if path == STANDARD else path
            file = stack.enter_context(open(source, "rb", closefd=path != STANDARD))
        if file.isatty():
            raise SinterkitError(
                "There are no shots to read. Name a file with --in, or pipe them in."
            )
        yield file


@contextlib.contextmanager
def open_output(path: str, flag: str) -> Iterator[Callable[[bytes], None]]:
    """A function that writes. A file is replaced at the end, and only if nothing was raised."""
    name = "standard output" if path == STANDARD else path
    otherwise = f"another file with {flag}"

    def write(content: bytes) -> None:
        with writing(name, otherwise):
            file.write(content)
            file.flush()

    with writing(name, otherwise), _opened_for_writing(path) as file:
        yield write


def _opened_for_writing(path: str) -> contextlib.AbstractContextManager[BinaryIO]:
    if is_standard_output(path):
        return open(_STDOUT, "wb", closefd=False)
    if is_special(path):
        return open(path, "ab")
    if os.path.exists(path):
        open(path, "ab").close()  # renaming would get round a file's write protection
    return replacing(Path(path))


def is_special(path: str) -> bool:
    """Whether it is no regular file that could be replaced."""
    is_other = os.path.exists(path) and not os.path.isfile(path)
    return is_other or path.endswith(os.sep) or os.path.abspath(path).startswith(_DESCRIPTOR_PATHS)


def is_standard_output(path: str) -> bool:
    return _identity(path, _STDOUT) == _identity(STANDARD, _STDOUT)


def is_terminal(path: str) -> bool:
    return is_standard_output(path) and os.isatty(_STDOUT)


def check_distinct(inputs: Mapping[str, str], outputs: Mapping[str, str]) -> None:
    """Both map flags to paths. Raises if two of them are one file or one pipe."""
    flag_of: dict[object, str] = {}
    for paths, descriptor in [(inputs, _STDIN), (outputs, _STDOUT)]:
        for flag, path in paths.items():
            first = flag_of.setdefault(_identity(path, descriptor), flag)
            if first != flag and path != os.devnull:
                shared = "standard stream" if path == STANDARD else f"file, {path}"
                raise SinterkitError(
                    f"{first} and {flag} are the same {shared}. Give each its own."
                )


def _identity(path: str, standard_descriptor: int) -> object:
    try:
        status = os.fstat(standard_descriptor) if path == STANDARD else os.stat(path)
    except OSError:
        return os.path.realpath(path)
    if stat.S_ISREG(status.st_mode):
        return status.st_dev, status.st_ino
    # One terminal or socket may well be both the input and the output.
    return status.st_dev, status.st_ino, standard_descriptor
