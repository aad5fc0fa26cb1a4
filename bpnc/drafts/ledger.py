"""The variables that a reader has declared, the tables that have passed, and every problem so far."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence

from bpnc.base import limits
from bpnc.base.names import listing, quoted, suggestion
from bpnc.document import Name, ReadOptions
from bpnc.errors import Problem, Source, Span
from bpnc.network import Table

MOST_ERRORS = 25
"""A reader that goes on past a syntax error stops after this many problems."""
_SUGGESTIONS = 25


class Ledger:
    """Collects variables and tables, and every problem with them."""

    def __init__(self, source: Source, options: ReadOptions) -> None:
        self.source = source
        self.options = options
        self.problems: list[Problem] = []
        self.states: dict[str, tuple[str, ...]] = {}
        self.tables: dict[str, Table] = {}
        self.excused: set[str] = set()
        """Names in statements that are already reported. They cause no further problems."""
        self.rows_are_weights = False
        self.sum_hint = "--normalize rescales every row that has a positive sum"
        self.rescaled: list[tuple[Span, str, int]] = []
        self.uniform: list[Name] = []
        self.dead_rows: list[Span] = []
        self._declared: dict[str, Span] = {}
        self._indexes: dict[int, dict[str, int]] = {}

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

    def still_suggests(self) -> bool:
        """Looking for a near name is slow, so only the first problems get one."""
        return len(self.problems) < _SUGGESTIONS

    def suggest(self, name: str, known: Sequence[str] | dict[str, tuple[str, ...]]) -> str:
        return suggestion(name, known) if self.still_suggests() else ""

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
        if id(states) not in self._indexes:  # hashing the states themselves would take as long as searching them
            self._indexes[id(states)] = {text: index for index, text in enumerate(states)}
        index = self._indexes[id(states)].get(state.text)
        if index is None:
            hint = self.suggest(state.text, states) or f"its states are {listing(states)}"
            self.report(f"{quoted(variable)} has no state {quoted(state.text)}", state.span, hint)
        return index
