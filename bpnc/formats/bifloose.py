"""BIF whose names are written as they are, with no quotes: `Flow rate`, `(0, 5]`, `a|b`.

pgmpy and bnlearn write that. Such a file has no tokens, so each block is cut out by its frame, and its lists are
divided by what the declarations allow.
"""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping, Sequence

from bpnc.document import Document, Name, ReadOptions
from bpnc.drafts.draft import Draft
from bpnc.errors import Source
from bpnc.formats.entries import Entry, fill
from bpnc.formats.scanner import NumberList

_GAP = r"(?>(?:[\s;]++|//[^\n]*+|/\*[\s\S]*?\*/|property\b[^\n]*+)*)"
_NETWORK = re.compile(rf"{_GAP}network\b([^\n{{]*+)\s*+\{{{_GAP}\}}?")
_VARIABLE = re.compile(
    rf"variable[ \t]([^\n{{]++)\s*+\{{{_GAP}type\s++discrete\s*+\[\s*+([0-9]{{1,6}})\s*+\]\s*+"
    rf"\{{((?:(?!\bvariable\b[^\n{{]*+\{{)[\s\S])*?)\}}\s*+;{_GAP}\}}"
)
_FAMILY = re.compile(r"probability\s*+\(([^\n]*?)\)\s*+\{")
_ENTRY = re.compile(r"(?:(table|default)\b|\(([^\n]*?)\))([0-9eE.,+\-\s]++);")
_SKIP = re.compile(_GAP)


class _NotLoose(Exception):
    """The text is not of this kind either."""


def _outside_brackets(text: str) -> Iterator[str]:
    start = depth = 0
    for mark in re.finditer(r"[(\[\]),]", text):
        depth += (mark[0] in "([") - (mark[0] in ")]")
        if mark[0] == "," and depth <= 0:
            yield text[start : mark.start()]
            start, depth = mark.end(), 0
    yield text[start:]


def _states(text: str, count: int) -> list[str]:
    """The first division of the text that gives as many states as are declared."""
    intervals = re.findall(r"[(\[\]][^()\[\],]*+,[^()\[\],]*+[)\[\]]|[^,\s][^,]*+", text)
    for parts in (text.split(","), [*_outside_brackets(text)], text.split(", "), intervals, text.split()):
        if len(parts) == count and all(part.strip() for part in parts):
            return [part.strip() for part in parts]
    raise _NotLoose


def _tight(text: str) -> str:
    return ",".join(part.strip() for part in text.split(","))


class _Known:
    """Some names, to be found in a list although they hold commas."""

    def __init__(self, names: Sequence[str]) -> None:
        self.names = {_tight(name): name for name in names}
        self.lengths = sorted({name.count(",") + 1 for name in names}, reverse=True)
        if len(self.names) < len(set(names)):
            raise _NotLoose

    def take(self, parts: list[str]) -> str:
        """Take the one name that `parts` can begin with."""
        fitting = [n for n in self.lengths if n <= len(parts) and ",".join(parts[:n]) in self.names]
        if len(fitting) > 1:
            raise _NotLoose
        text = ",".join(parts[: fitting[0]] if fitting else parts)
        del parts[: fitting[0] if fitting else None]
        return self.names.get(text, text)


def _family(text: str, variables: _Known) -> list[str]:
    bars = [found.start() for found in re.finditer(r"\|", text)]
    at = next((at for at in (len(text), *bars) if _tight(text[:at]) in variables.names), (*bars, len(text))[0])
    parts = _tight(text[at + 1 :]).split(",") if text[at + 1 :].strip() else []
    names = [variables.names.get(_tight(text[:at]), text[:at].strip())]
    while parts:
        names.append(variables.take(parts))
    return names


def _entry(source: Source, found: re.Match[str], parents: Sequence[_Known]) -> Entry:
    numbers = NumberList(source, found[3].replace(",", " "), found.start(3), "a table").values
    if found[1]:
        return Entry("table" if found[1] == "table" else "default", (), numbers, found.span())
    parts = _tight(found[2]).split(",")
    key = [known.take(parts) for known in parents if parts]
    return Entry("row", [Name(state, found.span(2)) for state in (*key, *parts)], numbers, found.span())


def _blocks(draft: Draft, at: int) -> Mapping[re.Match[str], list[re.Match[str]]]:
    """Declare the variables, and return the head of each table with its entries."""
    text, tables = draft.source.text, {}

    def after_gap(at: int) -> int:
        gap = _SKIP.match(text, at)
        return gap.end() if gap else at

    while (at := after_gap(at)) < len(text):
        if found := _VARIABLE.match(text, at):
            draft.declare(Name(found[1].strip(), found.span(1)), _states(found[3], int(found[2])))
            at = found.end()
        elif head := _FAMILY.match(text, at):
            at, tables[head] = after_gap(head.end()), list[re.Match[str]]()
            while found := _ENTRY.match(text, at):
                tables[head].append(found)
                at = after_gap(found.end())
            if not text.startswith("}", at):
                raise _NotLoose
            at += 1
        elif text[at:].strip() == "}":
            break
        else:
            raise _NotLoose
    return tables


def read(source: Source, options: ReadOptions) -> Document | None:
    """The document, or None if the text is not of this kind."""
    draft = Draft(source, options)
    opening = _NETWORK.match(source.text)
    if re.search(r"(?i)property\W+function", source.text):
        return None
    try:
        tables = _blocks(draft, opening.end() if opening else 0)
        variables = _Known([*draft.states])
        for head, entries in tables.items():
            child, *parents = (Name(name, head.span(1)) for name in _family(head[1], variables))
            if table := draft.table(child, parents):
                known = [*map(_Known, table.parent_states)]
                fill(table, [_entry(source, entry, known) for entry in entries], "child-slowest")
    except _NotLoose:
        return None
    return draft.finish(opening[1].strip().strip('"') if opening else "")
