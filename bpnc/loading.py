"""The formats that bpnc reads and writes, and how one is told from another. Private.

A format's module is imported only when a file of that format is met.
"""

from __future__ import annotations

import os
import re
from importlib import import_module
from typing import TYPE_CHECKING

from bpnc.base import arguments
from bpnc.base.collector import paused_collector
from bpnc.base.files import extension
from bpnc.base.names import quoted
from bpnc.errors import Source, UsageError

if TYPE_CHECKING:  # `bpnc --help` reads the names of the formats here, and does not wait for NumPy
    from bpnc.document import Document, ReadOptions
    from bpnc.network import Network

READERS = {
    "bn": "bpnc.syntax.reader",
    "json": "bpnc.storage.stored",
    "bif": "bpnc.formats.bif",
    "xmlbif": "bpnc.formats.xmlbif",
    "net": "bpnc.formats.hugin",
    "xdsl": "bpnc.formats.xdsl",
    "dsc": "bpnc.formats.dsc",
    "dne": "bpnc.formats.dne",
    "uai": "bpnc.formats.uai",
    "openpsa": "bpnc.formats.openpsa",
}
WRITERS = ("bn", "json", "bif", "xmlbif", "net", "xdsl", "uai")
HOLD_EXPERIENCE = ("bn", "json", "net", "dne")
DIALECTS = ("standard", "agrum", "markov")
_FEWEST_BINS = 2
_MOST_BINS = 1000  # a node with one such parent then has a million cells
_OTHER_NAMES = {"xml": "xmlbif", "bifxml": "xmlbif", "xbif": "xmlbif", "hugin": "net", "dnet": "dne"}

_COMMENTS = r"(?>(?:\s+|(?://|#|%)[^\n]*|/\*[\s\S]*?\*/|c(?:[ \t][^\n]*)?\n)*)"
_NAME = r'(?:"[^"\n]*"|[^\s{};#]+)'
_STATEMENT = r"(?:var|expect|const|component|import|decision(?=[^{\n]*:))"
_LINK = r"[\w\s,]+=\s*[a-z]+\("
# The first match wins, and each is tried after the comments that open the file.
_OPENINGS = (
    ("json", r'\{\s*"'),
    ("xdsl", r"(?=<)[\s\S]{0,20000}?<(?:\w+:)?smile\b"),
    ("openpsa", r"(?=<)(?>\s+|<\?[^>]*>|<!--[\s\S]*?-->|<!DOCTYPE[^>\[]*(?:\[[^\]]*\]\s*)?>)*<(?:\w+:)?opsa-mef\b"),
    ("xmlbif", r"<"),
    ("uai", r"(?i:BAYES|MARKOV)\s"),
    ("dne", r"bnet\s"),
    ("dsc", r"(?:belief|diagnostic)\s+network\b"),
    (
        "bif",
        r"(?i:network)\b[ \t]*+(?:\"[^\"\n]*\"|[^\n{};#\"]*+)(?>(?:\s++|//[^\n]*+)*)\{",
    ),
    ("bif", rf"(?i:variable)\s+{_NAME}\s*\{{|variable [^\n{{]*+\{{\s*type\b"),
    ("bif", r"(?i:probability)\s*\("),
    ("net", rf"net{_COMMENTS}\{{{_COMMENTS}\}}{_COMMENTS}(?:node|discrete|continuous|decision|utility)\b"),
    ("net", rf"net{_COMMENTS}\{{{_COMMENTS}\w+\s*=\s*(?:[\"(\d-]|\w+\s*;)|class\s+\w+\s*\{{"),
    (
        "bn",
        rf"(?:network\s+{_NAME}[ \t;]*{_COMMENTS})?(?:{_STATEMENT}\s|P\s*\(|net\s*\{{{_COMMENTS}{_LINK})",
    ),
)
_FOREIGN = (
    ("neta", r"\s*// ~->\[NETA", "a binary file of Netica", "in Netica, save it as text (.dne)"),
    (
        "cmpx",
        r'\s*\{(?![\s\S]*"bpnc-net")[\s\S]*"model"\s*:\s*\{[\s\S]*"(?:networks|dataSets|settings)"',
        "a model of AgenaRisk",
        "export it from AgenaRisk, or convert it, as Hugin NET (.net) or XMLBIF",
    ),
    (
        "pgmx",
        r"\s*(?:<[?!][^>]*>\s*)*<ProbModelXML\b",
        "a model of OpenMarkov",
        "in OpenMarkov, export it as XMLBIF",
    ),
)
"""Formats that are refused by name: the extension, how such a file opens, what it is, and the way out."""
_WEAK_OPENINGS = (
    ("net", r"(?:discrete\s+|continuous\s+)?node\s"),
    ("bif", r"network(?![^{]*\bnet\b)[^{};:=]*\{"),
    ("bn", r"net(?:work)?\b|for\s|U\s*\(|[^\n=]*(?::=|~)|[^\n=]*=\s*\w+\("),
)


