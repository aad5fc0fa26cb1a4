"""Microsoft's DSC format, as MSBN and bnlearn write it. Rows are labelled with state indices."""

from __future__ import annotations

from bpnc.base.names import counted, quoted
from bpnc.document import Document, Name, ReadOptions
from bpnc.drafts.draft import Draft
from bpnc.drafts.table import TableDraft
from bpnc.errors import Source
from bpnc.formats.entries import Entry, fill
from bpnc.formats.scanner import C_COMMENT, Scanner

_WORD = r'(?>(?:[^\s,;:=(){}\[\]|"/]++|/(?![/*]))+)'


def _node(scan: Scanner, draft: Draft) -> None:
    name = scan.name("the name of a node")
    states: list[Name] = []
    kind = None
    for _ in scan.block():
        if not scan.accept("type"):
            scan.skip_entry()
            continue
        scan.accept(":") or scan.accept("=") or scan.accept("is")
        kind = scan.name("a type").text
        if kind.lower() != "discrete":
            scan.skip_entry()
            continue
        scan.expect("[")
        span, count = scan.span, scan.count("the number of states")
        scan.expect("]")
        scan.accept("=") or scan.accept("choice")
        scan.expect("{")
        states = scan.names("}", "a state")
        if len(states) != count:
            message = f"{quoted(name.text)} is declared with {counted(count, 'state')}, but lists {len(states)}"
            draft.report(message, span, kind="declaration")
    if kind is not None and kind.lower() != "discrete":
        draft.refuse(name, f"has the type {quoted(kind)}, which is not discrete")
    else:
        draft.declare(name, [state.text for state in states])


def _entries(scan: Scanner, draft: Draft, child: Name) -> list[Entry] | None:
    entries = []
    for _ in scan.block():
        start = scan.span[0]
        if scan.key in ("function", "type"):
            function = scan.source.text[start : scan.raw_value()[1]]
            draft.refuse(child, f"is given by a function ({' '.join(function.split())}), with a partial table")
            continue
        key = scan.names(")", "the index of a state") if scan.accept("(") else None
        default = key is None and scan.accept("default")
        scan.accept(":") or scan.accept("=")
        numbers = scan.numbers(scan.raw_value(), child)
        scan.end_entry()
        kind = "row" if key is not None else "default" if default else "table"
        entries.append(Entry(kind, key or (), numbers.values, (start, numbers.span[1])))  # type: ignore[arg-type]
    return None if child.text in draft.excused else entries


def _by_name(table: TableDraft, entry: Entry) -> Entry | None:
    """The entry with its indices replaced by the states that they stand for."""
    key = list(entry.key)
    for position, (label, states) in enumerate(zip(entry.key, table.parent_states)):
        if label.text.isascii() and label.text.isdigit() and table.draft.source.text[label.span[0]] != '"':
            if len(label.text) > 9 or int(label.text) >= len(states):
                parent = quoted(table.parents[position])
                message = f"{parent} has no state number {label.text}: its states are 0 to {len(states) - 1}"
                table.draft.report(message, label.span)
                return None
            key[position] = label._replace(text=states[int(label.text)])
    return entry._replace(key=key)


def read(source: Source, options: ReadOptions) -> Document:
    draft = Draft(source, options)
    scan = Scanner(source, C_COMMENT, _WORD, any_case=True)
    scan.accept("belief") or scan.accept("diagnostic")
    scan.expect("network")
    name = scan.name("").text if scan.is_name() and scan.key != "node" else ""
    tables = []
    while scan.kind != "end":
        if scan.accept("node"):
            _node(scan, draft)
        elif scan.accept("probability"):
            child, parents = scan.family()
            tables.append((child, parents, _entries(scan, draft, child)))
        elif scan.accept("properties") or scan.key == "{":
            scan.skip_block()
        elif not scan.accept(";"):
            raise scan.unexpected("'node' or 'probability'", "node", "probability")
    for child, parents, entries in tables:
        if entries is not None and (table := draft.table(child, parents)):
            fill(table, [named for entry in entries if (named := _by_name(table, entry))], "usual")
    return draft.finish(name)
