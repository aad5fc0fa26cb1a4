"""Formulas. A formula lowers to a chain of small boxes, each of which takes a few steps of its automaton."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bpnc.base import limits
from bpnc.base.names import quoted
from bpnc.definitions.table import Ints, Parameters, States, Table, chained, merged, one_hot, require_full_table
from bpnc.errors import LimitError

_CELLS_IN_A_LINK = 64  # stored nets name the links, so this number is a part of their format

Term = tuple[str, tuple[int, ...], str]
"""An operation, the positions of the earlier terms that it takes, and the text of a number or a state.

The operation `variable` takes the position of a parent instead.
"""


def operands_of(terms: Sequence[Term]) -> dict[int, tuple[int, ...]]:
    """For each term, by its position, the terms that it takes. A variable takes none."""
    return {at: () if operation == "variable" else operands for at, (operation, operands, _) in enumerate(terms)}


class Rule(NamedTuple):
    """A formula that gives a variable its state. The last of its `terms` is the whole.

    It is also kept as an automaton. That starts in class 0, and step k takes it to `steps[k][class, state]`,
    where the state is that of parent number `reads[k]`. Its last class is the variable's state.
    """

    parents: tuple[str, ...]
    terms: tuple[Term, ...]
    reads: tuple[int, ...]
    steps: tuple[Ints, ...]
    start: int = 0
    """The variable's state, if there are no steps."""

    @property
    def kind(self) -> str:
        return "formula"

    def boxes(self, name: str, states: States) -> dict[str, Table]:
        """A box takes as many steps as keep it small."""
        size = len(states[name])
        classes_after = [*(len(step) for step in self.steps[1:]), size]
        links = []
        parents: list[str] = []
        classes = np.array(self.start)  # the class that each entry of the box so far leads to
        for read, step, count_after in zip(self.reads, self.steps, classes_after):
            parent = self.parents[read]
            is_full = classes.size * step.shape[1] * count_after > _CELLS_IN_A_LINK
            if parents and (is_full or parent in parents):
                links.append((tuple(parents), one_hot(classes, len(step))))
                parents, classes = [], np.arange(len(step))
            parents.append(parent)
            classes = step[classes]
            what = f"the size of a step in the formula of {quoted(name)}"
            limits.require(classes.size * count_after, limits.TABLE_CELLS, what)
        links.append((tuple(parents), one_hot(classes, size)))
        return chained(name, links)

    def value(self, positions: Sequence[int]) -> int:
        """The position of the variable's state, from that of each parent's."""
        reached = self.start
        for read, step in zip(self.reads, self.steps):
            reached = step[reached, positions[read]]
        return int(reached)

    def full_table(self, name: str, states: States) -> Table:
        require_full_table(name, self.parents, states)
        shape = [len(states[parent]) for parent in self.parents]
        grids, classes = np.indices(shape, sparse=True), np.array(self.start)
        for read, step in zip(self.reads, self.steps):
            classes = step[classes, grids[read]]
        values = one_hot(np.broadcast_to(classes, shape), len(states[name]))
        values.flags.writeable = False
        return Table(self.parents, values)

    def parameters(self, name: str) -> list[Parameters]:
        return []

    def free_parameters(self, name: str, states: States) -> int:
        return 0

    def require_written_by_terms(self, name: str) -> None:
        """A file has only the terms, whose automaton reads each parent once. After `renamed` this one may not."""
        if len(set(self.reads)) < len(self.reads):
            raise LimitError(
                f"the formula of {quoted(name)} has one variable at two ports, and written flat it would keep over "
                f"{limits.FORMULA_STEPS:,} cases apart: give some of its parts variables of their own"
            )

    def renamed(self, parents: Sequence[str]) -> Rule:
        distinct, places = merged(parents)
        if len(distinct) == len(parents):
            return self._replace(parents=distinct)
        terms = []
        for operation, operands, text in self.terms:
            if operation == "variable":
                operands = (places[operands[0]],)
            terms.append((operation, operands, text))
        return self._replace(parents=distinct, terms=tuple(terms), reads=tuple(places[read] for read in self.reads))
