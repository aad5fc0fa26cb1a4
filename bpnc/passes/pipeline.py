"""The pipeline: lower, normalize, hide and show, order, factorize."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from bpnc.base import progress
from bpnc.net.certificate import follows
from bpnc.net.cutnet import cut_net
from bpnc.net.graph import Net
from bpnc.passes.factorize import factorize, reshow
from bpnc.passes.normalize import Reduction, normalize
from bpnc.passes.order import search_for
from bpnc.passes.visibility import atomic_part, hide, show


class Pass(NamedTuple):
    """A pass that has run: its name, the net that it left, and the reduction steps that it took."""

    name: str
    net: Net
    steps: Sequence[Reduction] = ()


class Run(NamedTuple):
    """The passes in order, and for a factorized net the order of its atoms."""

    passes: list[Pass]
    order: tuple[str, ...] | None = None


def conclude_exactly(net: Net, shown: Sequence[str], trace: list[Reduction] | None = None) -> Net:
    """A normal Bayesian net, hidden and shown until its positive conclusions are exactly `shown`."""
    net = atomic_part(net)
    present, wanted = set(net.interface("+")), set(shown)
    net = hide(net, *(atom for atom in net.interface("+") if atom not in wanted))
    net = normalize(show(net, *(atom for atom in shown if atom not in present)), trace)
    exits = {net.edges[edge].atom: edge for edge in net.conclusions}
    return net._replace(conclusions=tuple(exits[atom] for atom in (*shown, *net.interface("-"))))


def closing_order(net: Net, stored: Sequence[str] | None) -> list[str]:
    """The stored order of a factorized net, with each atom moved up to the wiring that closes it.

    It induces wirings no wider than the net's own, also once evidence has taken some atoms out.
    """
    rank = {atom: index for index, atom in enumerate(stored or ())}
    return cut_net(net, root_at_conclusions=False).closing_order(rank)


def run(
    net: Net,
    stage: str,
    sizes: Mapping[str, int],
    *,
    first: str,
    shown: Sequence[str] = (),
    prefix: Sequence[str] = (),
    stored_order: Sequence[str] | None = None,
    effort: float = 1,
    trivial: bool = False,
) -> Run:
    """Take a correct net, which the pass named `first` made, as far as `stage`.

    From `hidden` on it must be Bayesian. A net that is factorized already keeps its wirings, unless a
    `prefix` of another order is given.
    """
    progress.begin("compiling")
    passes = [Pass(first, net)]
    if stage == "factorized" and net.is_factorized() and not prefix and not trivial:
        prefix = closing_order(net, stored_order)
        if (again := reshow(net, shown)) is not None:
            order = stored_order or None
            if order is None or not follows(again, order, any_root=False):
                last = dict.fromkeys((*shown, *again.interface("-")))
                closed = cut_net(again).closing_order({atom: index for index, atom in enumerate(prefix)})
                order = [*(atom for atom in closed if atom not in last), *last]
            return Run([*passes, Pass("hide and show", again)], tuple(dict.fromkeys((*order, *prefix))))
    if stage == "lowered":
        return Run([Pass(first, net.without_components())])
    steps: list[Reduction] = []
    passes.append(Pass("normalize", normalize(net, steps), steps))
    if stage == "normal":
        return Run(passes)
    steps = []
    hidden = conclude_exactly(passes[-1].net, shown, steps)
    passes.append(Pass("hide and show", hidden, steps))
    if stage == "hidden":
        return Run(passes)
    found = search_for(hidden, sizes, prefix).improve(effort).order()
    progress.begin("factorizing")
    return Run([*passes, Pass("factorize", factorize(hidden, None if trivial else found))], tuple(found))