def canonical_format(name: str) -> str | None:
    name = _OTHER_NAMES.get(arguments.instance(name, str, "the format").lower(), name.lower())
    return name if name in READERS else None


def checked_bins(bins: object) -> int | None:
    if bins is None:
        return None
    count = arguments.whole(bins, "bins", _FEWEST_BINS)
    if count > _MOST_BINS:
        raise UsageError(f"bins can be at most {_MOST_BINS:,}")
    return count


def writer_of(name: str) -> str:
    writer = canonical_format(name)
    if writer is None or writer not in WRITERS:
        raise UsageError(f"cannot write the format {quoted(name)}: use one of {', '.join(WRITERS)}")
    return writer


def _opening(text: str, openings: tuple[tuple[str, str], ...]) -> str | None:
    skipped = re.match(_COMMENTS, text)
    head = text[skipped.end() if skipped else 0 :][:50_000]
    return next((name for name, pattern in openings if re.match(pattern, head)), None)


def detect(source: Source, default: str | None = None) -> str:
    """The format of a text: by how it opens, and only where that leaves a doubt by its extension."""
    text = source.text
    for suffix, opening, what, export in _FOREIGN:
        is_named_so = extension(source.name) == suffix and not re.search(r'"bpnc-net"|(?i:<bif)', text[:5000])
        if re.match(opening, text[:5000]) or (is_named_so and _opening(text, _OPENINGS) in (None, "json", "xmlbif")):
            raise source.error(f"this is {what} (.{suffix}), which bpnc does not read", None, export, "unsupported")
    name = _opening(text, _OPENINGS) or canonical_format(extension(source.name)) or _opening(text, _WEAK_OPENINGS)
    name = name or default
    if not text or text.isspace():
        raise source.error("the file is empty", None)
    if "\0" in text[:2000] or name is None:
        kind = "this is not a text file" if "\0" in text[:2000] else "cannot tell the format of this file"
        raise source.error(kind, None, f"--format takes one of {', '.join(READERS)}")
    return name


def read(source: Source, format: str | None, options: ReadOptions, default: str | None = None) -> Document:
    """The document in `source`. Faults that leave it readable are among its `problems`; others are raised."""
    arguments.flag(options.normalize, "normalize")
    if options.dialect is not None and arguments.instance(options.dialect, str, "the dialect") not in DIALECTS:
        raise UsageError(f"unknown dialect {quoted(str(options.dialect))}: use {', '.join(DIALECTS)}")
    name = (
        detect(source, default)
        if format is None or (isinstance(format, str) and not format)
        else canonical_format(format)
    )
    if name is None:
        raise UsageError(f"unknown format {quoted(str(format))}: use one of {', '.join(READERS)}")
    with paused_collector():
        document: Document = import_module(READERS[name]).read(source, options._replace(read_foreign=read_foreign))
    if options.constants and name not in ("bn", "xdsl", "openpsa"):
        raise UsageError(f"the model has no constant {quoted(next(iter(options.constants)))}: it has no constants")
    # The process may be in another folder by the time that the file is read again.
    folder = None if options.folder is None else os.path.abspath(options.folder)
    return document._replace(format=name, options=options._replace(folder=folder))


def read_foreign(source: Source, options: ReadOptions) -> Document | None:
    """An imported file, or None if it is a .bn file."""
    name = detect(source, "bn")
    return None if name == "bn" else read(source, name, options)


def write_network(format: str, network: Network) -> str:
    """A network as the text of another tool's format."""
    text: str = import_module(READERS[format]).write(network)
    return text
