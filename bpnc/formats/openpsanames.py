"""What an Open-PSA file defines, and which definition a name means where it stands."""

from __future__ import annotations

import re
from collections.abc import Collection, Sequence
from typing import NamedTuple

from bpnc.base.names import counted, quoted
from bpnc.document import Name
from bpnc.drafts.draft import Draft
from bpnc.errors import Span
from bpnc.formats.xmltree import Element

GATE, BASIC, HOUSE, PARAMETER, GROUP = "gate", "basic-event", "house-event", "parameter", "ccf-group"
EVENTS = (GATE, BASIC, HOUSE)
_DEFINING = {f"define-{kind}": kind for kind in (*EVENTS, PARAMETER, GROUP)}
_CONTAINERS = ("define-fault-tree", "define-component", "model-data")
_REMARKS = ("label", "attributes")
_TAG = re.compile(r"<[^\s/>]*")
_WHAT_IS_READ = (
    "of Open-PSA, bpnc reads gates, basic and house events, components, parameters, arithmetic, <exponential>, "
    "the means of deviates, and beta-factor groups"
)


class Refused(Exception):
    """A definition has a fault, which is reported. Reading goes on with the next one."""


class Defined(NamedTuple):
    """`name` is the whole path of a private definition. `scope` is the path of the tree or component that it is in."""

    kind: str
    name: Name
    scope: str
    element: Element


def content_of(element: Element) -> list[Element]:
    return [child for child in element.children if child.tag not in _REMARKS]


def _within(scope: str, name: str) -> str:
    return f"{scope}.{name}" if scope else name


class Definitions:
    """All the definitions under a root, in the order of the file. The members of a group count as basic events."""

    def __init__(self, draft: Draft, root: Element) -> None:
        self.draft = draft
        self.all: list[Defined] = []
        self.members: dict[str, list[Defined]] = {}
        """Those of each group."""
        self.trees: list[str] = []
        self._by_path: dict[tuple[str, str], Defined] = {}
        self._public: dict[tuple[str, str], Defined] = {}
        self._refused: set[str] = set()
        self._collect(root, "", is_private=False)

    def place(self, element: Element) -> Span:
        """That of the opening tag's name."""
        opening = _TAG.match(self.draft.source.text, element.span[0])
        return opening.span() if opening else element.span

    def tag(self, element: Element) -> str:
        """As the file spells it."""
        start, end = self.place(element)
        return self.draft.source.text[start:end] + ">"

    def fault(self, message: str, element: Element, hint: str = "") -> Refused:
        self.draft.report(message, self.place(element), hint, "declaration")
        return Refused()

    def refusal(self, element: Element, what: str = "") -> Refused:
        """Each thing that we do not read is named once, however often the file has it."""
        what = what or self.tag(element)
        if what not in self._refused:
            self._refused.add(what)
            self.draft.report(f"{what} cannot be read here", self.place(element), _WHAT_IS_READ, "unsupported")
        return Refused()

    def attribute(self, element: Element, key: str) -> str:
        if value := element.attributes.get(key, "").strip():
            return value
        raise self.fault(f"{self.tag(element)} needs the attribute {quoted(key)}", element)

    def truth(self, element: Element) -> bool:
        value = self.attribute(element, "value")
        if value.lower() not in ("true", "false", "1", "0"):
            raise self.fault(f"the value of {self.tag(element)} is true or false, not {quoted(value)}", element)
        return value.lower() in ("true", "1")

    def operands(self, element: Element, *counts: int) -> list[Element]:
        """What an element holds, which must be one of so many things. With no `counts`, it is one or more."""
        content = content_of(element)
        if element.text:
            raise self.fault(f"{self.tag(element)} holds the text {quoted(element.text)}, and takes none", element)
        if len(content) in counts or (content and not counts):
            return content
        wanted = " or ".join(map(str, counts)) or "at least 1"
        raise self.fault(f"{self.tag(element)} holds {counted(len(content), 'element')}, but takes {wanted}", element)

    def _is_private(self, element: Element, inherited: bool) -> bool:
        role = element.attributes.get("role", "private" if inherited else "public").strip()
        if role not in ("private", "public"):
            raise self.fault(f"a role is public or private, not {quoted(role)}", element)
        return role == "private"

    def _collect(self, container: Element, scope: str, is_private: bool) -> None:
        for element in content_of(container):
            try:
                if element.tag in _CONTAINERS:
                    name = "" if element.tag == "model-data" else self.attribute(element, "name")
                    if element.tag == "define-fault-tree":
                        self.trees.append(name)
                    inner = _within(scope, name) if name else scope
                    self._collect(element, inner, self._is_private(element, is_private))
                elif element.tag in _DEFINING:
                    self._collect_definition(element, scope, self._is_private(element, is_private))
                else:
                    raise self.refusal(element)
            except Refused:
                continue

    def _collect_definition(self, element: Element, scope: str, is_private: bool) -> None:
        defined = self._add(_DEFINING[element.tag], element, scope, is_private)
        if defined.kind != GROUP:
            return
        members = self.members[defined.name.text] = []
        for member in self.operands(element.only(self.draft.source, "members")):
            if member.tag != BASIC:
                raise self.refusal(member)
            members.append(self._add(BASIC, member, scope, is_private))

    def _add(self, kind: str, element: Element, scope: str, is_private: bool) -> Defined:
        written = self.attribute(element, "name")
        path = _within(scope, written)
        defined = Defined(kind, Name(path if is_private else written, self.place(element)), scope, element)
        for rival in EVENTS if kind in EVENTS else (kind,):
            first = self._by_path.get((rival, path)) or self._public.get((rival, defined.name.text))
            if first is not None:
                self.draft.repeated(f"{quoted(written)} is defined twice", first.name.span, defined.name.span)
                raise Refused
        self._by_path[kind, path] = defined
        if not is_private:
            self._public[kind, written] = defined
        self.all.append(defined)
        return defined

    def of_kind(self, *kinds: str) -> list[Defined]:
        return [defined for defined in self.all if defined.kind in kinds]

    def _look_up(self, name: str, scope: str, kinds: Collection[str]) -> Defined | None:
        """A name is first that of a neighbour, then a public one, and last a whole path."""
        for known, key in ((self._by_path, _within(scope, name)), (self._public, name), (self._by_path, name)):
            for kind in kinds:
                if (kind, key) in known:
                    return known[kind, key]
        return None

    def meant_by(self, reference: Element, scope: str, kinds: Sequence[str]) -> Defined:
        name = self.attribute(reference, "name")
        if (defined := self._look_up(name, scope, kinds)) is not None:
            return defined
        wanted = kinds[0].replace("-", " ") if len(kinds) == 1 else "event"
        if (other := self._look_up(name, scope, (*EVENTS, PARAMETER))) is not None:
            raise self.fault(f"{quoted(name)} is a {other.kind.replace('-', ' ')}, and no {wanted}", reference)
        hint = ""
        if self.draft.still_suggests():
            hint = self.draft.suggest(name, [defined.name.text for defined in self.of_kind(*kinds)])
        hint = hint or "if the model is in several files, put all their definitions inside one <opsa-mef>"
        raise self.fault(f"the {wanted} {quoted(name)} is not defined", reference, hint)
