"""The same network under other names."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from bpnc.network import Network, Use


def renamed(network: Network, new: Callable[[str], str]) -> Network:
    """The network with each variable and utility under its `new` name."""

    def every(names: Sequence[str]) -> tuple[str, ...]:
        return tuple(map(new, names))

    return network._replace(
        states={new(name): states for name, states in network.states.items()},
        definitions={new(name): part.renamed(every(part.parents)) for name, part in network.definitions.items()},
        utilities={new(name): part.renamed(every(part.parents)) for name, part in network.utilities.items()},
        scales={new(name): scale for name, scale in network.scales.items()},
        notes={new(name): note for name, note in network.notes.items()},
        experience={new(name): cases for name, cases in network.experience.items()},
        strengths={(new(parent), new(child)): share for (parent, child), share in network.arc_strengths().items()},
        ties=tuple(map(every, network.ties)),
        uses=tuple(Use(u.name, every(u.outputs), every(u.inputs), every(u.members), u.within) for u in network.uses),
    )
