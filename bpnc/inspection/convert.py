"""Writing a model, in the form of its own file or afresh. What the result lacks gets a warning."""

from __future__ import annotations

import os
from typing import TYPE_CHECKING

from bpnc import loading
from bpnc.base.names import counted, in_words, listing
from bpnc.document import Document
from bpnc.engine.loaded import LoadedModel
from bpnc.errors import Error, UsageError, warn
from bpnc.inspection.compilation import UNTIED, Layout, compile_model, expect_lines
from bpnc.network import Network, NoisyMax

if TYPE_CHECKING:
    from bpnc.rewriting.kept import Kept

_WRITTEN_ONCE = {"loops", "components", "time slices"}


def _warn_of_lost_form(model: LoadedModel, target: str) -> None:
    document, network = model.document, model.checked.network
    lost = list(document.unkept)
    if target != document.format and "comments" in lost:  # nobody expects those of another language
        lost.remove("comments")
    if target in ("bn", "json") and "formulas" in lost:  # other formats get their tables
        lost.remove("formulas")
    # A stored net remembers which tables are one.
    unties = target != "json" and network.has_ties()
    if lost:
        message = f"the result lacks the {in_words(lost)} of {document.source.name}"
        warn(f"{message}, so {UNTIED}" if unties and _WRITTEN_ONCE.intersection(lost) else message)
    if unties and not _WRITTEN_ONCE.intersection(lost):
        warn(f"in the result, {UNTIED}")
    if network.arc_strengths() and target not in ("bn", "json"):
        warn("only .bn and .json hold the strengths of arcs, so the result lacks them")
    if document.expectations and target != "bn":
        warn(f"only .bn holds expectations, so the result lacks {counted(len(document.expectations), 'expect line')}")


def _written(model: LoadedModel, target: str) -> str:
    checked = model.checked
    if target == "json":
        return compile_model(model, "factorized", Layout()).text()
    network = checked.network if target == "uai" and checked.network.factors else checked.whole_network()
    if target != "bn":
        return loading.write_network(target, network)
    from bpnc.syntax import printer

    return printer.write(network, expectations=expect_lines(checked))


def _warn_of_lost_experience(model: LoadedModel, target: str) -> None:
    # Every fit counts its cases. Who has neither written nor asked for experience has lost nothing.
    network = model.checked.network
    if not network.experience or model.document.history == "fitted":
        return
    gates = [name for name in network.those(NoisyMax) if name in network.experience]
    if target not in loading.HOLD_EXPERIENCE:
        names = listing(network.experience)
        warn(f"only .bn, .json, .net and .dne hold experience, so the result lacks that of {names}")
    elif target == "net" and gates:
        warn(f"NET cannot hold the experience of a gate, so the result lacks that of {listing(gates)}")


def is_same_file(path: str | None, other: str) -> bool:
    try:
        return path is not None and os.path.samefile(path, other)
    except OSError:
        return False


def _is_imported_by(document: Document, path: str | None) -> bool:
    if document.format != "bn" or document.options is None or "import" not in document.source.text:
        return False
    if path is None or not os.path.exists(path):
        return False
    from bpnc.rewriting.bnprogram import imported_files

    options = document.options._replace(read_foreign=loading.read_foreign)
    return any(is_same_file(path, imported) for imported in imported_files(document.source, options))


def _in_its_own_form(model: LoadedModel, path: str | None, may_import: bool) -> Kept | None:
    """The model's own file with the model's numbers. None if it has to be written afresh."""
    from bpnc.rewriting.change import CannotKeep, NeedsAnOption
    from bpnc.rewriting.kept import kept

    document = model.document
    network = model.checked.whole_network()
    try:
        result = kept(document, os.path.dirname(os.path.abspath(path)) if path is not None and may_import else None)
    except CannotKeep as reason:
        message = f"the form of {document.source.name} cannot be kept, because {reason}"
        is_fitted_in_place = document.history in ("fitted", "updated") and is_same_file(path, document.source.name)
        if document.format not in loading.WRITERS or (is_fitted_in_place and not isinstance(reason, NeedsAnOption)):
            remedy = "write to another file, or pass --flat to replace this one all the same"
            raise Error(f"{message}\n  help: {remedy if document.format in loading.WRITERS else 'write .bn'}") from None
        warn(f"{message}. It is written afresh")
        return None
    if result is not None and _copies(result.network) < _copies(network):
        warn(f"in some tables of the result, {UNTIED}")
    return result


def _copies(network: Network) -> int:
    """How many variables have the table of another."""
    return sum(len(group) - 1 for group in network.ties if group)


def _keeps_its_form(document: Document, format: str) -> bool:
    """Another tool's file is tidied by being written afresh, unless the point is to give it new numbers."""
    if loading.canonical_format(format) != document.format or document.format == "json":
        return False
    return document.format == "bn" or document.history != "read" or document.format not in loading.WRITERS


def require_writable(document: Document, format: str, flat: bool) -> None:
    """Some formats are written only as the model's own file."""
    if loading.canonical_format(format) != document.format:
        loading.writer_of(format)
    elif flat and document.format not in loading.WRITERS:
        raise UsageError(
            f"--flat writes a model afresh, and {document.format.upper()} is written only as the model's own file\n"
            f"  help: leave out --flat, or write one of {', '.join(loading.WRITERS)}"
        )


def converted(model: LoadedModel, format: str, flat: bool, path: str | None = None) -> Kept | str:
    """The model in a format, for the file `path` if it is known. A stored net (`json`) is the model compiled."""
    require_writable(model.document, format, flat)
    if model.document.format == "openpsa" and is_same_file(path, model.document.source.name):
        raise UsageError(f"Open-PSA is not written, so the result would replace {path} in another format: write .bn")
    if is_imported := _is_imported_by(model.document, path):
        warn(f"{model.document.source.name} imports {path}, which the result replaces, so the result is self-contained")
    keeps_its_form = not flat and _keeps_its_form(model.document, format)
    if keeps_its_form and (result := _in_its_own_form(model, path, may_import=not is_imported)):
        _warn_of_lost_experience(model, model.document.format)
        return result
    target = loading.writer_of(format)
    text = _written(model, target)
    _warn_of_lost_form(model, target)
    _warn_of_lost_experience(model, target)
    if target != "json":
        model.warn_of_lost_question("the result")
    return text
