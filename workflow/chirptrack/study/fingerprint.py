"""Hashes of the code and data files behind a step, which Snakemake does not watch by itself."""

import ast
import hashlib
import sys
from collections.abc import Iterable, Iterator
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

from chirptrack._released import present_name
from chirptrack.io.text import split_choice
from chirptrack.physics.noise import BUNDLED_CURVES, CURVE_FOLDER

_LIBRARY_PARENT = Path(__file__).resolve().parents[2]
# These name curves without reading them. A default setting counts through `data_hash`, if it is used.
_ONLY_NAME_CURVES = ("chirptrack.physics.noise", "chirptrack.study.settings.", "chirptrack.figures.")
_DISTRIBUTIONS = {
    "lal": "lalsuite",
    "lalframe": "lalsuite",
    "lalsimulation": "lalsuite",
    "ligo": "ligo.skymap",
    "yaml": "pyyaml",
}


def _digest(parts: Iterable[bytes]) -> str:
    return hashlib.sha256(b"".join(hashlib.sha256(part).digest() for part in parts)).hexdigest()[:16]


@cache
def source_file(module: str) -> Path | None:
    """The file of one of the library's modules, found without importing it."""
    stem = _LIBRARY_PARENT.joinpath(*present_name(module).split("."))
    return next((path for path in (stem / "__init__.py", stem.with_suffix(".py")) if path.is_file()), None)


@cache
def _mentions(module: str) -> tuple[set[str], set[str]]:
    """The dotted names that a module imports anywhere in its text, and the bundled curves that it names."""
    path = source_file(module)
    assert path is not None
    package = module.split(".") if path.name == "__init__.py" else module.split(".")[:-1]
    imports: set[str] = set()
    curves: set[str] = set()
    for node in ast.walk(ast.parse(path.read_bytes(), path)):
        if isinstance(node, ast.Import):
            imports.update(alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            anchor = package[: len(package) - node.level + 1] if node.level else []
            imports.update(".".join(filter(None, [*anchor, node.module, alias.name])) for alias in node.names)
        elif isinstance(node, ast.Constant) and isinstance(node.value, str) and node.value in BUNDLED_CURVES:
            curves.add(node.value)
    return imports, set() if module.startswith(_ONLY_NAME_CURVES) else curves


@cache
def import_closure(*modules: str) -> tuple[str, ...]:
    """The library's modules that can run when these do, imports inside functions included."""
    for module in modules:
        if source_file(module) is None:
            raise ModuleNotFoundError(f"the library has no module {module}")
    found: set[str] = set()
    pending = list(modules)
    while pending:
        name = pending.pop()
        if name in found or name.split(".")[0] != "chirptrack":
            continue
        pending.append(name.rpartition(".")[0])  # its package, or the module that defines it
        if source_file(name):
            found.add(name)
            pending.extend(_mentions(name)[0])
    return tuple(sorted(found))


@cache
def _version(package: str) -> str:
    try:
        return f"{package} {metadata.version(_DISTRIBUTIONS.get(package, package))}"
    except metadata.PackageNotFoundError:  # an optional one
        return package


def package_versions(closure: Iterable[str]) -> list[str]:
    """The installed version of each other package that these modules import."""
    packages = {name.partition(".")[0] for module in closure for name in _mentions(module)[0]}
    return sorted(map(_version, packages - {"chirptrack", *sys.stdlib_module_names}))


@cache
def code_hash(*modules: str) -> str:
    """A hash of the import closure, the versions of the packages it uses, and the noise curves it names."""
    closure = import_closure(*modules)
    curves = sorted(curve for module in closure for curve in _mentions(module)[1])
    files = [*map(source_file, closure), *map(_data_file, curves)]
    versions = " ".join(package_versions(closure)).encode()
    return _digest([versions, *(path.read_bytes() for path in files if path)])


def _data_file(text: str) -> Path | None:
    try:
        path = CURVE_FOLDER / f"{text}.asd.txt" if text in BUNDLED_CURVES else split_choice(text)[0]
        return path if path.is_file() else None
    except (OSError, RuntimeError):  # text that cannot be a path
        return None


def _texts(value: Any) -> Iterator[str]:
    if isinstance(value, str):
        yield value
    elif isinstance(value, dict | list):
        for item in value.values() if isinstance(value, dict) else value:
            yield from _texts(item)


def data_hash(settings: dict[str, Any]) -> str:
    """A hash of the contents of every file and bundled noise curve that the settings name."""
    return _digest(path.read_bytes() for path in map(_data_file, _texts(settings)) if path)


def listing_hash(paths: Iterable[Path]) -> str:
    """A hash of names, sizes and modification times, for files too large to read at each start."""
    return _digest(f"{path} {path.stat().st_size} {path.stat().st_mtime_ns}".encode() for path in paths)
