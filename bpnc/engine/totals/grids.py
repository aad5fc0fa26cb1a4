"""Finding the terms whose totals fill an even grid, as whole euros do. Very many such totals can be added up."""

from __future__ import annotations

import math
from collections.abc import Sequence
from fractions import Fraction
from itertools import pairwise

import numpy as np

from bpnc.engine.totals.payoffs import Term

_LEAST_SHARE = 1 / 16  # where the totals take less of their grid, most work on it is wasted
_HUGE = 1000  # an amount is huge if it is so many times the next smaller one


def grid_of(terms: Sequence[Term]) -> range:
    """Evenly spaced numbers, from the least total to the greatest, among which all totals are."""
    step = math.gcd(*(value - term.values[0] for term in terms for value in term.values)) or 1
    return range(sum(term.values[0] for term in terms), sum(term.values[-1] for term in terms) + 1, step)


def _places_taken(terms: Sequence[Term], grid: range) -> int:
    """How many numbers of their grid are a sum of one value of each term."""
    taken = 1  # a bit for each place
    for term in terms:
        before, taken = taken, 0
        for value in term.values:
            taken |= before << (value - term.values[0]) // grid.step
    return taken.bit_count()


def _with_values(term: Term, values: Sequence[int]) -> Term:
    """A term with another value in place of each of its own."""
    distinct, positions = np.unique(np.array(values, dtype=object), return_inverse=True)
    return term._replace(choices=positions[term.choices], values=distinct.tolist())


def coarse_and_fine(term: Term) -> list[Term]:
    """A term with a huge penalty among small amounts would fill no grid. It becomes two, one for each."""
    sizes = sorted({abs(value) for value in term.values if value})
    huge = next((larger for smaller, larger in pairwise(sizes) if larger >= _HUGE * smaller), None)
    if huge is None:
        return [term]
    coarse = [value if abs(value) >= huge else 0 for value in term.values]
    fine = [0 if abs(value) >= huge else value for value in term.values]
    return [_with_values(term, coarse), _with_values(term, fine)]


def on_one_grid(terms: Sequence[Term], unit: Fraction, most_places: int, link_cells: int) -> set[int]:
    """The positions of as many terms as fill a grid. There are none if one chain of such links holds their totals."""

    def intricacy(position: int) -> int:
        """It is large for a huge range, and for one with many decimals."""
        width = (terms[position].values[-1] - terms[position].values[0]) * unit
        return width.numerator * width.denominator

    positions = sorted(range(len(terms)), key=intricacy)
    while len(positions) > 1:
        chosen = [terms[position] for position in positions]
        grid = grid_of(chosen)
        if grid.stop - grid.start <= most_places * grid.step:  # `len` would overflow
            totals = _places_taken(chosen, grid)
            if totals**2 * max(len(term.values) for term in chosen) <= link_cells:
                break
            if totals >= _LEAST_SHARE * len(grid):
                return set(positions)
        positions.pop()
    return set()
