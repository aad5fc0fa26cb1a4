"""The clique tree of an elimination order, as something to improve a region at a time."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from math import prod

from bpnc.ordering.elimination import Elimination, Graph

# A clique's cells are only multiplied, mostly inside BLAS. A separator's are stored, copied and read again.
_SEPARATOR_COST = 6


class Clique:
    __slots__ = ("atoms", "cells", "links")

    def __init__(self, atoms: set[int], cells: int) -> None:
        self.atoms = atoms
        self.cells = cells
        self.links: dict[Clique, int] = {}
        """The adjacent cliques, each with the cells of the separator."""

    def link(self, other: Clique, cells: int) -> None:
        self.links[other] = other.links[self] = cells


class CliqueTree:
    """The maximal cliques of an elimination, and what it would cost to evaluate them."""

    def __init__(self, elimination: Elimination, sizes: Sequence[int]) -> None:
        self.sizes = sizes
        self.cliques: dict[Clique, None] = {}
        self._position = {vertex: index for index, vertex in enumerate(elimination.neighbours)}
        self._home: dict[int, Clique] = {}
        separators = 0
        for vertex, around in reversed(elimination.neighbours.items()):
            cells = prod(map(sizes.__getitem__, around))
            parent = self._holding(around)
            if parent is not None and len(parent.atoms) == len(around):
                parent.atoms.add(vertex)
                parent.cells *= sizes[vertex]
                self._home[vertex] = parent
                continue
            clique = self._home[vertex] = Clique({vertex, *around}, cells * sizes[vertex])
            self.cliques[clique] = None
            separators += cells
            if parent is not None:
                clique.link(parent, cells)
        self.cost = sum(clique.cells for clique in self.cliques) + _SEPARATOR_COST * separators

    def _holding(self, atoms: set[int]) -> Clique | None:
        """The clique of whichever of `atoms` went first. If they were a clique, it holds them all."""
        position = self._position
        if atoms and position.keys() >= atoms:
            return self._home[min(atoms, key=position.__getitem__)]
        gone = [atom for atom in atoms if atom in position]
        return self._home[min(gone, key=position.__getitem__)] if gone else None

    @staticmethod
    def _boundary(region: dict[Clique, None]) -> Iterator[tuple[Clique, Clique]]:
        return ((inside, other) for inside in region for other in inside.links if other not in region)

    def region_cost(self, region: dict[Clique, None]) -> int:
        twice = sum(cells for clique in region for other, cells in clique.links.items() if other in region)
        return sum(clique.cells for clique in region) + _SEPARATOR_COST * (twice // 2 + 1)

    def region_graph(self, region: dict[Clique, None], whole: Graph) -> Graph:
        """The graph that any new cliques for a connected `region` must cover."""
        atoms = set().union(*(clique.atoms for clique in region))
        graph = {atom: whole[atom] & atoms for atom in sorted(atoms)}
        for inside, outside in self._boundary(region):
            separator = inside.atoms & outside.atoms
            for atom in separator:
                graph[atom] |= separator
                graph[atom].remove(atom)
        return graph

    def replace(self, region: dict[Clique, None], other: CliqueTree) -> None:
        """Put the cliques of `other`, a tree for the region's graph, in place of the region."""
        self.cost += other.cost - self.region_cost(region)
        for inside, outside in self._boundary(region):
            cells = outside.links.pop(inside)
            if (holder := other._holding(inside.atoms & outside.atoms)) is not None:
                outside.link(holder, cells)
        for clique in region:
            del self.cliques[clique]
        self.cliques.update(other.cliques)

    def order(self) -> list[int]:
        """An elimination order with these cliques, which ends in the largest clique of each part."""
        backwards: dict[int, None] = {}
        seen: set[Clique] = set()
        for root in sorted(self.cliques, key=lambda clique: -clique.cells):
            stack = [] if root in seen else [root]
            while stack:
                clique = stack.pop()
                seen.add(clique)
                new = [atom for atom in clique.atoms if atom not in backwards]
                if len(new) > 1:  # the atom in most neighbours goes first, and one wiring then closes the most
                    above = [other.atoms for other in clique.links if other not in seen]
                    new.sort(key=lambda atom: (sum(atom in atoms for atoms in above), self.sizes[atom], -atom))
                backwards.update(dict.fromkeys(new))
                stack += [other for other in clique.links if other not in seen]
        return list(reversed(backwards))
