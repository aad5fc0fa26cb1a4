"""Reduction: the six rules, applied until none applies.

On a correct net they terminate, and every order of steps gives one normal form, up to the order of a
contraction's premises.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import NamedTuple

from bpnc.net.formula import Formula
from bpnc.net.graph import Net, Node, compact

_CUTS = {
    ("tensor", "par"): "tensor/par",
    ("par", "tensor"): "tensor/par",
    ("one", "bot"): "one/bot",
    ("bot", "one"): "one/bot",
}


class Reduction(NamedTuple):
    """One step: its rule (`ax`, `tensor/par`, `one/bot`, `c.ass`, `c.w` or `c.id`) and the formula at the redex."""

    rule: str
    formula: Formula


class Redex(NamedTuple):
    """A place where a step can be taken: its rule, and the number and the formula of the edge that it is found from."""

    rule: str
    edge: int
    formula: Formula


class _Link:
    """A node under rewriting. `premises` maps each edge to its position, so one is replaced in constant time."""

    __slots__ = ("conclusions", "kind", "premises")

    def __init__(self, kind: str, premises: tuple[int, ...], conclusions: tuple[int, ...]) -> None:
        self.kind = kind
        self.premises = {edge: position for position, edge in enumerate(premises)}
        self.conclusions = conclusions

    def ordered(self) -> tuple[int, ...]:
        return tuple(sorted(self.premises, key=self.premises.__getitem__))


class Rewriter:
    """A net that is reduced one step at a time. `choose(n)` picks which of n waiting edges is tried next."""

    def __init__(self, net: Net, choose: Callable[[int], int] | None = None) -> None:
        self._edges = net.edges
        self._choose = choose
        self._bottom = _Link("conclusions", net.conclusions, ())
        links = [_Link(*node[:3]) for node in net.nodes]
        self._links = dict.fromkeys(links)
        self._source = [links[index] for index in net.sources()]
        self._target = [links[index] if index >= 0 else self._bottom for index in net.targets()]
        # Every redex is found from one edge, and an edge waits again whenever one of its ends changes.
        self._waiting = list(reversed(range(len(net.edges))))

    def steps(self) -> Iterator[Reduction]:
        """Reduce to normal form, and stop after each step."""
        waiting = self._waiting
        while waiting:
            if self._choose:
                index = self._choose(len(waiting))
                waiting[index], waiting[-1] = waiting[-1], waiting[index]
            edge = waiting.pop()
            if self._source[edge] in self._links and (rule := self.reduce(edge)):
                yield Reduction(rule, self._edges[edge])

    def redexes(self) -> list[Redex]:
        """Before any step, each that could be the first. Two ways to reduce one cut of two axioms count as two."""
        found = ((self._rule(edge), edge) for edge in range(len(self._edges)))
        once = ((rule, edge) for rule, edge in found if rule and self._source[edge].kind not in ("par", "bot"))
        return [Redex(rule, edge, self._edges[edge]) for rule, edge in once]

    def net(self) -> Net:
        """The net as it now stands."""
        nodes = [Node(link.kind, link.ordered(), link.conclusions) for link in self._links]
        return compact(self._edges, nodes, self._bottom.ordered())

    def _remove(self, *links: _Link) -> None:
        for link in links:
            del self._links[link]

    def _replace(self, old: int, new: int) -> None:
        """Plug `new` in where `old` was a premise."""
        target = self._target[new] = self._target[old]
        target.premises[new] = target.premises.pop(old)
        self._waiting.append(new)

    def _rule(self, edge: int) -> str | None:
        source, target = self._source[edge], self._target[edge]
        if edge not in source.conclusions:
            return None
        if source.kind == "contract" and len(source.premises) == 1:
            return "c.id"
        if target.kind == "cut":
            other = self._source[sum(target.premises) - edge]
            return "ax" if source.kind == "ax" and other is not source else _CUTS.get((source.kind, other.kind))
        if target.kind == "contract" and source.kind == "contract":
            return "c.ass"
        return "c.w" if target.kind == "contract" and source.kind == "weaken" and len(target.premises) > 1 else None

    def reduce(self, edge: int) -> str | None:
        """Take the step that is found from an edge, if there is one, and give its rule."""
        rule, source, target = self._rule(edge), self._source[edge], self._target[edge]
        if rule == "c.id":
            self._replace(edge, *source.premises)
            self._remove(source)
        elif rule == "c.ass":
            self._merge(edge, source, target)
        elif rule == "c.w":
            del target.premises[edge]
            self._remove(source)
            self._waiting += target.conclusions
        elif rule == "ax":
            self._replace(sum(source.conclusions) - edge, sum(target.premises) - edge)
            self._remove(source, target)
        elif rule:
            other = self._source[sum(target.premises) - edge]
            self._remove(source, other, target)
            for pair in zip(source.ordered(), other.ordered()):
                smaller = self._target[pair[0]] = self._target[pair[1]] = _Link("cut", pair, ())
                self._links[smaller] = None
                self._waiting += pair
        return rule

    def _merge(self, edge: int, inner: _Link, outer: _Link) -> None:
        del outer.premises[edge]
        # The larger contraction takes in the smaller, so a long nest of them is not quadratic.
        kept, gone = (inner, outer) if len(inner.premises) > len(outer.premises) else (outer, inner)
        kept.conclusions = outer.conclusions
        self._source[kept.conclusions[0]] = kept
        self._waiting += kept.conclusions
        if len(kept.premises) == 1:
            self._waiting += kept.premises
        for premise, position in gone.premises.items():
            kept.premises[premise] = position
            self._target[premise] = kept
            self._waiting.append(premise)
        self._remove(gone)


def normalize(net: Net, trace: list[Reduction] | None = None) -> Net:
    """The normal form of a correct net. Each step is appended to `trace`."""
    rewriter = Rewriter(net)
    for step in rewriter.steps():
        if trace is not None:
            trace.append(step)
    return rewriter.net()
