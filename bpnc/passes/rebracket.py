"""Rebracketing a specialized net: the chains of its gates and formulas become trees that suit an order.

The result is a normal Bayesian net with the same interpretation. Every other box is as it was, so its adjoint is too.
A variable that only these gates read, and of which nothing is asked or known, is gone.
"""

from __future__ import annotations

from collections.abc import Collection, Mapping

from bpnc.base.dag import sort_or_cycle
from bpnc.gates.brackets import bracketed, search_over
from bpnc.gates.circuit import circuit_of, with_circuit
from bpnc.gates.expand import expand
from bpnc.gates.logic import forms_of
from bpnc.gates.pieces import Input, Pieces, over
from bpnc.network import Network, Valuation, one_hot
from bpnc.passes.lower import canonical
from bpnc.passes.specialize import Specialized, kept_states

_SHARE_OF_THE_SEARCH = 0.15  # the net gets a search of its own, which gains more for its time


def _taken_apart(
    valuation: Valuation, network: Network, chains: Mapping[str, Collection[str]], wanted: Collection[str]
) -> Pieces:
    pieces = Pieces(valuation.sizes())
    pieces.tables = dict(valuation.tables)
    sources: dict[str, Input] = {}
    needed = dict.fromkeys(valuation.tables)

    def read(variable: str) -> Input:
        kept = tuple(kept_states(valuation.states[variable], network.states[variable]))
        if len(kept) == 1:
            return Input(None, kept)
        return sources.get(variable, Input(variable, kept))

    order, _ = sort_or_cycle({name: network.definitions[name].parents for name in chains})
    for name in order:
        if (source := expand(pieces, network, name, read)) is None:
            continue
        sources[name] = source
        every_state = network.states[name]
        kept = kept_states(valuation.states[name], every_state)
        pieces.tables[name] = over(source.atom, one_hot(source.elements, len(every_state))[:, kept])
        for atom in chains[name]:
            needed.pop(atom, None)
        if name in wanted or len(kept) < len(every_state):
            needed[name] = None
    pieces.keep_only_above(needed)
    pieces.merge_folds()
    return pieces


def rebracket(
    specialized: Specialized,
    network: Network,
    chains: Mapping[str, Collection[str]],
    wanted: Collection[str],
    effort: float,
) -> Specialized:
    """`chains` has the boxes of each variable that may be rebracketed. The `wanted` ones stay in the net."""
    valuation, shown = specialized.valuation, specialized.net.interface("+")
    pieces = _taken_apart(valuation, network, chains, {*wanted, *shown})
    forms = [with_circuit(pieces, circuit) for circuit in forms_of(circuit_of(pieces))]
    search, form = min(((search_over(form), form) for form in forms), key=lambda pair: pair[0].cost)
    boxes = bracketed(form, search.improve(_SHARE_OF_THE_SEARCH * effort).order())
    states = {atom: valuation.states.get(atom) or tuple(map(str, range(boxes.sizes[atom]))) for atom in boxes.tables}
    valuation = Valuation(states, boxes.tables)
    return Specialized(canonical(valuation.families(), shown), valuation, specialized.log_scale)
