"""Rewrites of a product of tables that keep its sum, and the marginal of each atom that is to be kept.

Here a box is just a table over some atoms, with no direction. Each atom also has a vector of weights, and the
whole product is times a power of two.
"""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Collection, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from bpnc.errors import Error
from bpnc.network import Floats, Ints, Valuation

_MOST_TRIED = 16  # of the tables around one atom, as the one that tells its values apart


class Zero(Error):
    """The product is zero everywhere."""


class Sheet(NamedTuple):
    """A table with one axis for each of its atoms."""

    atoms: tuple[str, ...]
    values: Floats

    def rows(self, atom: str) -> Floats:
        """One row for each value of `atom`."""
        axis = self.atoms.index(atom)
        return self.values.swapaxes(0, axis).reshape(self.values.shape[axis], -1)

    def over(self, atoms: Sequence[str]) -> Floats:
        """The values with an axis for each of `atoms`, of length 1 where the table has none."""
        values = self.values.transpose([self.atoms.index(atom) for atom in atoms if atom in self.atoms])
        return values[tuple([slice(None) if atom in self.atoms else None for atom in atoms])]


def _likeness(rows: Floats) -> tuple[list[bytes], Floats]:
    """A key for each row, the same for rows in proportion but for their last four bits, and each row's scale."""
    scale = rows.max(axis=1)
    keys = ((rows / scale[:, None]).view(np.int64) + 8) >> 4
    return [row.tobytes() for row in keys], scale


