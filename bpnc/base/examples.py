"""The files that come with bpnc: its grammars, its sample models and a table to learn from."""

from __future__ import annotations

from pathlib import Path

from bpnc.base import arguments
from bpnc.base.names import listing, quoted, suggestion
from bpnc.errors import UsageError

TABLE = "loans.csv"


def folder(name: str) -> Path:
    """A wheel carries `grammars` and `samples` in the package. A checkout has them beside it."""
    package = Path(__file__).parent.parent
    return package / name if (package / name).is_dir() else package.parent / name


def _paths() -> dict[str, Path]:
    return {path.stem: path for path in sorted(folder("samples").glob("*.bn"))}


def summaries() -> dict[str, str]:
    """The first sentence of each example's opening comment."""
    lines = {name: path.read_text(encoding="utf-8").partition("\n")[0] for name, path in _paths().items()}
    return {name: line.lstrip("# ").replace("? ", "?. ").partition(". ")[0].rstrip(".") for name, line in lines.items()}


def path_of(name: str) -> Path:
    paths, stem = _paths(), arguments.instance(name, str, "the name of an example").removesuffix(".bn")
    if stem not in paths:
        hint = suggestion(stem, paths) or f"the examples are {listing(paths, 20)}"
        raise UsageError(f"unknown example {quoted(name)}: {hint}")
    return paths[stem]
