"""A network in the making. Every reader fills one, so every format is held to the same rules."""

from __future__ import annotations

import math
import re
from collections import Counter
from collections.abc import Callable, Sequence
from typing import Literal

import numpy as np

from bpnc import limits
from bpnc.dag import sort_or_cycle
from bpnc.document import Document, Name, ReadOptions
from bpnc.errors import Problem, Source, Span, warn
from bpnc.names import counted, listing, quoted, suggestion
from bpnc.network import Floats, Table, Valuation, row_key

Layout = Literal["usual", "child-slowest", "first-parent-fastest"]
Numbers = Sequence[float] | np.ndarray

# A row this close to 1 is left alone, so that a rescaled row is written and read back unchanged.
_ROUNDING = 2e-15
_SILENT = 1e-5 + 1e-12
_TOLERATED = 0.02 + 1e-12
_REPORTED_ROWS = 5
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

    def finish(self, name: str, *, is_network: bool = True, may_be_empty: bool = False) -> Document:
        """The document. A network has a table for each variable and no cycle; beside a net neither is needed."""
        if is_network:
            self._check_network(may_be_empty)
        if self.rescaled and not self.problems:
            span, what, _ = self.rescaled[0]
            others = sum(count for _, _, count in self.rescaled) - 1
            also = f" (and {counted(others, 'other row')})" if others else ""
            warn(f"{self.source.at(span)}: {what}, and is rescaled to sum to 1{also}")
        tables = {variable: self.tables[variable] for variable in self.states if variable in self.tables}
        families = {variable: self.families[variable] for variable in self.states if variable in self.families}
        return Document(self.source, name, Valuation(self.states, tables), families, tuple(self.problems))

    def _check_network(self, may_be_empty: bool) -> None:
        if not self._declared and not self.problems and not may_be_empty:
            self.problems.append(Problem("declaration", f"{self.source.name} declares no variables"))
        for variable in self.states:
            if variable not in self._tabled and variable not in self.excused:
                self.report(f"{quoted(variable)} has no table", self._declared[variable])
        _, cycle = sort_or_cycle(self.families)
        if cycle:
            path = [*cycle, cycle[0]] if len(cycle) <= 40 else [*cycle[:20], "...", *cycle[-20:], cycle[0]]
            places = [self.source.at(self._tabled[variable]) for variable in cycle]
            self.problems.append(Problem("cycle", f"the network has a cycle: {' -> '.join(path)}", places))


