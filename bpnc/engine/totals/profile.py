"""Each total that the utilities can have, and its probability. It is read off the joint table of a few atoms."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from bpnc.engine.question import Question
from bpnc.engine.totals.adding import Adder, by_remainders, by_totals
from bpnc.engine.totals.grids import coarse_and_fine, grid_of, on_one_grid
from bpnc.engine.totals.payoffs import Term, payoffs
from bpnc.errors import LimitError
from bpnc.network import Floats, Table

_ROUNDING = 2  # units in the last place. Totals so near each other come from a utility that was itself rounded.


class Sizes(NamedTuple):
    """Where the method changes. Tests pass smaller ones, to send a small model down the roads of large ones."""

    small_joint: int = 2**12
    """Where the utilities' parents have no more combinations, their joint table is the quickest way."""
    link: int = 2**18
    """The most cells in a box of a chain of totals."""
    naming: int = 2**23
    """The most cells in the box that gives a utility's value. A utility with more stays out of the chains."""
    totals: int = 2_000_000
    """The most totals, counted before those of separate chains are merged."""


_USUAL = Sizes()


class Profile(NamedTuple):
    """The possible totals in rising order, and the probability of each."""

    utilities: Floats
    probabilities: Floats


def _axes(terms: Sequence[Term]) -> dict[str, int]:
    """The atoms of some terms, with their sizes."""
    return {atom: size for term in terms for atom, size in zip(term.atoms, term.choices.shape)}


def _cells(terms: Sequence[Term]) -> int:
    return math.prod(_axes(terms).values())


def _chained(adder: Adder, terms: Sequence[Term], unit: Fraction, sizes: Sizes) -> list[Term] | None:
    """The ends of the chains that add some terms up, or None if they have too many totals."""
    terms = [part for term in terms for part in coarse_and_fine(term)]
    positions = on_one_grid(terms, unit, sizes.totals, sizes.link)
    on_the_grid = [term for position, term in enumerate(terms) if position in positions]
    others = [term for position, term in enumerate(terms) if position not in positions]
    ends = by_totals(adder, others, sizes.link, sizes.totals) if others else []
    if ends is not None and on_the_grid:
        ends.append(by_remainders(adder, on_the_grid, grid_of(on_the_grid)))
    return ends


def _over_few_atoms(adder: Adder, terms: list[Term], unit: Fraction, sizes: Sizes) -> list[Term]:
    """Terms with the same total, whose atoms have few enough combinations to list."""
    if _cells(terms) <= sizes.small_joint:
        return terms
    to_chain, as_they_are = [], []
    for term in terms:
        if term.atoms and term.choices.size * len(term.values) <= sizes.naming:
            to_chain.append(term)
        else:
            as_they_are.append(term)
    chained = _chained(adder, to_chain, unit, sizes) if to_chain else None
    if chained is not None:
        terms = min(terms, chained + as_they_are, key=_cells)
    if _cells(terms) > sizes.totals:
        raise LimitError(
            f"the utilities have too many combinations of values for a profile: over {sizes.totals:,}\n"
            "  help: round them to a coarser unit, as with 100 * floor(Cost / 100), or use fewer bins"
        )
    return terms


def _merged(totals: Sequence[int], probabilities: Floats, unit: Fraction) -> Profile:
    """Totals as floats, each of which is rounded once. Those that floats cannot tell apart become one."""
    utilities = np.array([total * unit.numerator / unit.denominator for total in totals])
    utilities, positions = np.unique(utilities, return_inverse=True)
    probabilities = np.asarray(np.bincount(positions, probabilities), dtype=float)
    reach = utilities + _ROUNDING * np.spacing(np.abs(utilities))
    is_first = np.append(True, utilities[1:] > reach[:-1])
    # In a long run of close totals, only those within reach of the first become one with it.
    for index in np.flatnonzero(~is_first).tolist():
        if utilities[index] > reach[index - 1]:
            is_first[index] = True
        else:
            reach[index] = reach[index - 1]
    firsts = np.flatnonzero(is_first)
    return Profile(utilities[firsts], np.minimum(np.add.reduceat(probabilities, firsts), 1))


def profile_of(question: Question, policies: Mapping[str, Table], sizes: Sizes = _USUAL) -> Profile:
    """The `policies` are the boxes of the decisions that are still open."""
    engine, evidence, budget = question
    decided = Question(engine.with_boxes(policies), engine.settled(evidence), budget)
    terms, unit, sweep = payoffs(decided)
    adder = Adder(decided, sweep)
    terms = _over_few_atoms(adder, terms, unit, sizes)

    axes = _axes(terms)
    joint = adder.joint(list(axes))
    cases = np.flatnonzero(joint)
    states = dict(zip(axes, np.unravel_index(cases, list(axes.values())))) if axes else {}
    totals = np.zeros(len(cases), dtype=object)
    for term in terms:
        totals += term.value_at(states)
    return _merged(totals.tolist(), joint[cases], unit)
