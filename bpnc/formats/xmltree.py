"""XML as a tree of elements that know their place. Entities are refused, so none is expanded or fetched."""

from __future__ import annotations

import re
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

    def optional(self, source: Source, tag: str) -> Element | None:
        found = self.all(tag)
        if len(found) > 1:
            raise source.error(f"<{self.tag}> has more than one <{tag}>", found[1].span)
        return found[0] if found else None

    def only(self, source: Source, tag: str) -> Element:
        found = self.optional(source, tag)
        if found is None:
            raise source.error(f"<{self.tag}> has no <{tag}>", self.span)
        return found

    def numbers(self, source: Source, child: Name) -> Floats:
        text = self.text
        if "," in text:
            text = re.sub(r"(\.\d++),|,(?=\s)", r"\1 ", text)
        return parse_numbers(source, text, lambda _: self.span, f"the table of {quoted(child.text)}")


def parse(source: Source) -> Element:
    """The root element of the source."""
    # The text is already decoded, and JavaBayes writes a declaration that is not well-formed.
    text = re.sub(r"(?i)\A\s*<\?xml\s[^>]*>", blank, source.text)
    # aGrUM leaves `]]>` and a lone `&` in names. Each is parsed as a stand-in of the same length, and put back.
    restore = {}
    if ("]]>" in text or "&" in text) and not re.search("[\ufdd0\ufdd1]", text):
        text = _LOOSE.sub(lambda found: {"&": "\ufdd0", "]]>": "]]\ufdd1"}.get(found[0], found[0]), text)
        restore = {0xFDD0: "&", 0xFDD1: ">"}
    data = text.encode("utf-8", "replace")
    parser = expat.ParserCreate("utf-8")
    parser.buffer_text = True
    stack = [Element("", {}, 0)]
    seen = [0, 0]

    def offset(index: int) -> int:
        """The offset in the text of byte number `index`. Expat moves forward only, and so does this."""
        if index > seen[0]:
            seen[:] = index, seen[1] + len(data[seen[0] : index].decode("utf-8", "ignore"))
        return seen[1]

    def start(tag: str, attributes: dict[str, str]) -> None:
        element = Element(
            tag, {k: v.translate(restore) for k, v in attributes.items()}, offset(parser.CurrentByteIndex)
        )
        if len(stack) > limits.NESTING:
            limits.require(len(stack), limits.NESTING, "the nesting of elements", source.at(element.span))
        stack[-1].children.append(element)
        stack.append(element)

    def end(_: str) -> None:
        element = stack.pop()
        element.span = element.span[0], offset(parser.CurrentByteIndex)

    def refuse_entity(name: str, *_: object) -> None:
        at = offset(parser.CurrentByteIndex)
        message = f"the XML entity {quoted(name)} is refused: bpnc never expands or fetches entities"
        raise source.error(message, (at, at + 1), "write its text in its place")

    parser.StartElementHandler = start
    parser.EndElementHandler = end
    parser.CharacterDataHandler = lambda piece: stack[-1].pieces.append(
        piece if piece.isascii() else piece.translate(restore)
    )
    parser.EntityDeclHandler = parser.SkippedEntityHandler = refuse_entity
    try:
        parser.Parse(data, True)
    except expat.ExpatError as error:
        at = min(offset(parser.ErrorByteIndex), len(text.rstrip()))
        raise source.error(f"this is not well-formed XML: {expat.ErrorString(error.code)}", (at, at + 1)) from None
    return stack[0].children[0]


def escape(text: str) -> str:
    """`text` as character data or an attribute's value. What XML cannot hold at all is spelt out."""
    for plain, entity in (("&", "&amp;"), ("<", "&lt;"), (">", "&gt;"), ('"', "&quot;")):
        text = text.replace(plain, entity)
    return re.sub("[\0-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]", lambda found: ascii(found[0])[1:-1], text)
