"""The utilities as whole multiples of one unit, so that adding them rounds nothing and equal totals are equal."""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping, Sequence
from fractions import Fraction
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from bpnc.base.written import as_written
from bpnc.engine.planner import utility_box
from bpnc.engine.question import Question
from bpnc.engine.wanted import Wanted
from bpnc.network import Families, Floats, Ints, Utility


class Term(NamedTuple):
    """A part of the total that some `atoms` decide. `choices` has an axis for each, and picks one of the `values`."""

    atoms: tuple[str, ...]
    choices: Ints
    values: Sequence[int]
    """In rising order."""
    time: int = 0
    """Its place in the sweep: so many of the net's atoms are closed before it is added."""

    def value_at(self, states: Mapping[str, Ints]) -> Any:
        """For some cases, from the state of each atom in each. They stay Python's integers, which have no limit."""
        return np.array(self.values, dtype=object)[self.choices[tuple(states[atom] for atom in self.atoms)]]


def _sweep(utilities: Collection[str], families: Families, order: Sequence[str]) -> list[str]:
    """The same closing of a net's atoms as in `order`, but finishing each branch of the net before it starts another.

    The box of each utility stands just before its first parent. A running total can go through them in this order,
    whereas one that jumped about would tie distant parts of the net together.
    """
    place = {atom: index for index, atom in enumerate(order)}
    touched: list[set[int]] = [set() for _ in order]
    met: list[list[str]] = [[] for _ in order]
    for box, parents in families.items():
        places = {place[atom] for atom in (box, *parents)}
        touched[min(places)] |= places
        if box in utilities:
            met[min(places)].append(box)

    branches: list[list[list[str]]] = [[] for _ in order]
    sweep = []
    for index, atom in enumerate(order):
        # What a branch leaves open is carried through those after it, so the longest goes first.
        branch = [*chain(*sorted(branches[index], key=len, reverse=True)), *met[index]]
        branches[index].clear()
        if atom not in utilities:
            branch.append(atom)
        if later := touched[index] - {index}:
            touched[min(later)] |= later
            branches[min(later)].append(branch)
        else:
            sweep += branch
    return sweep


def _what_can_occur(utility: Utility, posterior: Floats) -> tuple[tuple[str, ...], Ints, Floats]:
    """The parents that can have more than one state, the value that each of their entries picks, and those values."""
    can_occur = posterior.reshape(utility.values.shape) > 0
    possible = np.unique(utility.values[can_occur])
    varying = []
    entries: list[slice | int] = []
    for parent, states in zip(utility.parents, np.argwhere(can_occur).T):
        if (states == states[0]).all():
            entries.append(states[0])
        else:
            varying.append(parent)
            entries.append(slice(None))
    # An entry that cannot occur may pick any value.
    choices = np.minimum(np.searchsorted(possible, utility.values[tuple(entries)]), len(possible) - 1)
    return tuple(varying), np.asarray(choices), possible


class Payoffs(NamedTuple):
    """A term for each utility in the order of their times, the `unit` of their values, and the atoms of the `sweep`."""

    terms: list[Term]
    unit: Fraction
    sweep: list[str]


def payoffs(question: Question) -> Payoffs:
    """Every decision must have its box, or its state."""
    engine, evidence, budget = question
    utilities = {utility_box(name): utility for name, utility in engine.network.utilities.items()}
    gathered = Question(engine.with_boxes(engine.utility_boxes()), evidence, budget)
    planned = gathered.plan(Wanted(counts=list(utilities), boxes=list(utilities)))
    posteriors = planned.answer().counts
    [job] = planned.jobs  # only marginals are ever divided among several

    sweep: list[str] = []
    terms, amounts = [], []
    for atom in _sweep(utilities, job.specialized.valuation.families(), job.plans.order()):
        if atom not in utilities:
            sweep.append(atom)
            continue
        atoms, choices, possible = _what_can_occur(utilities[atom], posteriors[atom])
        terms.append(Term(atoms, choices, (), len(sweep)))
        amounts.append([as_written(number) for number in possible.tolist()])

    denominator = math.lcm(*{amount.denominator for listed in amounts for amount in listed})
    for index, listed in enumerate(amounts):
        terms[index] = terms[index]._replace(values=[int(amount * denominator) for amount in listed])
    return Payoffs(terms, Fraction(1, denominator), sweep)
