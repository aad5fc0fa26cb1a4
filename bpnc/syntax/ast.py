"""The syntax tree of a .bn file. Every node knows where it is written."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from bpnc.document import Name
from bpnc.errors import Span
from bpnc.net.formula import Formula


class Title(NamedTuple):
    """`network Name`."""

    name: Name


class Amount(NamedTuple):
    """A number in an expression, as it is written."""

    text: str
    span: Span


class Operation(NamedTuple):
    """One of the operations of `drafts.values`, or `range`, `stepped`, `group` or `call`. A call has its `function`."""

    kind: str
    operands: list[Expression]
    span: Span
    function: Name | None = None


class Indexed(NamedTuple):
    """A name such as `Rain[t-1]` or `s[3].Broken`: its parts between the dots, each with its indices."""

    parts: list[tuple[Name, list[Expression]]]
    span: Span


Reference = Name | Indexed
Expression = Amount | Operation | Name | Indexed


class Numbered(NamedTuple):
    """The states `first..last`."""

    first: Name
    last: Name


class Scaled(NamedTuple):
    """`bins(...)` or `values(...)`, with the names after `as`."""

    is_bins: bool
    numbers: list[Expression]
    names: list[Name]
    span: Span


States = list[Name] | Numbered | Scaled


class Variables(NamedTuple):
    names: Sequence[Reference]
    states: States


class Family(NamedTuple):
    """What a box has between its parentheses."""

    child: Name
    parents: list[Name]


class Head(NamedTuple):
    """`outputs | inputs`, as in a table, a use of a component or its header."""

    outputs: Sequence[Reference]
    inputs: Sequence[Reference]


class Row(NamedTuple):
    """A key, in which None is `_`, and either numbers or the one certain state.

    `experience` is what follows `of`. `span` ends with that, and `start` is where the numbers or the arrow begin.
    `shift` is what the places inside its expressions lack, as a row is parsed by itself.
    """

    key: list[Name | None]
    value: Sequence[float | Expression] | Name
    span: Span
    start: int
    experience: float | Expression | None = None
    shift: int = 0


class Table(NamedTuple):
    """`P(head)` or `U(head)`, with the row after `=`, or the place between its braces, or None for `?`."""

    head: Head
    body: Row | Span | None
    span: Span
    is_utility: bool = False


class Cause(NamedTuple):
    """A row of a gate: `parent = state: numbers`, or with no state, `leak: numbers`."""

    parent: Reference
    state: Name | None
    row: Row


class Gate(NamedTuple):
    """`P(head) = noisy_max { causes }`, or `P(child = state | ...) = noisy_or { causes }`."""

    head: Head
    state: Name | None
    kind: Name
    causes: list[Statement]
    span: Span


class Rule(NamedTuple):
    """`child := formula`, or `child ~ formula`."""

    child: Reference
    formula: Expression
    is_drawn: bool = False


class Decision(NamedTuple):
    head: Head
    states: States


class Constant(NamedTuple):
    name: Name
    value: Expression


class Loop(NamedTuple):
    """`span` is that of its first line, and `end` where its closing brace ends."""

    counter: Name
    range: Operation
    body: list[Statement]
    span: Span
    end: int


class Component(NamedTuple):
    name: Name
    head: Head
    body: list[Statement]


class Import(NamedTuple):
    """Components of another file, and with a head, that file's whole model."""

    items: list[tuple[Name, Head | None]]
    path: Name
    span: Span


class Use(NamedTuple):
    """`name = component(outputs | inputs)`, with `settings` such as `rate = 0.1` among those."""

    name: Reference
    component: Name
    head: Head
    settings: list[Constant]
    span: Span


Finding = tuple[Reference, str, Name]


class Tolerance(NamedTuple):
    """`+- amount`, or `+- amount%`."""

    amount: Expression
    is_percent: bool
    span: Span


class Strength(NamedTuple):
    """`strength parent -> child = share`."""

    parent: Reference
    child: Reference
    share: Expression
    span: Span


class Claim(NamedTuple):
    """`expect P(event | given) relation value +- tolerance`, before its names and numbers are worked out."""

    event: list[Finding]
    given: list[Finding]
    relation: str
    value: float | Expression
    tolerance: Tolerance | None
    span: Span
    about: str = "P"
    subject: Reference | None = None
    """The variable of `mean` or `sd`."""


class Separation(NamedTuple):
    """`expect independent(first, second | given)`, or with `holds` false, `expect not independent(...)`."""

    first: Reference
    second: Reference
    given: Sequence[Reference]
    holds: bool
    span: Span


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


Expectation = Claim | Separation
Definition = Table | Gate | Rule | Decision
Declaration = Title | Variables | Constant | Component | Import
Statement = Declaration | NetBlock | Loop | Use | Cause | Definition | Strength | Expectation
