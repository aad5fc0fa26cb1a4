"""The uses of components, as cuts.

A component with outputs X, Y and inputs A, B is an open net that concludes its type, (A- ⅋ B-) ⅋ (X+ ⊗ Y+). A use
cuts that against its negation, which the surroundings build from axioms. Eliminating the cut links the two. The net
is correct exactly when the uses, each taken as a single box, have no cycle.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import reduce

from bpnc.net.formula import positive
from bpnc.net.graph import Builder
from bpnc.network import Families, Use, owner_of

_OUTSIDE = -1  # in place of the position of a use


def _outputs(families: Families, uses: Sequence[Use], home: Mapping[str, int]) -> list[dict[str, None]]:
    """The atoms that leave each use: its outputs, and inner variables such as `left.Broken` that are read outside it.

    An edge that left a use beside its type could close a switching cycle with one that leaves through it.
    """
    outputs = [dict.fromkeys(atom for atom in use.outputs if atom in families) for use in uses]
    if not uses:
        return outputs
    ports = [{*use.outputs, *use.inputs} for use in uses]
    readers = [(home.get(owner_of(atom), _OUTSIDE), parents) for atom, parents in families.items()]
    readers += [(use.within, use.inputs) for use in uses]
    for reader, atoms in readers:
        for atom in atoms:
            if atom not in families or (reader != _OUTSIDE and atom in ports[reader]):
                continue
            around = home.get(atom, _OUTSIDE)
            while around not in (reader, _OUTSIDE):
                outputs[around][atom] = None
                around = uses[around].within
    return outputs


class Linker:
    """Adds the boxes and the uses to a net.

    It leaves the positive edge of each atom in `made`, and its negative edges in `wanted`.
    """

    def __init__(self, builder: Builder, families: Families, uses: Sequence[Use]) -> None:
        self.made: dict[str, int] = {}
        self.wanted: dict[str, list[int]] = {}
        self._builder = builder
        home = {atom: index for index, use in enumerate(uses) for atom in use.members}
        self._outputs = _outputs(families, uses, home)
        self._ports: list[dict[str, list[int]]] = [
            {atom: [] for atom in (*use.inputs, *outputs)} for use, outputs in zip(uses, self._outputs)
        ]
        for atom, parents in families.items():
            self.made[atom], *edges = builder.box(atom, parents)
            for parent, edge in zip(parents, edges):
                self._want(home.get(owner_of(atom), _OUTSIDE), parent, edge)
        for index in reversed(range(len(uses))):
            self._link(index, uses[index])

    def _want(self, use: int, atom: str, edge: int) -> None:
        """Inside a use, the value of a port comes through the use's type."""
        if use != _OUTSIDE and atom in self._ports[use]:
            self._ports[use][atom].append(edge)
        else:
            self.wanted.setdefault(atom, []).append(edge)

    def _link(self, index: int, use: Use) -> None:
        builder, ports = self._builder, self._ports[index]
        taken, supplied, given, received = [], [], [], []
        for atom in dict.fromkeys(use.inputs):
            taken.append(builder.gather(atom, ports[atom]))
            plus, minus = builder.ax(positive(atom))
            supplied.append(plus)
            self._want(use.within, atom, minus)
        for atom in self._outputs[index]:
            plus, minus = builder.ax(positive(atom))
            builder.cut(self.made[atom], builder.contract(*ports[atom], minus))
            given.append(plus)
            self.made[atom], minus = builder.ax(positive(atom))
            received.append(minus)
        if given:
            taken.append(reduce(builder.tensor, given))
            supplied.append(reduce(builder.par, received))
        if taken:
            builder.cut(reduce(builder.par, taken), reduce(builder.tensor, supplied))
