"""New numbers and experience in Netica's DNET format."""

from __future__ import annotations

import math
import re

import numpy as np

from bpnc.base.names import listing
from bpnc.base.scale import number, spell_number
from bpnc.base.splice import Edit, indent_at
from bpnc.errors import warn
from bpnc.formats import dne
from bpnc.formats.aliases import is_identifier
from bpnc.formats.dnetext import COMMENT, CONTINUATION, Node
from bpnc.formats.nesting import nested
from bpnc.rewriting.change import Change, changed_rows
from bpnc.rewriting.experience import cases_of, refilled_cases, rows_with_new_cases
from bpnc.rewriting.runs import Word, are_certain, refilled, replaced, rows_of, words_in
from bpnc.rewriting.statements import added_after, replaced_value, under

_NUMBER = rf"(?:[^\s\\]|{CONTINUATION})+"
_DETERMIN = re.compile(r"(?i)DETERMIN\b")
# Netica must know a node's states and parents before it reads the table.
_BEFORE_A_TABLE = ("kind", "discrete", "chance", "states", "numstates", "statetitles", "levels", "inputs", "parents")
_LOST_IN_A_SUM = 1e-13


class _Table:
    """The fields that hold the table of one node."""

    def __init__(self, change: Change, node: Node) -> None:
        self._change = change
        self._node = node
        self._name = node.name.text
        self._text = change.source.text
        self._rows = change.new.table_or_gate(self._name).rows()
        self._cases = cases_of(change.new, self._name)
        self._field: str | None = next((field for field in ("probs", "functable") if field in node.fields), None)
        self.changed = changed_rows(change, self._name)
        # The reader passes over `chance`, so that may hold anything.
        self._determin = _DETERMIN.match(self._text, *node.fields["chance"]) if "chance" in node.fields else None
        was_certain = self._field == "functable" or self._determin is not None
        has_new_text = bool(self.changed) or self._field is None
        self.is_no_longer_certain = was_certain and has_new_text and not are_certain(self._rows)

    def _numbers(self, field: str) -> list[Word]:
        span = self._node.fields[field]
        return words_in(self._node.scan.bare(span), span[0], _NUMBER)

    def _spelt_rows(self) -> list[str]:
        return [", ".join(map(repr, row)) for row in self._rows.tolist()]

    def _short_rows(self, words: list[list[Word]]) -> list[Edit]:
        """Old files leave out the last number of each row. If that would lose a small one, all rows get theirs."""
        starts, changed = self._rows[:, :-1], self.changed
        edits = refilled(words, starts, changed)
        if np.allclose(dne.completed(starts[changed]), self._rows[changed], rtol=_LOST_IN_A_SUM, atol=0):
            return edits
        for row, last in zip(words, self._rows[:, -1].tolist()):
            end = row[-1][-1][1]
            edits.append(Edit((end, end), f", {last!r}"))
        return edits

    def _probabilities(self) -> list[Edit]:
        words = self._numbers("probs")
        rows = rows_of(words, "usual", self._cases.shape, len(words) // len(self._rows))
        if len(words) < self._rows.size:
            return self._short_rows(rows)
        return refilled(rows, self._rows, self.changed)

    def _state(self, row: int) -> str:
        """A result is a name, unless the state has none that Netica knows."""
        index, names = int(self._rows[row].argmax()), self._node.words("states")
        has_name = bool(names) and is_identifier(names[index]) and math.isnan(number(names[index]))
        return names[index] if has_name else f"#{index}"

    def _function(self) -> list[Edit]:
        results = [result.span for result in self._node.names("functable")]
        if not self.is_no_longer_certain:
            return [Edit(results[row], self._state(row)) for row in self.changed]
        # In a flat list the rows follow each other. In a nested one, or alone, each needs its parentheses.
        is_flat = re.sub(COMMENT, "", self._node.scan.raw(self._node.fields["functable"])).count("(") == 1
        rows = [row if is_flat else f"({row})" for row in self._spelt_rows()]
        return [Edit(self._node.keys["functable"], "probs"), *map(Edit, results, rows)]

    def _chance(self) -> list[Edit]:
        if self.is_no_longer_certain and self._determin:
            return [Edit(self._determin.span(), "CHANCE")]
        return []

    def _spelt_cases(self, indent: str) -> str:
        return nested([*map(spell_number, self._cases.ravel().tolist())], self._cases.shape, indent, ",")

    def _experience(self) -> list[Edit]:
        if "numcases" not in self._node.fields or not rows_with_new_cases(self._change, self._name):
            return []
        span, words = self._node.fields["numcases"], self._numbers("numcases")
        if self._node.experience_is_read and len(words) == self._cases.size:
            return refilled_cases(self._change, self._name, words)
        if self._node.experience_is_read and np.ptp(self._cases) == 0:  # one number goes on serving all rows
            return replaced(words[0], spell_number(float(self._cases.max())))
        return replaced_value(self._node.scan, span, self._spelt_cases(under(self._text, span[0])))

    def _missing(self) -> list[Edit]:
        fields = self._node.fields
        declarations = [field for field in _BEFORE_A_TABLE if field in fields]
        before = self._field or max(declarations, key=lambda field: fields[field])
        indent = indent_at(self._text, self._node.keys[before][0])
        deeper = indent + "\t"
        statements = []
        if self._field is None:
            rows = [f"({row})" for row in self._spelt_rows()]
            statements.append(f"probs = \n{deeper}{nested(rows, self._cases.shape, deeper, ',')};")
        if "numcases" not in fields and self._cases.any():
            new_line = f"\n{deeper}" if self._cases.shape else ""
            statements.append(f"numcases = {new_line}{self._spelt_cases(deeper)};")
        return [added_after(self._text, fields[before][1], statements, indent, COMMENT)] if statements else []

    def edits(self) -> list[Edit]:
        edits = [*self._chance(), *self._experience()]
        if self.changed and self._field == "probs":
            edits += self._probabilities()
        elif self.changed and self._field == "functable":
            edits += self._function()
        return edits + self._missing()


def edits(change: Change) -> list[Edit]:
    _, nodes = change.read_again(dne.reading)
    names = set(change.names)
    found, uncertain, generated = [], [], []
    for node in nodes:
        if node.name.text not in names:
            continue
        table = _Table(change, node)
        found += table.edits()
        if table.is_no_longer_certain:
            uncertain.append(node.name.text)
        if table.changed and node.has("equation"):
            generated.append(node.name.text)
    if uncertain:
        warn(f"the rows of {listing(uncertain)} are no longer certain, so each becomes a chance node with probs")
    if generated:
        warn(
            f"the equations of {listing(generated)} stay, and Netica overwrites the new numbers "
            "if it converts those to tables again"
        )
    return found
