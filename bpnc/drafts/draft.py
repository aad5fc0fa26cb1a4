"""A network in the making. Every reader fills one, so every format is held to the same rules."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import TypeVar

import numpy as np

from bpnc.base import limits
from bpnc.base.dag import sort_or_cycle
from bpnc.base.names import counted, listing, nearest, quoted
from bpnc.document import Document, Name, ReadOptions
from bpnc.drafts.boxes import lowered
from bpnc.drafts.declarations import Declarations
from bpnc.drafts.factors import narrowed
from bpnc.drafts.table import TableDraft, UtilityDraft
from bpnc.errors import Problem, Source, Span, warn
from bpnc.network import Decision, Floats, Network, NoisyMax, Note, Potential, Unknown, has_parameters

T = TypeVar("T", bound=TableDraft)

_WARNED_ROWS = 10
_ENDS_OF_A_CYCLE = 20  # a longer cycle is shown by its two ends


class Draft(Declarations):
    """Declarations that also start tables, and check the network as a whole at the end."""

    def __init__(self, source: Source, options: ReadOptions) -> None:
        super().__init__(source, options)
        self.families: dict[str, tuple[str, ...]] = {}
        self.defined: dict[str, Span] = {}
        self.ties: dict[object, list[str]] = {}
        """Under any key, variables whose numbers are written once."""
        self.notes: dict[str, Note] = {}
        self.about = Note()
        self.strengths: dict[tuple[str, str], float] = {}
        self.factors: list[Potential] = []

    def family(self, child: Name, parents: Sequence[Name]) -> tuple[str, ...] | None:
        """Start any definition of `child`, once every variable is declared. None means that it is reported."""
        if child.text in self.defined:
            twice = "has two tables" if child.text in self.families else "is defined twice"
            self.repeated(f"{quoted(child.text)} {twice}", self.defined[child.text], child.span)
            return None
        self.defined[child.text] = child.span
        is_known = self.knows(child)
        if not is_known and self.still_suggests() and (near := nearest(child.text, self.states)) is not None:
            self.excused.add(near)  # its table is the misspelt one, so it is not also reported as having none
        names = self._parents(child, parents)
        if self.borrowed and child.text in self.borrowed:
            self.report(f"{quoted(child.text)} is defined inside its component", child.span, kind="declaration")
            return None
        if not is_known or names is None:
            return None
        self.families[child.text] = names
        return names

    def _parents(self, child: Name, parents: Sequence[Name]) -> tuple[str, ...] | None:
        if not all([self.knows(name) for name in parents]):  # noqa: C419 (each unknown one is reported)
            return None
        names = tuple([parent.text for parent in parents])
        if len(set(names)) < len(names):
            first = {name: index for index, name in reversed([*enumerate(names)])}
            twice = next(parent for index, parent in enumerate(parents) if first[parent.text] < index)
            message = f"{quoted(twice.text)} is a parent of {quoted(child.text)} twice"
            self.report(message, twice.span, kind="declaration")
            return None
        return names

    def _admit(self, table: T) -> T:
        self.require(len(table.parents), limits.PARENTS, "the number of parents of {}", table.child)
        self.require(table.rows * table.size, limits.TABLE_CELLS, "the size of the table of {}", table.child)
        self.count_cells(table.rows * table.size, table.child)
        return table

    def start(self, child: Name, parents: tuple[str, ...]) -> TableDraft:
        """A table for a family that has been accepted."""
        return self._admit(TableDraft(self, child, parents))

    def table(self, child: Name, parents: Sequence[Name]) -> TableDraft | None:
        """Start the table of `child`. None means that it is reported."""
        names = self.family(child, parents)
        return None if names is None else self.start(child, names)

    def decision(self, child: Name, parents: Sequence[Name]) -> None:
        if (names := self.family(child, parents)) is not None:
            self.definitions[child.text] = Decision(names)

    def declare_utility(self, name: Name) -> bool:
        """Whether the name is still free. If it is not, that is reported."""
        if name.text in self.declared:
            self.repeated(f"{quoted(name.text)} is declared twice", self.declared[name.text], name.span)
            return False
        self.declared[name.text] = name.span
        return True

    def utility(self, name: Name, parents: Sequence[Name]) -> UtilityDraft | None:
        names = self._parents(name, parents) if self.declare_utility(name) else None
        return None if names is None else self._admit(UtilityDraft(self, name, names))

    def factor(self, name: Name, scope: Sequence[Name], values: Floats) -> None:
        """Add a factor of a Markov network, with the last variable changing fastest in `values`."""
        if (parents := self._parents(name, scope)) is None:
            return
        shape = [len(self.states[parent]) for parent in parents]
        self.require(len(parents), limits.PARENTS, "the number of variables of {}", name)
        self.count_cells(values.size, name)
        if values.size != math.prod(shape):
            self.report(f"{name.text} has {counted(values.size, 'number')}, but needs {math.prod(shape):,}", name.span)
        elif not (values.min() >= 0 and values.max() < math.inf):
            self.report(f"the numbers of {name.text} must be finite and not negative", name.span)
        else:
            self.factors += narrowed(parents, np.array(values).reshape(shape))

    def gate(
        self, child: Name, parents: tuple[str, ...], rows: Floats, span_of: Callable[[int], Span]
    ) -> Floats | None:
        """Check the rows of a noisy gate: one for each state of each parent, and last the leak's."""
        size, before = len(self.states[child.text]), self.faults
        names = [*(f"{parent} = {state}" for parent in parents for state in self.states[parent]), "leak"]
        if rows.size != len(names) * size:
            has = f"{quoted(child.text)} has {counted(rows.size, 'parameter')}"
            self.report(f"{has}, but needs {len(names) * size:,}", span_of(0))
            return None
        cells = size * size * len(names)
        self.require(cells, limits.TABLE_CELLS, "the size of the chain of {}", child)
        rows = np.array(rows, dtype=float).reshape(-1, size)
        TableDraft(self, child, ()).rescale(rows, span_of, names.__getitem__)
        rows.flags.writeable = False
        return rows if self.faults == before else None

    def define_gate(
        self, child: Name, parents: tuple[str, ...], rows: Floats, strongest: int = 0, written_with: Sequence[int] = ()
    ) -> None:
        """A gate from rows that `gate` has passed. After the `strongest`, the states rank in their own order."""
        *causes, [leak] = np.split(rows, np.cumsum([len(self.states[parent]) for parent in parents], dtype=int))
        ranking = (strongest, *(index for index in range(len(leak)) if index != strongest))
        self.definitions[child.text] = NoisyMax(parents, tuple(causes), leak, ranking, tuple(written_with))

    def note(self, name: str, note: Note) -> None:
        """Keep what the file says about a variable, but for a title that only repeats its name."""
        if any(note := note._replace(title="" if note.title == name else note.title)):
            self.notes[name] = note

    def tie(self, groups: Sequence[Sequence[str]]) -> None:
        """Tie the variables of each group, as far as their numbers really are the same."""
        for name, index in {name: index for index, group in enumerate(groups) for name in group}.items():
            definition = self.definitions.get(name)
            if definition is not None and has_parameters(definition):
                sizes = [len(self.states[member]) for member in (*definition.parents, name)]
                numbers = [(rows.values.tobytes(), rows.row_numbers) for rows in definition.parameters(name)]
                experience = self.experience[name].tobytes() if name in self.experience else None
                self.ties.setdefault((index, definition.kind, *sizes, *numbers, experience), []).append(name)

    def network(self, name: str) -> Network:
        """What has been drafted so far, with the definitions in the order of the variables."""
        borrowed = set(self.borrowed)
        states = {variable: choices for variable, choices in self.states.items() if variable not in borrowed}
        definitions = {variable: self.definitions[variable] for variable in states if variable in self.definitions}
        notes = {v: note for v, note in self.notes.items() if v in states or v in self.utilities}
        ties = tuple(tuple(group) for group in self.ties.values() if len(group) > 1)
        return Network(
            name,
            states,
            definitions,
            self.utilities,
            self.scales,
            ties,
            notes=notes,
            about=self.about,
            factors=tuple(self.factors),
            experience={variable: cases for variable, cases in self.experience.items() if variable in definitions},
            strengths=self.strengths,
        )

    def finish(self, name: str, *, is_network: bool = True) -> Document:
        """The document. A network has a table for each variable and no cycle; beside a net neither is needed."""
        self.conclude(is_network=is_network)
        return self.document(self.network(name))

    def conclude(self, *, is_network: bool = True) -> None:
        if is_network:
            self._check_network()
        if not self.problems:
            self._warn()

    def document(self, network: Network) -> Document:
        """The document of a finished network. A table whose numbers are at fault still has its box."""
        spoilt = {name: Unknown(parents) for name, parents in self.families.items() if name not in network.definitions}
        whole = network._replace(definitions={**network.definitions, **spoilt}) if spoilt else network
        return document_of(whole, self.source)._replace(problems=tuple(self.problems), network=network)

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
        for span in [*self.dead_rows][:_WARNED_ROWS]:
            warn(f"{self.source.at(span)}: this row can never match, because the rows above it cover all that it does")
        if (others := len(self.dead_rows) - _WARNED_ROWS) > 0:
            warn(f"{self.source.name}: {counted(others, 'more row')} can never match")
        self.warn_of_doubts()

    def _check_network(self) -> None:
        if not self.declared and not self.problems:
            self.problems.append(Problem("declaration", f"{self.source.name} declares no variables"))
        self.excused.update(self.borrowed)
        lacking: dict[Span, list[str]] = {}
        for variable in self.states:
            if variable not in self.defined and variable not in self.excused:
                lacking.setdefault(self.declared[variable], []).append(variable)
        for span, (first, *others) in lacking.items():
            also = f", and neither has {listing(others, 3)}" if others else ""
            self.report(f"{quoted(first)} has no table{also}", span)
        _, cycle = sort_or_cycle(self.families)
        if cycle:
            places = [self.source.at(span) for span in dict.fromkeys(self.defined[variable] for variable in cycle)]
            self.problems.append(Problem("cycle", f"the network has a cycle: {round_trip(cycle)}", places))


def round_trip(cycle: Sequence[str]) -> str:
    if len(cycle) > 2 * _ENDS_OF_A_CYCLE:
        cycle = [*cycle[:_ENDS_OF_A_CYCLE], "...", *cycle[-_ENDS_OF_A_CYCLE:]]
    return " -> ".join([*cycle, cycle[0]])


def document_of(network: Network, source: Source) -> Document:
    """The document of a network that is known to be sound."""
    return Document(source, network.name, *lowered(network), network=network)
