"""The factors of a Markov network, and the boxes that they lower to.

Each variable has a box that gives its states alike. Each factor is a box whose own atom has one value, with its
entries scaled by a power of two to at most 1. `log_scale` is what that leaves out.
"""

from __future__ import annotations

import math
from collections.abc import Collection

import numpy as np

from bpnc.network import Floats, Internal, Network, Potential, Table

_WIDEST_BITS = 900


def narrowed(parents: tuple[str, ...], values: Floats) -> list[Potential]:
    """Factors whose product is `values`, each with entries close enough to be scaled without underflow."""
    top = float(values.max())
    bits = math.log2(top) - math.log2(np.min(values, where=values > 0, initial=top)) if top else 0
    count = max(1, math.ceil(bits / _WIDEST_BITS))
    values = values if count == 1 else values ** (1 / count)
    values.flags.writeable = False
    return [Potential(parents, values)] * count


def _exponent(factor: Potential) -> int:
    mantissa, exponent = math.frexp(factor.values.max())
    return exponent - (mantissa == 0.5)


def atoms_of(network: Network) -> dict[str, Potential]:
    return {Internal("factor", f"#{number}"): factor for number, factor in enumerate(network.factors, 1)}


def box_of(factor: Potential) -> Table:
    return Table(factor.parents, np.ldexp(factor.values[..., None], -_exponent(factor)))


def log_scale(network: Network, boxes: Collection[str]) -> float:
    """The logarithm of the number that the net with these `boxes` is to be multiplied by."""
    if not network.factors:
        return 0.0
    bits = sum(_exponent(factor) for atom, factor in atoms_of(network).items() if atom in boxes)
    return math.fsum([bits * math.log(2), *(math.log(len(states)) for states in network.states.values())])
