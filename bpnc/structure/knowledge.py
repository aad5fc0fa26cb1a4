"""What is known of the arcs before the data is seen."""

from __future__ import annotations

from typing import NamedTuple

from bpnc.structure.graphs import Graph


class Knowledge(NamedTuple):
    """For each variable the parents that it must have, and those that it may have, which include them."""

    required: Graph
    allowed: Graph
    most_parents: int
    most_width: int | None = None
    most_cells: float | None = None
    """In all the groups of variables that a question has to handle together."""

    def is_impartial(self) -> bool:
        """Whether it tells no variable from another."""
        return not any(self.required) and all(parents.bit_count() == len(self.allowed) - 1 for parents in self.allowed)
