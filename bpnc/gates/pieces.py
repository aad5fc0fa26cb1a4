"""What a gate or a formula is taken apart into: folds, and plain tables for the rest."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

from bpnc.base.dag import ancestors, sort_or_cycle
from bpnc.network import Floats, Internal, Table, owner_of

Operation = tuple[tuple[int, ...], ...]
"""The table of an associative and commutative operation on the elements 0, 1, 2 and so on. 0 changes nothing."""


def greatest(size: int) -> Operation:
    return tuple(tuple(max(one, other) for other in range(size)) for one in range(size))


def capped_sum(cap: int) -> Operation:
    return tuple(tuple(min(one + other, cap) for other in range(cap + 1)) for one in range(cap + 1))


OR = greatest(2)
PARITY: Operation = ((0, 1), (1, 0))


class Input(NamedTuple):
    """An atom, and the element that each of its values stands for. A constant has no atom, and one element."""

    atom: str | None
    elements: tuple[int, ...]


class Fold(NamedTuple):
    """One operation over any number of inputs, each of which has an atom of its own."""

    operation: Operation
    inputs: tuple[Input, ...]


def fold_of(operation: Operation, inputs: Iterable[Input]) -> Fold:
    """Inputs that have one atom are joined, and so are the constants with the first of the others."""
    by_atom: dict[str | None, tuple[int, ...]] = {}
    for atom, elements in inputs:
        if atom in by_atom:
            elements = tuple(operation[one][other] for one, other in zip(by_atom[atom], elements))
        by_atom[atom] = elements
    [constant] = by_atom.pop(None, (0,))
    if not by_atom:
        return Fold(operation, (Input(None, (constant,)),))
    first = next(iter(by_atom))
    by_atom[first] = tuple(operation[constant][element] for element in by_atom[first])
    return Fold(operation, tuple(map(Input._make, by_atom.items())))


def over(atom: str | None, rows: Floats) -> Table:
    """A table with a row for each value of an atom, or the one row of a constant."""
    return Table((), rows[0]) if atom is None else Table((atom,), rows)


class Pieces:
    """The `folds` and the `tables` of a net's atoms. `sizes` has the number of values of each."""

    def __init__(self, sizes: dict[str, int]) -> None:
        self.sizes = sizes
        self.folds: dict[str, Fold] = {}
        self.tables: dict[str, Table] = {}

    def new_atom(self, beside: str, size: int) -> str:
        """It is named after the variable that another atom belongs to."""
        atom = Internal(owner_of(beside), f"part {len(self.sizes)}")
        self.sizes[atom] = size
        return atom

    def add_fold(self, beside: str, operation: Operation, inputs: Iterable[Input]) -> str:
        atom = self.new_atom(beside, len(operation))
        self.folds[atom] = fold_of(operation, inputs)
        return atom

    def add_table(self, beside: str, table: Table) -> str:
        atom = self.new_atom(beside, table.values.shape[-1])
        self.tables[atom] = table
        return atom

    def families(self) -> dict[str, tuple[str, ...]]:
        families = {atom: table.parents for atom, table in self.tables.items()}
        for atom, fold in self.folds.items():
            families[atom] = tuple(parent for parent, _ in fold.inputs if parent is not None)
        return families

    def keep_only_above(self, atoms: Iterable[str]) -> None:
        needed = ancestors(self.families(), atoms)
        self.folds = {atom: fold for atom, fold in self.folds.items() if atom in needed}
        self.tables = {atom: table for atom, table in self.tables.items() if atom in needed}

    def merge_folds(self) -> None:
        """A fold that only one other reads, and that has the same operation, becomes a part of that one."""
        families = self.families()
        readers = Counter(parent for parents in families.values() for parent in parents)
        for outer in reversed(sort_or_cycle(families)[0]):
            if outer not in self.folds:
                continue
            operation, inputs, pending = self.folds[outer].operation, [], [*self.folds[outer].inputs]
            while pending:
                atom, elements = source = pending.pop()
                is_alike = atom in self.folds and readers[atom] == 1 and self.folds[atom].operation == operation
                # What is read may be the inner result joined with a constant, as a negated parity is.
                if atom is not None and is_alike and elements == operation[elements[0]]:
                    pending += (Input(None, elements[:1]), *self.folds.pop(atom).inputs)
                else:
                    inputs.append(source)
            self.folds[outer] = fold_of(operation, reversed(inputs))

    def copy(self) -> Pieces:
        other = Pieces(dict(self.sizes))
        other.folds, other.tables = dict(self.folds), dict(self.tables)
        return other
