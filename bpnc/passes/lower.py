"""From the structure of a network to its proof-net: one box for each variable, wired to its children."""

from __future__ import annotations

from collections.abc import Sequence

from bpnc.net.formula import positive
from bpnc.net.graph import Builder, Net
from bpnc.network import Families, Internal, Use
from bpnc.passes.link import Linker


def _boxes(builder: Builder, families: Families) -> tuple[dict[str, int], dict[str, list[int]]]:
    """Add the boxes. Returns the positive edge of each atom, and its negative edges."""
    made: dict[str, int] = {}
    wanted: dict[str, list[int]] = {atom: [] for atom in families}
    for atom, parents in families.items():
        ends = builder.box(atom, parents)
        made[atom] = ends[0]
        for parent, edge in zip(parents, ends[1:]):
            wanted.setdefault(parent, []).append(edge)
    return made, wanted


def lower(families: Families, inputs: Sequence[str] = (), uses: Sequence[Use] = ()) -> Net:
    """The net in which every box is cut against a contraction of its children and of one axiom.

    Every variable is a conclusion, and then each of the `inputs`, which have no box. Each of the `uses` is linked to
    its surroundings by one cut. The normal form is that of `canonical`.
    """
    builder = Builder()
    linker = Linker(builder, families, uses)
    conclusions = []
    for atom, edge in linker.made.items():
        users = linker.wanted.get(atom, [])
        if isinstance(atom, Internal):
            builder.cut(edge, builder.gather(atom, users))
            continue
        shown, spare = builder.ax(positive(atom))
        builder.cut(edge, builder.contract(*users, spare))
        conclusions.append(shown)
    return builder.conclude(*conclusions, *[builder.gather(atom, linker.wanted.get(atom, ())) for atom in inputs])


def canonical(families: Families, shown: Sequence[str] = (), inputs: Sequence[str] = ()) -> Net:
    """The one normal Bayesian net with these boxes whose conclusions are `shown`+ and then `inputs`-.

    The `inputs` are the atoms that have no box.
    """
    builder = Builder()
    made, wanted = _boxes(builder, families)
    exits = dict.fromkeys(shown, -1)
    for atom, edge in made.items():
        users = wanted[atom]
        if atom in exits:
            if not users:
                exits[atom] = edge
                continue
            exits[atom], spare = builder.ax(positive(atom))
            users.append(spare)
        builder.cut(edge, builder.gather(atom, users))
    return builder.conclude(*exits.values(), *[builder.gather(atom, wanted.get(atom, ())) for atom in inputs])
