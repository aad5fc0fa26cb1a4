"""A network in the making. Every reader fills one, so every format is held to the same rules."""

from __future__ import annotations

from collections.abc import Sequence

from bpnc.base import limits
from bpnc.base.dag import sort_or_cycle
from bpnc.base.names import counted, listing, nearest, quoted
from bpnc.document import Document, Name, ReadOptions
from bpnc.drafts.ledger import Ledger
from bpnc.drafts.table import TableDraft
from bpnc.errors import Problem, Source, Span, warn
from bpnc.network import Valuation

_WARNED_ROWS = 10


class Draft(Ledger):
    """A ledger that starts tables, and checks the network as a whole at the end."""

    def __init__(self, source: Source, options: ReadOptions) -> None:
        super().__init__(source, options)
        self.families: dict[str, tuple[str, ...]] = {}
        self._tabled: dict[str, Span] = {}
        self._cells = 0

    def table(self, child: Name, parents: Sequence[Name]) -> TableDraft | None:
        """Start the table of `child`, once every variable is declared. None means that it is reported."""
        if child.text in self._tabled:
            self.repeated(f"{quoted(child.text)} has two tables", self._tabled[child.text], child.span)
            return None
        self._tabled[child.text] = child.span
        known = [self.knows(name) for name in (child, *parents)]
        if not known[0] and self.still_suggests() and (near := nearest(child.text, self.states)) is not None:
            self.excused.add(near)  # its table is the misspelt one, so it is not also reported as having none
        if not all(known):
            return None
        self.require(len(parents), limits.PARENTS, "the number of parents of {}", child)
        names = tuple([parent.text for parent in parents])
        if len(set(names)) < len(names):
            twice = next(parent for i, parent in enumerate(parents) if parent.text in names[:i])
            message = f"{quoted(twice.text)} is a parent of {quoted(child.text)} twice"
            self.report(message, twice.span, kind="declaration")
            return None
        self.families[child.text] = names
        table = TableDraft(self, child, names)
        self._cells += table.rows * table.size
        self.require(table.rows * table.size, limits.TABLE_CELLS, "the size of the table of {}", child)
        self.require(self._cells, limits.MODEL_CELLS, "the size of all tables up to that of {}", child)
        return table

    def finish(self, name: str, *, is_network: bool = True) -> Document:
        """The document. A network has a table for each variable and no cycle; beside a net neither is needed."""
        if is_network:
            self._check_network()
        if not self.problems:
            self._warn()
        tables = {variable: self.tables[variable] for variable in self.states if variable in self.tables}
        families = {variable: self.families[variable] for variable in self.states if variable in self.families}
        return Document(self.source, name, Valuation(self.states, tables), families, tuple(self.problems))

    def _warn(self) -> None:
        """One warning for each kind of thing that is accepted, but not quite as it is written."""
        if self.rescaled:
            span, what, _ = self.rescaled[0]
            others = sum(count for _, _, count in self.rescaled) - 1
            also = f" (and {counted(others, 'other row')})" if others else ""
            warn(f"{self.source.at(span)}: {what}, and is rescaled to sum to 1{also}")
        if self.uniform:
            names = listing(name.text for name in self.uniform)
            place = self.source.at(self.uniform[0].span)
            warn(f"{place}: the file has no numbers for {names}, so each table is taken as uniform")
        for span in self.dead_rows[:_WARNED_ROWS]:
            warn(f"{self.source.at(span)}: this row can never match, because the rows above it cover all that it does")
        if (others := len(self.dead_rows) - _WARNED_ROWS) > 0:
            warn(f"{self.source.name}: {counted(others, 'more row')} can never match")

    def _check_network(self) -> None:
        if not self._declared and not self.problems:
            self.problems.append(Problem("declaration", f"{self.source.name} declares no variables"))
        for variable in self.states:
            if variable not in self._tabled and variable not in self.excused:
                self.report(f"{quoted(variable)} has no table", self._declared[variable])
        _, cycle = sort_or_cycle(self.families)
        if cycle:
            path = [*cycle, cycle[0]] if len(cycle) <= 40 else [*cycle[:20], "...", *cycle[-20:], cycle[0]]
            places = [self.source.at(self._tabled[variable]) for variable in cycle]
            self.problems.append(Problem("cycle", f"the network has a cycle: {' -> '.join(path)}", places))
