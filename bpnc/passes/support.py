"""Dropping the values of an atom that the zeros in the tables rule out."""

from __future__ import annotations

from collections import deque

import numpy as np

from bpnc.base.dag import children_of, sort_or_cycle
from bpnc.network import Ints, Valuation
from bpnc.passes.lower import canonical
from bpnc.passes.specialize import Specialized, restrict


def _possible_values(valuation: Valuation) -> dict[str, Ints] | None:
    """For each atom that loses a value, those that every table still allows. None if some atom has none."""
    families = valuation.families()
    masks = {atom: mask for atom, table in valuation.tables.items() if not (mask := table.values > 0).all()}
    children = children_of(families)
    possible: dict[str, Ints] = {}
    queue = deque(atom for atom in sort_or_cycle(families)[0] if atom in masks)
    queued = set(queue)
    while queue:
        box = queue.popleft()
        queued.remove(box)
        mask, scope = masks[box], (*families[box], box)
        for axis, atom in enumerate(scope):
            if atom in possible:
                mask = mask.take(possible[atom], axis)
        for atom in scope:
            alive = mask.reshape(len(mask), -1).any(axis=1)
            mask = np.asarray(mask.any(axis=0))
            if alive.all():
                continue
            if not alive.any():
                return None
            possible[atom] = possible[atom][alive] if atom in possible else np.flatnonzero(alive)
            for other in (atom, *children[atom]):
                if other != box and other in masks and other not in queued:
                    queue.append(other)
                    queued.add(other)
    return possible


def drop_impossible_values(specialized: Specialized) -> Specialized | None:
    """The same interpretation, on fewer values. None if the zeros alone make the evidence impossible."""
    possible = _possible_values(specialized.valuation)
    if not possible:
        return None if possible is None else specialized
    valuation = restrict(specialized.valuation, {atom: values.tolist() for atom, values in possible.items()})
    net = canonical(valuation.families(), specialized.net.interface("+"))
    return Specialized(net, valuation, specialized.log_scale)
