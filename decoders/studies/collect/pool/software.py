"""Tells whether a worker would compute with the same software as the client."""

import hashlib
import importlib.metadata
from collections.abc import Iterable
from pathlib import Path

from ..record import package_versions

_SOURCE = "sinterkit source"
# These are often the site's own builds, and no rate depends on their versions.
_FREE_TO_DIFFER = {"cloudpickle", "matplotlib", "numpy", "scipy"}


def own_software(decoder_names: Iterable[str]) -> dict[str, str]:
    names = [name for name in package_versions(decoder_names) if name not in _FREE_TO_DIFFER]
    return {name: _version(name) for name in [*names, _SOURCE]}


def differences_from(client_software: dict[str, str]) -> list[str]:
    return [
        f"{name} {found} where the client has {wanted}"
        for name, wanted in client_software.items()
        if (found := _version(name)) != wanted
    ]


def _version(name: str) -> str:
    if name == _SOURCE:
        return _source_hash()
    try:
        return importlib.metadata.version(name)
    except importlib.metadata.PackageNotFoundError:
        return "missing"


def _source_hash() -> str:
    """Many commits share a version. Built kernels differ between compilers, so they stay out."""
    package = Path(__file__).parents[3]
    digest = hashlib.sha256()
    for parts in sorted(path.relative_to(package).parts for path in package.rglob("*.py")):
        if all(part.removesuffix(".py").isidentifier() for part in parts):  # not an editor's copy
            digest.update(package.joinpath(*parts).read_text(encoding="utf-8").encode())
    return digest.hexdigest()[:12]