class Product:
    def __init__(self, valuation: Valuation, kept: Collection[str]) -> None:
        self.kept = kept
        self.states = dict(valuation.states)
        self.weights = {atom: np.ones(len(states)) for atom, states in self.states.items()}
        self.sheets: dict[int, Sheet] = {}
        self.exponent = 0
        self.around: dict[str, dict[int, None]] = {atom: {} for atom in self.states}
        self._count = 0
        self._unseen_sheets: deque[int] = deque()
        self._unseen_atoms = dict.fromkeys(self.states)
        for atom, table in valuation.tables.items():
            self._add(Sheet((*table.parents, atom), table.values))

    def _scaled(self, values: Floats) -> Floats:
        if not (top := values.max()):
            raise Zero
        shift = math.frexp(top)[1] - 1
        self.exponent += shift
        return np.ldexp(values, -shift) if shift else values

    def weigh(self, atom: str, weights: Floats) -> None:
        self.weights[atom] = self._scaled(self.weights[atom] * weights)
        self._unseen_atoms[atom] = None

    def _add(self, sheet: Sheet) -> None:
        atoms = tuple([atom for atom, size in zip(sheet.atoms, sheet.values.shape) if size > 1])
        if len(atoms) < 2:
            self.weigh(next(iter(atoms or sheet.atoms or self.weights)), sheet.values.reshape(-1))
            return
        self._count += 1
        self.sheets[self._count] = Sheet(atoms, self._scaled(sheet.values.squeeze()))
        self._unseen_sheets.append(self._count)
        for atom in atoms:
            self.around[atom][self._count] = self._unseen_atoms[atom] = None

    def _take(self, key: int) -> Sheet:
        sheet = self.sheets.pop(key)
        for atom in sheet.atoms:
            del self.around[atom][key]
            self._unseen_atoms[atom] = None
        return sheet

    def _size(self, atoms: Iterable[str]) -> int:
        return math.prod(len(self.states[atom]) for atom in atoms)

    def _keep_values(self, atom: str, values: Ints) -> None:
        if not len(values):
            raise Zero
        self.states[atom] = tuple([self.states[atom][index] for index in values.tolist()])
        self.weights[atom] = self.weights[atom][values]
        for sheet in [*map(self._take, [*self.around[atom]])]:
            self._add(Sheet(sheet.atoms, sheet.values.take(values, sheet.atoms.index(atom))))

    def rewrite(self) -> None:
        """Rewrite until nothing changes. Each rewrite leaves fewer atoms, values, tables or axes."""
        while self._unseen_sheets or self._unseen_atoms:
            if self._unseen_sheets:
                if (key := self._unseen_sheets.popleft()) in self.sheets:
                    _ = self.drop_impossible_values(key) or self.absorb(key) or self.drop_scaling_axis(key)
                continue
            del self._unseen_atoms[atom := next(iter(self._unseen_atoms))]
            if atom in self.states:
                if not self.weights[atom].all():
                    self._keep_values(atom, np.flatnonzero(self.weights[atom]))
                elif self.around[atom]:
                    _ = self.sum_out(atom) or self.merge_values(atom) or self.substitute(atom)

    def gather_constants(self) -> None:
        """An atom that is in no table and is not kept only scales the product. One atom is always left."""
        for atom in [atom for atom in self.states if not self.around[atom] and atom not in self.kept]:
            if len(self.states) > 1:
                del self.states[atom]
                self._add(Sheet((), self.weights.pop(atom).sum(keepdims=True)))

    def drop_impossible_values(self, key: int) -> bool:
        """Drop the values of an atom at which a table is all zero."""
        sheet = self.sheets[key]
        for atom in () if sheet.values.all() else sheet.atoms:
            if not (alive := sheet.rows(atom).any(axis=1)).all():
                self._keep_values(atom, np.flatnonzero(alive))
                return True
        return False

    def absorb(self, key: int) -> bool:
        """Multiply two tables where one has all the atoms of the other."""
        atoms = set(self.sheets[key].atoms)
        near = sorted((self.around[atom] for atom in self.sheets[key].atoms), key=len)[:-1]
        for other in {other: None for keys in near for other in keys if other != key}:
            if atoms.issubset(theirs := self.sheets[other].atoms) or atoms.issuperset(theirs):
                small, large = sorted(map(self._take, (key, other)), key=lambda sheet: len(sheet.atoms))
                self._add(Sheet(large.atoms, large.values * small.over(large.atoms)))
                return True
        return False

    def drop_scaling_axis(self, key: int) -> bool:
        """Where an atom only scales a table, move that to the atom's weights."""
        sheet = self.sheets[key]
        for axis, atom in enumerate(sheet.atoms):
            keys, scale = _likeness(sheet.rows(atom))
            if len(set(keys)) == 1:
                self._take(key)
                self.weigh(atom, scale / scale[0])
                self._add(Sheet(sheet.atoms, sheet.values.take([0], axis)))
                return True
        return False

    def sum_out(self, atom: str) -> bool:
        """Sum an atom out, if the table that is left is no larger than the largest that it replaces."""
        if atom in self.kept:
            return False
        sheets = [self.sheets[key] for key in self.around[atom]]
        others = tuple({other: None for sheet in sheets for other in sheet.atoms if other != atom})
        if self._size(others) > max(sheet.values.size for sheet in sheets):
            return False
        values = Sheet((atom,), self.weights[atom]).over((atom, *others))
        for key in [*self.around[atom]]:
            values = values * self._take(key).over((atom, *others))
        del self.states[atom], self.weights[atom]
        self._add(Sheet(others, values.sum(axis=0)))
        return True

    def merge_values(self, atom: str) -> bool:
        """Merge the values of an atom that at most one table tells apart. That table adds them up."""
        if atom in self.kept:
            return False
        keys = [*self.around[atom]]
        likeness = [_likeness(self.sheets[key].rows(atom)) for key in keys]
        size = len(self.states[atom])
        telling = [index for index, (rows, _) in enumerate(likeness) if len(set(rows)) == size]
        for index in () if len(telling) > 1 or len(keys) < 2 else telling or range(min(len(keys), _MOST_TRIED)):
            others = likeness[:index] + likeness[index + 1 :]
            firsts: dict[tuple[bytes, ...], int] = {}
            first = np.array([firsts.setdefault(k, at) for at, k in enumerate(zip(*(rows for rows, _ in others)))])
            if len(firsts) == size:
                continue
            weights = self.weights[atom]
            for _, scale in others:
                weights = weights * (scale / scale[first])
            sheet = self._take(keys[index])
            atoms = (atom, *(other for other in sheet.atoms if other != atom))
            values = sheet.over(atoms) * Sheet((atom,), weights).over(atoms)
            merged = np.stack([values[first == at].sum(axis=0) for at in firsts.values()])
            self.weights[atom] = np.ones(size)
            self._keep_values(atom, np.array([*firsts.values()]))
            self._add(Sheet(atoms, merged))
            return True
        return False

    def substitute(self, atom: str) -> bool:
        """Where a table makes an atom a function of another, read the other tables at that function."""
        for key in self.around[atom] if len(self.around[atom]) > 1 else ():
            sheet = self.sheets[key]
            for source in () if sheet.values.all() else sheet.atoms:
                if source == atom or len(self.states[source]) < len(self.states[atom]):
                    continue
                is_free = len(sheet.atoms) == 2 and self._yields(atom, source)
                users = [k for k in self.around[atom] if k != key and (is_free or k in self.around[source])]
                if not users:
                    continue
                rest = [other for other in sheet.atoms if other not in (source, atom)]
                possible = sheet.over((source, atom, *rest)).any(axis=tuple(range(2, 2 + len(rest))))
                if np.count_nonzero(possible) > len(self.states[source]):
                    continue
                function = possible.argmax(axis=1)
                for user in [*map(self._take, users)]:
                    rest = [other for other in user.atoms if other not in (source, atom)]
                    values = user.over((source, atom, *rest))
                    self._add(Sheet((source, *rest), values[np.arange(len(function)) % len(values), function]))
                return True
        return False

    def _yields(self, atom: str, source: str) -> bool:
        """Whether `source` can stand for `atom` with no table growing. Of two such atoms, only one gives way."""
        same_size = len(self.states[atom]) == len(self.states[source])
        return same_size and (len(self.around[atom]), atom) < (len(self.around[source]), source)
