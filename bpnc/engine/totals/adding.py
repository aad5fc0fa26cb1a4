"""Adding terms up in the net: chains of boxes, each of which takes a running total and one term to the next total.

Such a box has a cell for each total before, each value of the term and each total after, so its totals must be few.
There are two ways to keep them so. Each gives back terms that add up to the same, over fewer atoms.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from bpnc.engine.question import Question
from bpnc.engine.totals.payoffs import Term
from bpnc.engine.wanted import Wanted
from bpnc.network import Floats, Internal, Ints, Table, one_hot

_LARGEST_MODULUS = 40  # about. More and smaller ones make each step cheaper, but take more steps.


class Adder:
    """The net of a question, with more boxes. The atom of each is a function of the box's parents."""

    def __init__(self, question: Question, sweep: Sequence[str]) -> None:
        self._question = question
        self._sweep = sweep
        self._boxes: dict[str, Table] = {}
        self._last_use: dict[str, int] = {}

    def _set(self, atom: str, parents: tuple[str, ...], choices: Ints, size: int) -> None:
        self._boxes[atom] = Table(parents, one_hot(choices, size))

    def box(self, parents: tuple[str, ...], choices: Ints, size: int, time: int) -> str:
        """A new atom of some `size`. `choices` has its value for each combination of the parents' values."""
        atom = Internal("total", f"sum{len(self._boxes)}")
        self._set(atom, parents, choices, size)
        for parent in parents:
            if parent in self._boxes:
                self._last_use.pop(parent, None)  # atoms of one time are closed in the order of their last uses
                self._last_use[parent] = time
        return atom

    def joint(self, atoms: Sequence[str]) -> Floats:
        """The posterior of some atoms together, as a flat table."""
        engine, evidence, budget = self._question
        # The usual search can lose its way among long chains side by side, so the sweep is offered as well.
        times = {**self._last_use, **{atom: time for time, atom in enumerate(self._sweep)}}
        orders = [None, sorted(times, key=times.__getitem__)] if self._last_use else [None]
        questions = [Question(engine.with_boxes(self._boxes, order), evidence, budget) for order in orders]
        plans = [question.plan(Wanted(joint=atoms)) for question in questions]
        return min(plans, key=lambda plan: plan.rough_cost).answer().together()

    def named(self, term: Term) -> Term:
        """The same term over one new atom, which has a value for each of the term's."""
        size = len(term.values)
        return term._replace(atoms=(self.box(term.atoms, term.choices, size, term.time),), choices=np.arange(size))

    def possible(self, named: Term) -> Term:
        """A named term without the values that cannot occur. No box may have its atom as a parent yet."""
        [atom] = named.atoms
        can_occur = self.joint([atom]) > 0
        parents, table = self._boxes[atom]
        values = [value for value, does_occur in zip(named.values, can_occur) if does_occur]
        self._set(atom, parents, table[..., can_occur].argmax(axis=-1), len(values))
        return named._replace(choices=np.arange(len(values)), values=values)


def _sum_of(one: Term, other: Term, most_cells: int) -> Term | None:
    """That of two named terms, unless naming it would take a box of too many cells."""
    pairs = len(one.values) * len(other.values)
    if pairs * max(len(one.values), len(other.values)) > most_cells:  # there are at least so many totals
        return None
    sums = np.add.outer(np.array(one.values, dtype=object), np.array(other.values, dtype=object))
    totals, choices = np.unique(sums, return_inverse=True)
    if pairs * len(totals) > most_cells:
        return None
    return Term((*one.atoms, *other.atoms), choices.reshape(sums.shape), totals.tolist(), other.time)


def by_totals(adder: Adder, terms: Sequence[Term], most_cells: int, most_totals: int) -> list[Term] | None:
    """Each atom of a chain has a value for each distinct total so far. A new chain begins where they get too many.

    It gives up once the ends of the chains have over `most_totals` combinations.
    """
    ends = [adder.named(terms[0])]
    for term in map(adder.named, terms[1:]):
        total = _sum_of(ends[-1], term, most_cells)
        if total is None:
            # Terms that depend on each other leave most sums impossible, which only the net can tell.
            ends[-1] = adder.possible(ends[-1])
            total = _sum_of(ends[-1], term, most_cells)
        if total is not None:
            ends[-1] = adder.named(total)
        elif math.prod(len(end.values) for end in ends) > most_totals:
            return None
        else:
            ends.append(term)
    return ends


def _moduli(size: int) -> list[int]:
    """A few numbers of like size with no common factor, whose product is at least `size`."""
    count = max(1, math.ceil(math.log(size, _LARGEST_MODULUS)))
    moduli: list[int] = []
    for left in range(count, 0, -1):
        modulus = max(2, math.ceil((size / math.prod(moduli)) ** (1 / left)))
        while math.gcd(modulus, math.prod(moduli)) > 1:
            modulus += 1
        moduli.append(modulus)
    return moduli


def by_remainders(adder: Adder, terms: Sequence[Term], grid: range) -> Term:
    """For many totals on a grid: each chain carries only the remainder of the total's place, by its own small modulus.

    By the Chinese remainder theorem, the ends of the chains together tell the place.
    """
    moduli = _moduli(len(grid))
    ends: list[str] = []
    for term in map(adder.named, terms):
        places = np.array([(value - term.values[0]) // grid.step for value in term.values])
        if not ends:
            ends = [adder.box(term.atoms, places % modulus, modulus, term.time) for modulus in moduli]
            continue
        for index, modulus in enumerate(moduli):
            remainders = np.add.outer(np.arange(modulus), places) % modulus
            ends[index] = adder.box((ends[index], *term.atoms), remainders, modulus, term.time)
    every_place = np.arange(len(grid))
    choices = np.zeros(moduli, dtype=np.intp)
    choices[tuple(every_place % modulus for modulus in moduli)] = every_place
    return Term(tuple(ends), choices, grid)
