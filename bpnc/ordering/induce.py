"""The tree of joints that an order induces over some scopes."""

from __future__ import annotations

from collections.abc import Collection, Hashable, Iterable, Mapping, Sequence
from typing import Generic, NamedTuple, TypeVar

A = TypeVar("A", bound=Hashable)


class Joint(NamedTuple, Generic[A]):
    """One wiring to be: the subnets that it goes under, and the atoms that stay open below it."""

    inputs: list[int]
    output: list[A]


def induce(
    scopes: Sequence[Iterable[A]], order: Iterable[A], kept: Collection[A], stages: Mapping[A, int] | None = None
) -> list[Joint[A]]:
    """The wirings that `order` puts under subnets with these `scopes`, numbered on from the subnets.

    An atom closes as soon as no other pending subnet mentions it, unless it is `kept`. An atom of a later one
    of the `stages` than the first, 0, waits for a step of its own stage, so that sums and maxima keep their order.
    """
    opened = list(scopes)
    mentions: dict[A, set[int]] = {atom: set() for atom in kept}
    for number, scope in enumerate(opened):
        for atom in scope:
            mentions.setdefault(atom, set()).add(number)
    joints: list[Joint[A]] = []
    for pivot in order:
        if pivot in kept or not mentions.get(pivot):
            continue
        inputs = sorted(mentions[pivot])
        atoms = {}
        for number in inputs:
            for atom in opened[number]:
                atoms[atom] = mentions[atom]
                atoms[atom].discard(number)
        waiting = [atom for atom in atoms if stages.get(atom, 0) > stages.get(pivot, 0)] if stages else ()
        output = [atom for atom, others in atoms.items() if others or atom in kept or atom in waiting]
        for atom in output:
            atoms[atom].add(len(opened))
        opened.append(output)
        joints.append(Joint(inputs, output))
    for start in kept:
        if start not in mentions:
            continue
        group: set[int] = set()
        shared = [start]
        for atom in shared:
            for number in sorted(mentions.pop(atom, set()) - group):
                group.add(number)
                shared += opened[number]
        if len(group) != 1 or min(group) < len(scopes):
            joints.append(Joint(sorted(group), list(dict.fromkeys(shared))))
    return joints
