"""Writes results so that a crash, a full disk or a second run cannot damage earlier ones."""

import contextlib
import itertools
import os
import secrets
import shutil
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

from ..exceptions import SinterkitError

OTHER_FOLDER = "another folder with --out"


@contextlib.contextmanager
def writing(path: Path | str, otherwise: str = OTHER_FOLDER) -> Iterator[None]:
    """Turns the system's errors into a message for the user."""
    try:
        yield
    except BrokenPipeError:
        raise  # the reader has had enough, which is nobody's mistake
    except OSError as error:
        raise SinterkitError(
            f"Cannot write {path}: {error.strerror}. Check the path, its permissions and the free "
            f"space, or choose {otherwise}."
        ) from None


def default_folder(config: Path) -> Path:
    return Path("results", config.stem)


def make_folder(folder: Path) -> None:
    with writing(folder):
        folder.mkdir(parents=True, exist_ok=True)


def write_whole(path: Path, content: bytes) -> None:
    with writing(path), replacing(path) as file:
        file.write(content)


@contextlib.contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """The file holds either its old content or all of the new. A link to it stays a link."""
    target = Path(os.path.realpath(path))
    partial = target.with_name(f".{secrets.token_hex(8)}.partial")
    try:
        with partial.open("xb") as file:
            with contextlib.suppress(OSError):  # a new file, or a file system without modes
                shutil.copymode(target, partial)
            yield file
            file.flush()
            os.fsync(file.fileno())
        partial.replace(target)
    finally:
        partial.unlink(missing_ok=True)


def back_up(path: Path) -> Path:
    """Copies the file to a name that is not yet taken."""
    names = (path.with_name(f"{path.name}.{number}.bak") for number in itertools.count(1))
    copy = next(name for name in names if not name.exists())
    with writing(copy):
        write_whole(copy, path.read_bytes())
    return copy


@contextlib.contextmanager
def sole_use_of(folder: Path) -> Iterator[None]:
    """Keeps a second run out. The system frees the lock however the process ends."""
    make_folder(folder)
    with writing(folder):
        file = (folder / ".lock").open("ab")
    with file:
        if not _try_lock(file.fileno()):
            raise SinterkitError(
                f"Another run is writing to {folder}. Wait for it, or choose another folder with "
                "--out."
            )
        yield


def _try_lock(descriptor: int) -> bool:
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except (BlockingIOError, PermissionError):
        return False
    except OSError:
        pass  # some cluster file systems have no locks, and a study must still run there
    return True
