"""Tables given as a flat list, labelled rows and a default, as in BIF, DSC and XMLBIF 0.2."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Literal, NamedTuple

from bpnc.base.names import quoted
from bpnc.document import Name
from bpnc.drafts.table import Layout, TableDraft
from bpnc.errors import Span
from bpnc.network import Floats


class Entry(NamedTuple):
    kind: Literal["table", "row", "default"]
    key: Sequence[Name]
    values: Floats
    span: Span


def fill(table: TableDraft, entries: Sequence[Entry], layout: Layout) -> None:
    """Labelled rows override the flat table, and the default fills what neither gives."""
    seen: dict[object, Span] = {}
    for kind, states, values, span in entries:
        identity = (kind, *(state.text for state in states))
        if seen.setdefault(identity, span) != span:
            message = f"the table of {quoted(table.child.text)} gives this {kind} twice"
            table.draft.repeated(message, seen[identity], span, "table")
        elif kind == "row":
            table.add_row(table.key(states, span), values, span)
        elif kind == "table":
            table.set_all(values, span, layout)
    for kind, _, values, span in entries:
        if kind == "default" and ("table",) not in seen:
            table.add_row((), values, span)
    table.close()
