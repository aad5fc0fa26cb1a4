"""The hill climb: add, drop or turn the arc that gains most, until none gains anything."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from bpnc.network import Floats
from bpnc.structure.families import LEAST_GAIN, Candidates
from bpnc.structure.graphs import Graph, ancestors_in, arcs_of, members


def _gains(families: Candidates, parents: int) -> Floats:
    """For each variable, what the child gains if that becomes a parent, or ceases to be one."""
    loss = families.loss(parents)
    gains = loss - families.losses_with_one_more(parents)
    for parent in members(parents & ~families.required):
        gains[parent] = loss - families.loss(parents ^ 1 << parent)
    return gains


def _better_graphs(graph: Graph, gains: Floats) -> Iterator[Graph]:
    """Those with no cycle that are one move away, the best first. `gains` has a row for each child."""
    ancestors = ancestors_in(graph)
    of_turning = np.full(gains.shape, -np.inf)
    for parent, child in arcs_of(graph):
        of_turning[child, parent] = gains[child, parent] + gains[parent, child]
    every_gain = np.stack([gains, of_turning])
    gainful = np.flatnonzero(every_gain > LEAST_GAIN)
    # Moves that differ only by rounding keep their order, so that every machine makes the same choice.
    for move in gainful[np.argsort(-every_gain.ravel()[gainful].round(6), kind="stable")].tolist():
        turns, arc = divmod(move, gains.size)
        child, parent = divmod(arc, len(graph))
        if turns:
            makes_a_cycle = any(ancestors[other] >> parent & 1 for other in members(graph[child]))
        else:
            makes_a_cycle = bool(ancestors[parent] >> child & 1)
        if not makes_a_cycle:
            changed = list(graph)
            changed[child] ^= 1 << parent
            changed[parent] |= turns << child
            yield changed


def climb(families: Sequence[Candidates], graph: Graph, admits: Callable[[Graph], bool] | None = None) -> Graph:
    """With `admits`, it goes only to the graphs that this accepts."""
    gains = np.array([_gains(candidates, parents) for candidates, parents in zip(families, graph)])
    while (better := next(filter(admits, _better_graphs(graph, gains)), None)) is not None:
        for child, parents in enumerate(better):
            if parents != graph[child]:
                gains[child] = _gains(families[child], parents)
        graph = better
    return graph
