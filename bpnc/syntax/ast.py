"""The syntax tree of a .bn file. Every node knows where it is written."""

from __future__ import annotations

from typing import NamedTuple

from bpnc.document import Expectation, Name
from bpnc.errors import Span
from bpnc.net.formula import Formula


class Title(NamedTuple):
    """`network Name`."""

    name: Name


class Variables(NamedTuple):
    names: list[Name]
    states: list[Name]


class Family(NamedTuple):
    child: Name
    parents: list[Name]


class Row(NamedTuple):
    """A key, in which None is `_`, and either numbers or the one certain state."""

    key: list[Name | None]
    value: list[float] | Name
    span: Span


class Prior(NamedTuple):
    """`P(A) = numbers`."""

    family: Family
    row: Row


class Conditional(NamedTuple):
    """`P(A | ...) { rows }`. `body` is what lies between the braces."""

    family: Family
    body: Span


class Link(NamedTuple):
    """One node of a net block: the edges that it makes, and its edges, formula or family."""

    kind: str
    makes: list[Name]
    uses: list[Name]
    argument: Formula | Family | None
    span: Span


class Wiring(NamedTuple):
    links: list[Link]


class Listing(NamedTuple):
    """`conclude` with its edges, or `order` with its atoms."""

    keyword: str
    names: list[Name]
    span: Span


class NetBlock(NamedTuple):
    items: list[Link | Wiring | Listing]
    span: Span


Statement = Title | Variables | Prior | Conditional | NetBlock | Expectation
