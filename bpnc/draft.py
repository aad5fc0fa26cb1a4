"""A network in the making. Every reader fills one, so every format is held to the same rules."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence

from bpnc.base import limits
from bpnc.base.dag import sort_or_cycle
from bpnc.base.names import counted, listing, quoted, suggestion
from bpnc.document import Document, Name, ReadOptions
from bpnc.errors import Problem, Source, Span, warn
from bpnc.network import Table, Valuation
from bpnc.tabledraft import TableDraft

MOST_ERRORS = 25
"""A reader that goes on past a syntax error stops after this many problems."""
_SUGGESTIONS = 25


class Draft:
    """Collects variables and tables, and every problem with them."""

    def __init__(self, source: Source, options: ReadOptions) -> None:
        self.source = source
        self.options = options
        self.problems: list[Problem] = []
        self.states: dict[str, tuple[str, ...]] = {}
        self.families: dict[str, tuple[str, ...]] = {}
        self.tables: dict[str, Table] = {}
        self.excused: set[str] = set()
        """Names in statements that are already reported. They cause no further problems."""
        self.rows_are_weights = False
        self.sum_hint = "--normalize rescales every row that has a positive sum"
        self.rescaled: list[tuple[Span, str, int]] = []
        self._declared: dict[str, Span] = {}
        self._tabled: dict[str, Span] = {}
        self._indexes: dict[tuple[str, ...], dict[str, int]] = {}
        self._cells = 0

    def report(self, message: str, span: Span, hint: str = "", kind: str = "table") -> None:
        self.problems.append(Problem(kind, message, [self.source.at(span)], hint))

    def refuse(self, name: Name, reason: str) -> None:
        """Report a node that a discrete Bayesian network cannot hold."""
        self.excused.add(name.text)
        hint = "bpnc reads discrete chance nodes with full tables"
        self.report(f"{quoted(name.text)} {reason}", name.span, hint, "unsupported")

    def repeated(self, message: str, first: Span, second: Span, kind: str = "declaration") -> None:
        places = [self.source.at(second), self.source.at(first, "first here")]
        self.problems.append(Problem(kind, message, places))

    def suggest(self, name: str, known: Sequence[str] | dict[str, tuple[str, ...]]) -> str:
        return suggestion(name, known) if len(self.problems) < _SUGGESTIONS else ""

    def require(self, amount: int, limit: int, what: str, name: Name) -> None:
        if amount > limit:
            limits.require(amount, limit, what.format(quoted(name.text)), self.source.at(name.span))

    def declare(self, name: Name, states: Sequence[str]) -> None:
        self.require(len(self.states) + 1, limits.VARIABLES, "the number of variables", name)
        self.require(len(states), limits.STATES, "the number of states of {}", name)
        if name.text in self._declared:
            self.repeated(f"{quoted(name.text)} is declared twice", self._declared[name.text], name.span)
            return
        self._declared[name.text] = name.span
        if states and len(set(states)) == len(states):
            self.states[name.text] = tuple(states)
            return
        fault = f"has the state {quoted(Counter(states).most_common(1)[0][0])} twice" if states else "has no states"
        self.report(f"{quoted(name.text)} {fault}", name.span, kind="declaration")
        self.excused.add(name.text)

    def knows(self, name: Name) -> bool:
        """Whether `name` is a variable. If it is not, that is reported."""
        if name.text not in self.states and name.text not in self.excused:
            hint = self.suggest(name.text, self.states)
            self.report(f"unknown variable {quoted(name.text)}", name.span, hint, "declaration")
        return name.text in self.states

    def state_index(self, variable: str, state: Name) -> int | None:
        """The position of `state` among the states of `variable`. If it has none, that is reported."""
        states = self.states[variable]
        if states not in self._indexes:
            self._indexes[states] = {text: index for index, text in enumerate(states)}
        index = self._indexes[states].get(state.text)
        if index is None:
            hint = self.suggest(state.text, states) or f"its states are {listing(states)}"
            self.report(f"{quoted(variable)} has no state {quoted(state.text)}", state.span, hint)
        return index

    def table(self, child: Name, parents: Sequence[Name]) -> TableDraft | None:
        """Start the table of `child`, once every variable is declared. None means that it is reported."""
        if child.text in self._tabled:
            self.repeated(f"{quoted(child.text)} has two tables", self._tabled[child.text], child.span)
            return None
        self._tabled[child.text] = child.span
        known = [self.knows(name) for name in (child, *parents)]
        if not known[0] and (near := self.suggest(child.text, self.states)):
            self.excused.update(name for name in self.states if quoted(name) in near and name not in self._tabled)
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
        if self.rescaled and not self.problems:
            span, what, _ = self.rescaled[0]
            others = sum(count for _, _, count in self.rescaled) - 1
            also = f" (and {counted(others, 'other row')})" if others else ""
            warn(f"{self.source.at(span)}: {what}, and is rescaled to sum to 1{also}")
        tables = {variable: self.tables[variable] for variable in self.states if variable in self.tables}
        families = {variable: self.families[variable] for variable in self.states if variable in self.families}
        return Document(self.source, name, Valuation(self.states, tables), families, tuple(self.problems))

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
