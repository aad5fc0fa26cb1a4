"""XML as a tree of elements that know their place. Entities are refused, so none is expanded or fetched."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import NamedTuple
from xml.parsers import expat

from bpnc.base import limits
from bpnc.base.names import nfc, quoted
from bpnc.document import Name
from bpnc.errors import Source, Span
from bpnc.formats.scanner import blank, parse_numbers
from bpnc.network import Floats

_LOOSE = re.compile(r"<!\[CDATA\[[\s\S]*?(?:\]\]>|\Z)|\]\]>|&(?![\w#.:-]++;)")


class Element:
    """An element. Its tag and the names of its attributes are in lower case, without a namespace."""

    __slots__ = ("attributes", "children", "pieces", "span", "tag")

    def __init__(self, tag: str, attributes: dict[str, str], start: int) -> None:
        self.tag = tag.rpartition(":")[2].lower()
        self.attributes = {key.lower(): nfc(value) for key, value in attributes.items()}
        self.span: Span = (start, start + 1)
        self.children: list[Element] = []
        self.pieces: list[str] = []

    @property
    def text(self) -> str:
        return nfc("".join(self.pieces).strip())

    def name(self) -> Name:
        return Name(self.text, self.span)

    def words(self) -> list[Name]:
        return [Name(word, self.span) for word in self.text.split()]

    def all(self, *tags: str) -> list[Element]:
        return [child for child in self.children if child.tag in tags]

    def descendants(self) -> Iterator[Element]:
        """Itself and all that lies within it, in the order of the file."""
        pending = [self]
        while pending:
            element = pending.pop()
            pending += reversed(element.children)
            yield element

    def optional(self, source: Source, tag: str) -> Element | None:
        matching = self.all(tag)
        if len(matching) > 1:
            raise source.error(f"<{self.tag}> has more than one <{tag}>", matching[1].span)
        return matching[0] if matching else None

    def only(self, source: Source, tag: str) -> Element:
        child = self.optional(source, tag)
        if child is None:
            raise source.error(f"<{self.tag}> has no <{tag}>", self.span)
        return child

    def is_empty(self) -> bool:
        return not (self.attributes or self.children or self.text)

    def numbers(self, source: Source, child: Name) -> Floats:
        text = self.text
        if "," in text:  # only a comma that cannot be a decimal one separates numbers
            text = re.sub(r"(\.\d++),|,(?=\s)", r"\1 ", text)
        return parse_numbers(source, text, lambda _: self.span, f"the table of {quoted(child.text)}")


class Tree(NamedTuple):
    root: Element
    comments: list[str]


class Builder:
    """Makes the tree from the events of expat."""

    def __init__(self, source: Source, deepest: int = limits.NESTING) -> None:
        self._source = source
        self._deepest = deepest
        # The text is already decoded, and JavaBayes writes a declaration that is not well-formed.
        self._text = re.sub(r"(?i)\A\s*<\?xml\s[^>]*>", blank, source.text)
        # aGrUM leaves `]]>` and a lone `&` in names. Each is parsed as a stand-in of the same length, and put back.
        self._restoring: dict[int, str] = {}
        if ("]]>" in self._text or "&" in self._text) and not re.search("[\ufdd0\ufdd1]", self._text):
            stand_ins = {"&": "\ufdd0", "]]>": "]]\ufdd1"}
            self._text = _LOOSE.sub(lambda loose: stand_ins.get(loose[0], loose[0]), self._text)
            self._restoring = {0xFDD0: "&", 0xFDD1: ">"}
        self._data = self._text.encode("utf-8", "replace")
        self._bytes_seen = self._characters_seen = 0
        self._open = [Element("", {}, 0)]
        self._parser = expat.ParserCreate("utf-8")
        self._parser.buffer_text = True

    def _offset(self, index: int) -> int:
        """The offset in the text of byte number `index`. Expat moves forward only, and so does this."""
        if index > self._bytes_seen:
            self._characters_seen += len(self._data[self._bytes_seen : index].decode("utf-8", "ignore"))
            self._bytes_seen = index
        return self._characters_seen

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        if self._restoring:
            attributes = {key: value.translate(self._restoring) for key, value in attributes.items()}
        element = Element(tag, attributes, self._offset(self._parser.CurrentByteIndex))
        if len(self._open) > self._deepest:
            limits.require(len(self._open), self._deepest, "the nesting of elements", self._source.at(element.span))
        self._open[-1].children.append(element)
        self._open.append(element)

    def _end(self, _: str) -> None:
        element = self._open.pop()
        element.span = element.span[0], self._offset(self._parser.CurrentByteIndex)

    def _characters(self, piece: str) -> None:
        self._open[-1].pieces.append(piece if piece.isascii() else piece.translate(self._restoring))

    def _refuse_entity(self, name: str, *_: object) -> None:
        at = self._offset(self._parser.CurrentByteIndex)
        message = f"the XML entity {quoted(name)} is refused: bpnc never expands or fetches entities"
        raise self._source.error(message, (at, at + 1), "write its text in its place")

    def tree(self) -> Tree:
        parser = self._parser
        comments: list[str] = []
        parser.StartElementHandler = self._start
        parser.EndElementHandler = self._end
        parser.CharacterDataHandler = self._characters
        parser.CommentHandler = comments.append
        parser.EntityDeclHandler = parser.SkippedEntityHandler = self._refuse_entity
        try:
            parser.Parse(self._data, True)
        except expat.ExpatError as error:
            at = min(self._offset(parser.ErrorByteIndex), len(self._text.rstrip()))
            message = f"this is not well-formed XML: {expat.ErrorString(error.code)}"
            raise self._source.error(message, (at, at + 1)) from None
        return Tree(self._open[0].children[0], comments)


def parse(source: Source, deepest: int = limits.NESTING) -> Tree:
    return Builder(source, deepest).tree()


def escape(text: str) -> str:
    """`text` as character data or an attribute's value. What XML cannot hold at all is spelt out."""
    for plain, entity in (("&", "&amp;"), ("<", "&lt;"), (">", "&gt;"), ('"', "&quot;")):
        text = text.replace(plain, entity)
    return re.sub("[\0-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]", lambda illegal: ascii(illegal[0])[1:-1], text)