class TableDraft:
    """One table, filled whole or row by row, and checked when it is closed."""

    def __init__(self, draft: Draft, child: Name, parents: tuple[str, ...]) -> None:
        self.draft = draft
        self.child = child
        self.parents = parents
        self.parent_states = tuple([draft.states[parent] for parent in parents])
        self.shape = tuple(map(len, self.parent_states))
        self.size = len(draft.states[child.text])
        self.rows = math.prod(self.shape)
        self._problems_before = len(draft.problems)
        self._whole: Floats | None = None
        self._whole_span: Callable[[int], Span] | None = None
        self._listed: list[tuple[tuple[int | slice, ...], Numbers, Span]] = []

    def _report(self, message: str, span: Span, hint: str = "") -> None:
        text = self.draft.source.text[span[0] : min(span[1], span[0] + 2000)]
        if re.search(r"(?<![\d.])[01],\d", text) and not re.search(r"\d\.\d", text):
            hint = "this looks like a decimal comma: write 0.5, not 0,5"
        self.draft.report(message, span, hint)

    def _row_name(self, row: int) -> str:
        return ", ".join(f"{p} = {s}" for p, s in zip(self.parents, row_key(self.parent_states, row)))

    def set_all(
        self,
        values: Floats,
        span: Span,
        layout: Layout = "usual",
        row_span: Callable[[int], Span] | None = None,
    ) -> None:
        """Give every row at once. Listed rows override these."""
        if values.size != self.rows * self.size:
            message = (
                f"the table of {quoted(self.child.text)} has {counted(values.size, 'number')}, but needs "
                f"{self.rows * self.size:,}: {counted(self.rows, 'row')} of {self.size}"
            )
            self._report(message, span)
            return
        if layout == "child-slowest":
            values = values.reshape(self.size, self.rows).T
        elif layout == "first-parent-fastest":
            last = len(self.shape)
            values = values.reshape(*self.shape[::-1], self.size).transpose([*range(last)[::-1], last])
        self._whole = np.ascontiguousarray(values).reshape(self.rows, self.size)
        self._whole_span = row_span if row_span and layout == "usual" else lambda _: span

    def key(self, states: Sequence[Name | None], span: Span) -> tuple[int | slice, ...] | None:
        """The rows that a key selects, where None matches any state. None means that it is reported."""
        if len(states) != len(self.parents):
            has = f"{counted(len(self.parents), 'parent')}" + f" ({listing(self.parents)})" * bool(self.parents)
            message = f"this row names {counted(len(states), 'state')}, but {quoted(self.child.text)} has {has}"
            self._report(message, span)
            return None
        found = [
            slice(None) if state is None else self.draft.state_index(parent, state)
            for parent, state in zip(self.parents, states)
        ]
        return None if None in found else tuple([index for index in found if index is not None])

    def add_row(self, key: tuple[int | slice, ...] | None, numbers: Numbers, span: Span) -> None:
        """Give the rows that `key` selects. The first to match a row wins."""
        if len(numbers) != self.size:
            has = f"{quoted(self.child.text)} has {counted(self.size, 'state')}"
            self._report(f"this row has {counted(len(numbers), 'number')}, but {has}", span)
        elif key is not None:
            self._listed.append((key, numbers, span))

    def add_certain_row(self, key: tuple[int | slice, ...] | None, state: Name, span: Span) -> None:
        index = self.draft.state_index(self.child.text, state)
        if index is not None:
            row = np.zeros(self.size)
            row[index] = 1.0
            self.add_row(key, row, span)

    def set_certain(self, states: Sequence[Name], span: Span, layout: Layout = "usual") -> None:
        """Give a deterministic table, as the child's state for each row."""
        if len(states) != self.rows:
            message = f"{quoted(self.child.text)} lists {counted(len(states), 'state')}, but needs {self.rows:,}"
            self._report(message, span)
            return
        values = np.zeros((self.rows, self.size))
        for row, state in enumerate(states):
            index = self.draft.state_index(self.child.text, state)
            if index is None:
                return
            values[row, index] = 1.0
        self.set_all(values, span, layout)

    def rescale(self, rows: Floats, span_of: Callable[[int], Span], name_of: Callable[[int], str]) -> None:
        """Make `rows` sum to 1 in place, or report those that may not be rescaled."""
        draft = self.draft
        with np.errstate(all="ignore"):
            sums = rows.sum(axis=1)
        error = np.abs(sums - 1.0)
        worst, lowest = error.max(), rows.min()

        def subject(row: int) -> str:
            name = name_of(row)
            return f"the row {name} of {quoted(self.child.text)}" if name else f"a row of {quoted(self.child.text)}"

        if not (worst <= _SILENT and lowest >= 0):
            any_sum = draft.options.normalize or draft.rows_are_weights
            wrong = ~np.isfinite(sums) | (rows.min(axis=1) < 0)
            bad = np.flatnonzero(wrong | (sums <= 0 if any_sum else error > _TOLERATED))
            for row in bad[:_REPORTED_ROWS].tolist():
                if wrong[row]:
                    fault = "a negative number" if rows[row].min() < 0 else "a number that is not finite"
                    self._report(f"{subject(row)} has {fault}", span_of(row))
                else:
                    hint = draft.sum_hint if sums[row] else "a row of zeros leaves the table partial"
                    self._report(f"{subject(row)} sums to {sums[row]:.10g}, not 1", span_of(row), hint)
            if len(bad):
                return
            if not draft.options.normalize:
                off = np.flatnonzero(error > _SILENT).tolist()
                draft.rescaled.append((span_of(off[0]), f"{subject(off[0])} sums to {sums[off[0]]:.10g}", len(off)))
        if worst > _ROUNDING:
            sums[error <= _ROUNDING] = 1.0
            rows /= sums[:, None]
        if lowest == 0:
            rows += 0.0  # turns -0.0 into 0.0

    def _from_listed(self) -> Floats | None:
        listed = np.array([numbers for _, numbers, _ in self._listed], dtype=float).reshape(-1, self.size)
        owner = np.full(self.shape, -1, dtype=np.int32)
        for index in reversed(range(len(listed))):
            owner[self._listed[index][0]] = index
        owners = owner.reshape(-1)

        def name_of(index: int) -> str:
            key = zip(self.parents, self.parent_states, self._listed[index][0])
            return ", ".join(f"{parent} = {states[at]}" for parent, states, at in key if isinstance(at, int))

        complete = len(self.draft.problems) == self._problems_before
        if len(listed):
            self.rescale(listed, lambda index: self._listed[index][2], name_of)
        if owners.min() >= 0:
            return listed[owners]
        missing = np.flatnonzero(owners < 0)
        if self._whole is not None:
            self._whole[owners >= 0] = 1 / self.size
            self._rescale_whole(self._whole)
            self._whole[owners >= 0] = listed[owners[owners >= 0]]
        elif complete:
            names = "; ".join(self._row_name(row) for row in missing[:3].tolist())
            more = f"; and {len(missing) - 3:,} more" if len(missing) > 3 else ""
            lacks = f"no row for {names}{more}" if self.parents else "no numbers"
            self.draft.report(f"the table of {quoted(self.child.text)} has {lacks}", self.child.span)
        return self._whole

    def _rescale_whole(self, values: Floats) -> None:
        self.rescale(values, self._whole_span or (lambda _: self.child.span), self._row_name)

    def close(self) -> None:
        """Check the table, and hand it to the draft if it is sound."""
        if self._whole is not None and not self._listed:
            values: Floats | None = self._whole
            self._rescale_whole(self._whole)
        else:
            values = self._from_listed()
        if values is not None and len(self.draft.problems) == self._problems_before:
            values.flags.writeable = False
            self.draft.tables[self.child.text] = Table(self.parents, values.reshape(*self.shape, self.size))
