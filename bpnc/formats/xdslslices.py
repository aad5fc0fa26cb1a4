"""GeNIe's time slices, unrolled: a node in the plate becomes `Rain[0]`, `Rain[1]`, and so on.

An anchor feeds only the first slice, a terminal hears only the last, and a node with no mark feeds them all.
"""

from __future__ import annotations

import math
import re
from collections import Counter
from collections.abc import Iterator

from bpnc.base import limits
from bpnc.base.names import quoted
from bpnc.document import Name
from bpnc.drafts.draft import Draft
from bpnc.errors import UsageError, warn
from bpnc.formats.xmltree import Element

_SETTINGS = ("slices", "numslices")
Lagged = list[tuple[Name, int]]


class Slices:
    def __init__(self, draft: Draft, root: Element) -> None:
        self.draft = draft
        source = draft.source
        nodes = root.only(source, "nodes").children
        self.marks = {node.attributes.get("id"): node.attributes.get("dynamic", "") for node in nodes}
        dynamic = root.optional(source, "dynamic")
        in_plate = [*self.marks.values()].count("plate")
        self.count = self._count(dynamic or root) if in_plate else 1
        limits.require(self.count * in_plate, limits.VARIABLES, "the number of variables", source.at(root.span))
        for name in draft.options.constants:
            if name not in _SETTINGS or not in_plate:
                has = "its one constant is 'slices'" if in_plate else "it has no constants"
                raise UsageError(f"the model has no constant {quoted(name)}: {has}")
        self.later: dict[str, dict[int, Element]] = {}
        for element in dynamic.children if dynamic else ():
            name, order = element.attributes.get("id", ""), element.attributes.get("order", "")
            if self.marks.get(name) != "plate" or not re.fullmatch("0*[1-9][0-9]{0,8}", order):
                message = f"{quoted(name)} is a temporal node, but is not in the plate or has no order"
                raise source.error(message, element.span, kind="declaration")
            if self.later.setdefault(name, {}).setdefault(int(order), element) is not element:
                raise source.error(f"{quoted(name)} has two tables of order {order}", element.span, kind="declaration")

    def _count(self, dynamic: Element) -> int:
        chosen = [text for name, text in self.draft.options.constants.items() if name in _SETTINGS]
        text = (*chosen, dynamic.attributes.get("numslices", ""))[0].strip().removesuffix(".0")
        if re.fullmatch("0*[1-9][0-9]{0,30}", text):
            return int(text)
        if chosen:
            raise UsageError(f"the number of slices is a whole number of at least 1, not {quoted(text)}")
        raise self.draft.source.error("the number of slices is missing", dynamic.span, "pass --set slices=10")

    def _at(self, name: Name, time: int) -> Name:
        return Name(f"{name.text}[{time}]", name.span) if self.marks.get(name.text) == "plate" else name

    def copies(self, name: Name) -> list[Name]:
        return [self._at(name, time) for time in range(self.count if self.marks[name.text] == "plate" else 1)]

    def _parents(self, element: Element) -> list[Name]:
        listed = element.optional(self.draft.source, "parents")
        return listed.words() if listed else []

    def _lagged(self, child: Name, fixed: list[Name], earlier: Lagged, order: int, element: Element) -> Lagged:
        """The temporal parents of a table, each with its lag. The size of the table says which orders it covers."""
        listed = self._parents(element)
        own = [(name, order) for name in listed]
        if not earlier:
            return own
        warn(
            f"{self.draft.source.at(element.span)}: {quoted(child.text)} has arcs of several orders, and its table is "
            "read with the nearer slices first. Compare one answer with GeNIe's"
        )
        if not Counter(name.text for name, _ in earlier) - Counter(name.text for name in listed):
            rest = [(name, order) for name in listed[len(earlier) :]]
            if rest and [name.text for name, _ in earlier] == [name.text for name in listed[: len(earlier)]]:
                own = own if len({name.text for name in listed}) == len(listed) else rest
        numbers = element.optional(self.draft.source, "probabilities")
        members = (child, *fixed, *(name for name, _ in own))
        size = math.prod(len(self.draft.states.get(self._at(name, 0).text, "")) for name in members)
        return own if numbers and len(numbers.text.split()) == size else [*earlier, *own]

    def families(self, name: Name, element: Element) -> Iterator[tuple[Name, list[Name], Element]]:
        """Each copy of a node, with its parents and the element that has its numbers."""
        parents, mark = self._parents(element), self.marks[name.text]
        if mark != "plate":
            if mark != "terminal" and any(self.marks.get(parent.text) == "plate" for parent in parents):
                message = f"{quoted(name.text)} has a parent in the plate, so it must be in the plate or a terminal"
                raise self.draft.source.error(message, element.span, kind="declaration")
            yield name, [self._at(parent, self.count - 1) for parent in parents], element
            return
        lasting = [parent for parent in parents if self.marks.get(parent.text) != "anchor"]
        later, lagged = self.later.get(name.text, {}), Lagged()
        for time in range(self.count):
            if time in later:
                element, parents = later[time], lasting
                lagged = self._lagged(name, lasting, lagged, time, element)
            elif time and len(parents) > len(lasting):
                message = f"{quoted(name.text)} has an anchor as a parent, and no table for the slices after the first"
                raise self.draft.source.error(message, element.span, kind="table")
            every = [*((parent, 0) for parent in parents), *lagged]
            yield self._at(name, time), [self._at(parent, time - lag) for parent, lag in every], element
