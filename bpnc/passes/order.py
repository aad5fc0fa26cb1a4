"""The search for an order, set up for the atoms of a net."""

from __future__ import annotations

from collections.abc import Iterable, Mapping

from bpnc.net.graph import Net
from bpnc.ordering.search import OrderSearch


def search_for(
    net: Net, sizes: Mapping[str, int], prefix: Iterable[str] = (), stages: Mapping[str, int] | None = None
) -> OrderSearch[str]:
    """A search for an order on the atoms of an atomic Bayesian net. An atom with no size counts as binary."""
    families = net.families()
    kept = [formula.atom for formula in net.sequent()]
    known = {atom: sizes.get(atom, 2) for atom in (*families, *kept)}
    scopes = ((*parents, atom) for atom, parents in families.items())
    return OrderSearch(scopes, known, prefix=(atom for atom in prefix if atom in known), kept=kept, stages=stages)
