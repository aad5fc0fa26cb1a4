"""The same definitions over other variables, as when a component is used. Two parents may become one."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TypeVar

import numpy as np

from bpnc.drafts.chains import strongest
from bpnc.network import Definition, Floats, Network, NoisyMax, Rule, Table, Use, Utility

D = TypeVar("D", bound=Definition | Utility)


def _diagonal(values: Floats, places: Sequence[int]) -> Floats:
    grids = np.indices([values.shape[places.index(place)] for place in range(max(places) + 1)], sparse=True)
    return values[tuple(grids[place] for place in places)]


def with_parents(definition: D, names: Sequence[str]) -> D:
    """The definition with `names` in place of its parents."""
    position = {name: index for index, name in enumerate(dict.fromkeys(names))}
    changes: dict[str, object] = {"parents": tuple(position)}
    places = [position[name] for name in names]
    if len(position) == len(names):
        pass
    elif isinstance(definition, (Table, Utility)):
        changes["values"] = _diagonal(definition.values, places)
    elif isinstance(definition, NoisyMax):
        causes: dict[int, Floats] = {}
        for place, cause in zip(places, definition.causes):
            causes[place] = strongest(causes[place], cause, definition.ranking) if place in causes else cause
        changes["causes"] = tuple(causes.values())
    elif isinstance(definition, Rule):
        changes["reads"] = tuple(places[read] for read in definition.reads)
        changes["terms"] = tuple(
            (kind, (places[operands[0]],) if kind == "variable" else operands, text)
            for kind, operands, text in definition.terms
        )
    return definition._replace(**changes)  # type: ignore[arg-type, return-value]


def renamed(network: Network, new: Callable[[str], str]) -> Network:
    """The network with each variable and utility under its `new` name."""

    def every(names: Sequence[str]) -> tuple[str, ...]:
        return tuple(map(new, names))

    return network._replace(
        states={new(name): states for name, states in network.states.items()},
        definitions={new(name): with_parents(own, every(own.parents)) for name, own in network.definitions.items()},
        utilities={new(name): with_parents(own, every(own.parents)) for name, own in network.utilities.items()},
        scales={new(name): scale for name, scale in network.scales.items()},
        notes={new(name): note for name, note in network.notes.items()},
        ties=tuple(map(every, network.ties)),
        uses=tuple(Use(u.name, every(u.outputs), every(u.inputs), every(u.members), u.within) for u in network.uses),
    )
