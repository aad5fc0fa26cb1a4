"""The text of a file in Netica's DNET format: its nodes, the places of their fields, and what bpnc passes over."""

from __future__ import annotations

import re
from collections.abc import Iterator

from bpnc.base.lexical import STRING
from bpnc.document import Name
from bpnc.drafts.draft import Draft
from bpnc.errors import Span
from bpnc.formats import notes, unkept
from bpnc.formats.scanner import C_COMMENT, Scanner
from bpnc.network import Note

WORD = r'(?>(?:[^\s,;=(){}"/\\]++|/(?![/*])|\\\n[ \t]*+)+)'
CONTINUATION = r"\\\n[ \t]*+"
COMMENT = rf"{C_COMMENT}|(?<=[\s,;=()]){CONTINUATION}"
_CENTRE = re.compile(r"\bcenter\s*+=([^;]*+)")
ESCAPE = rf"{CONTINUATION}|\\."
_ESCAPES = {"n": "\n", "t": "\t", "r": "", "\n": ""}
CAPTIONS = ("CONSTANT", "ASSUME")  # the new name and the old one
FINDINGS = ("evidence", "likelihood", "value")
BOILERPLATE = r"~->\[DNET|File created by .* using Netica|^// on .* at \d\d:\d\d"
_READ_FIELDS = (
    "kind",
    "discrete",
    "states",
    "numstates",
    "levels",
    "parents",
    "probs",
    "functable",
    "title",
    "comment",
)
# What Netica keeps for itself, and works out again when it is missing.
_BOOKKEEPING = (
    *("whenchanged", "belief", "chance", "measure", "inputs", "delays", "eqndirty", "visual"),
    *("autoupdate", "autocompile", "elimorder", "experbase"),
)
UNKEPT = {
    "numcases": "experience tables",
    "equation": "equations",
    "statecomments": "descriptions of states",
    "units": "units",
    "user": "properties",
    "nodeset": "sets of nodes",
    **dict.fromkeys(FINDINGS, "findings"),
}


def unescaped(escape: str) -> str:
    return _ESCAPES.get(escape[1], escape[1])


def _text(scan: Scanner, span: Span | None) -> str:
    """A title or a comment, which Netica breaks over several lines."""
    string = None if span is None else re.compile(STRING).match(scan.source.text, *span)
    if string is None:
        return ""
    return re.sub(ESCAPE, lambda escape: unescaped(escape[0]), string[0][1:-1])


def _unkept_field(field: str) -> set[str]:
    if field in _READ_FIELDS or field in _BOOKKEEPING:
        return set()
    return {UNKEPT.get(field, unkept.OTHER_ATTRIBUTES)}


class Node:
    """A node's fields, each as the place of its value. `keys` has the places of their names."""

    def __init__(self, scan: Scanner, name: Name) -> None:
        self.scan = scan
        self.name = name
        self.fields: dict[str, Span] = {}
        self.keys: dict[str, Span] = {}
        self.centre: tuple[float, float] | None = None
        self.experience_is_read = False
        self._blocks: set[str] = set()
        for _ in scan.block():
            place, key = scan.span, scan.name("a field or '}'").text.lower()
            if scan.accept("="):
                self.keys[key] = place
                self.fields[key] = scan.skip_entry()
                continue
            self._blocks.add(key)
            start = scan.skip_entry()[0]
            if key == "visual" and (centre := _CENTRE.search(scan.source.text, start, scan.span[0])):
                self.centre = notes.point(centre[1])
        self.kind = self.word("kind") or "NATURE"

    def note(self) -> Note:
        return Note(
            _text(self.scan, self.fields.get("title")), _text(self.scan, self.fields.get("comment")), self.centre
        )

    def names(self, field: str) -> list[Name]:
        if field not in self.fields:
            return []
        written = self.scan.names_in(self.fields[field])
        return [name._replace(text=re.sub(CONTINUATION, "", name.text)) for name in written]

    def words(self, field: str) -> list[str]:
        return [name.text for name in self.names(field)]

    def word(self, field: str) -> str:
        return "".join(self.words(field)).upper()

    def has(self, field: str) -> bool:
        return field in self.fields and not self.scan.is_empty(self.fields[field])

    def has_only_an_equation(self) -> bool:
        """A table wins over the equation that it was made from."""
        return self.has("equation") and "probs" not in self.fields and "functable" not in self.fields

    def unkept(self) -> set[str]:
        if self.kind in CAPTIONS:
            return {"captions and constants"}
        nouns: set[str] = set()
        for field in (*filter(self.has, self.fields), *self._blocks):
            if field == "numcases" and self.experience_is_read:
                continue
            if field != "statetitles":
                nouns |= _unkept_field(field)
            elif self.has("states"):  # without names, the titles stand in for them
                nouns.add("titles of states")
        if self.kind == "DECISION" and self.has("functable"):
            nouns.add("policies")
        return nouns


def read_body(scan: Scanner, draft: Draft) -> tuple[list[Node], set[str]]:
    """The nodes of the network, and what is unkept of its own fields."""
    nodes = []
    nouns: set[str] = set()
    for _ in scan.block():
        key = scan.name("a node, a field or '}'").text.lower()
        if key in ("node", "param") and scan.is_name():
            name = scan.name("")
            if scan.key == "(":
                draft.refuse(name, "inherits from a class of nodes")
                scan.raw_value()
            nodes.append(Node(scan, name))
        elif key == "title" and scan.accept("="):
            draft.about = draft.about._replace(title=_text(scan, scan.skip_entry()))
        elif key == "comment" and scan.accept("="):
            draft.about = draft.about._replace(description=_text(scan, scan.skip_entry()))
        else:
            scan.skip_entry()
            nouns |= _unkept_field(key)
    scan.accept(";")
    if scan.kind != "end":
        raise scan.unexpected("the end of the file, as bpnc reads a single network")
    return nodes, nouns


def labels(nodes: list[Node]) -> Iterator[str]:
    """What Netica heads the rows and columns of a table with."""
    yield "to"  # as in `0 to 10`
    for node in nodes:
        yield node.name.text
        for field in ("states", "statetitles", "levels", "inputs"):
            if field in node.fields:
                yield node.scan.raw(node.fields[field])
