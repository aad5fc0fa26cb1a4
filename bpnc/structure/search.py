"""The search for the graph with the best BIC: a hill climb, and then a search over orders."""

from __future__ import annotations

import math
from collections.abc import Sequence
from random import Random

import numpy as np

from bpnc.base import progress
from bpnc.network import Ints
from bpnc.structure.climb import climb
from bpnc.structure.counts import Counts
from bpnc.structure.families import Candidates
from bpnc.structure.filling import Filling
from bpnc.structure.graphs import Graph
from bpnc.structure.knowledge import Knowledge
from bpnc.structure.orders import Order, best_of_all_orders
from bpnc.structure.width import narrowed

_SHAKES_PER_VARIABLE = 10
# Where every column tells of every other, one shake upsets them all. So the search is also cut short by its work.
_SEARCHES_PER_PAIR = 60
_MOST_SEARCHES = 10**6
_SETS_COUNTED_OUTRIGHT = 2**10  # which is all sets of ten variables
_ROWS_FOR_THAT = 50_000  # with more rows there are as many fewer sets, but never fewer than those of five variables
_FEWEST_SETS = 2**5
_MOST_SETS = 2**16
_ROUNDS_OF_FILLING = 5


def families_of(counts: Counts, knowledge: Knowledge) -> list[Candidates]:
    return [Candidates(child, counts, knowledge) for child in range(len(counts.sizes))]


def filled_counts(codes: Ints, sizes: Sequence[int], knowledge: Knowledge, seed: int) -> Counts:
    """The counts of some rows. Their missing cells are guessed in rounds, each under the graph that the last gives."""
    if codes.min() >= 0:
        return Counts(codes, sizes)
    meter = progress.begin("guessing the missing cells", _ROUNDS_OF_FILLING)
    filling, graph = Filling(codes, sizes, np.random.default_rng(seed)), knowledge.required
    for _ in range(_ROUNDS_OF_FILLING):
        graph = climb(families_of(Counts(filling.codes, sizes), knowledge), graph)
        filling.improve(graph)
        meter.done += 1
    return Counts(filling.codes, sizes)


def _without_copies_as_parents(counts: Counts, knowledge: Knowledge) -> Knowledge:
    """Of columns that are the same but for the names of their states, the first serves as a parent for all.

    That costs no score, and the arcs are not split among them by chance.
    """
    if not knowledge.is_impartial():
        return knowledge
    firsts: dict[bytes, int] = {}
    copies = 0
    for variable, (column, size) in enumerate(zip(counts.codes, counts.sizes)):
        first_rows = np.array([(column == state).argmax() for state in range(size)])
        in_order_of_coming = first_rows.argsort().argsort().astype(column.dtype)[column]
        first = firsts.setdefault(in_order_of_coming.tobytes(), variable)
        if first != variable and counts.sizes[first] == size:
            copies |= 1 << variable
    return knowledge._replace(allowed=[parents & ~copies for parents in knowledge.allowed])


def _parents_tried_outright(counts: Counts, effort: float) -> int:
    """The number of parents up to which every set can be afforded."""
    variables = len(counts.sizes)
    affordable = effort * _SETS_COUNTED_OUTRIGHT * min(1, _ROWS_FOR_THAT / counts.rows)
    affordable = min(max(affordable, _FEWEST_SETS), _MOST_SETS)
    parents, sets = 0, 1
    while parents < variables - 1 and (sets := sets + math.comb(variables, parents + 1)) <= affordable:
        parents += 1
    return parents


def _best_found(families: Sequence[Candidates], graph: Graph, effort: float, seed: int) -> Graph:
    order = Order(families, graph, Random(seed))
    shakes = round(effort * _SHAKES_PER_VARIABLE * len(families))
    most_searches = effort * min(_SEARCHES_PER_PAIR * len(families) ** 2, _MOST_SEARCHES)
    meter = progress.begin("searching for arcs", 1)
    for shake in range(1, shakes + 1):
        order.shake()
        meter.done = max(shake / shakes, sum(candidates.searches for candidates in families) / most_searches)
        if meter.done >= 1:
            break
    return order.graph()


def search(counts: Counts, knowledge: Knowledge, effort: float, seed: int) -> Graph:
    """With few variables this is the best graph of all, unless its width has to be cut."""
    progress.begin("searching for arcs")
    families = families_of(counts, _without_copies_as_parents(counts, knowledge))
    outright = _parents_tried_outright(counts, effort)
    if outright == len(families) - 1:
        for candidates in families:
            candidates.add_every_set()
        graph = best_of_all_orders(families)
    else:
        for candidates in families:
            candidates.add_best_sets(outright)
        graph = _best_found(families, climb(families, knowledge.required), effort, seed)
    return narrowed(families, graph, counts.sizes, knowledge)
