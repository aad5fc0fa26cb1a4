"""A `net` block to a net: edges are resolved by name, and typed from the boxes and axioms down."""

from __future__ import annotations

from bpnc.base.dag import sort_or_cycle
from bpnc.base.names import counted, quoted
from bpnc.document import Document, Name
from bpnc.drafts.draft import Draft
from bpnc.errors import Problem
from bpnc.net import formula
from bpnc.net.formula import Formula
from bpnc.net.graph import Net, Node
from bpnc.net.wellformed import typing_faults
from bpnc.syntax import ast


def _flatten(block: ast.NetBlock) -> tuple[list[ast.Link], list[int | None]]:
    """The links, each with its component. If there are wirings, they and the boxes count up from 0."""
    factorized = any(isinstance(item, ast.Wiring) for item in block.items)
    links: list[ast.Link] = []
    components: list[int | None] = []
    count = 0
    for item in block.items:
        if not isinstance(item, ast.Listing):
            group = item.links if isinstance(item, ast.Wiring) else [item]
            numbered = isinstance(item, ast.Wiring) or (factorized and item.kind == "box")
            links += group
            components += [count if numbered else None] * len(group)
            count += numbered
    return links, components


def _check_arity(draft: Draft, link: ast.Link) -> None:
    makes = {"ax": 2, "cut": 0}.get(link.kind, 1)
    if isinstance(link.argument, ast.Family):
        makes += len(link.argument.parents)
    if len(link.makes) != makes:
        message = f"this {link.kind} concludes {counted(makes, 'edge')}, but the line names {len(link.makes)}"
        hint = "name the positive edge, then one negative edge for each parent" if link.kind == "box" else ""
        draft.report(message, link.span, hint, "typing")
    if link.kind in ("cut", "tensor", "par") and len(link.uses) != 2:
        draft.report(f"a {link.kind} takes 2 edges, not {len(link.uses)}", link.span, kind="typing")


def _resolve(draft: Draft, made: list[Name], used: list[Name]) -> dict[str, int]:
    """Number the edges, and report each that is not named once and used once."""
    number: dict[str, int] = {}
    for index, name in enumerate(made):
        if number.setdefault(name.text, index) != index:
            draft.repeated(
                f"the edge {quoted(name.text)} is named twice",
                made[number[name.text]].span,
                name.span,
                "edge",
            )
    first_use: dict[str, Name] = {}
    for name in sorted(used, key=lambda name: name.span):
        if name.text not in number:
            draft.report(f"unknown edge {quoted(name.text)}", name.span, draft.suggest(name.text, [*number]), "edge")
        elif (first := first_use.setdefault(name.text, name)) is not name:
            draft.repeated(f"the edge {quoted(name.text)} is used twice", first.span, name.span, "edge")
    for text, index in number.items():
        if text not in first_use:
            hint = "use it as a premise, or list it after `conclude`"
            draft.report(f"the edge {quoted(text)} is never used", made[index].span, hint, "edge")
    return number


def _conclusions(link: ast.Link, premises: list[Formula]) -> list[Formula]:
    if isinstance(link.argument, ast.Family):
        child, parents = link.argument
        return [formula.positive(child.text), *(formula.negative(parent.text) for parent in parents)]
    if link.argument is not None:
        return [link.argument, link.argument.dual] if link.kind == "ax" else [link.argument]
    if link.kind in ("tensor", "par"):
        return [(formula.tensor if link.kind == "tensor" else formula.par)(*premises)]
    return {"one": [formula.ONE], "bot": [formula.BOT], "cut": []}.get(link.kind, premises[:1])


def with_net(document: Document, draft: Draft, block: ast.NetBlock) -> Document:
    """The document with the block's net, or with the problems that keep it from being one."""
    before = len(draft.problems)
    links, components = _flatten(block)
    listings = [item for item in block.items if isinstance(item, ast.Listing)]
    concludes = [item for item in listings if item.keyword == "conclude"]
    concluded = [name for item in concludes for name in item.names]
    orders = [item for item in listings if item.keyword == "order"]
    for link in links:
        _check_arity(draft, link)
    made = [name for link in links for name in link.makes]
    number = _resolve(draft, made, [name for link in links for name in link.uses] + concluded)
    if orders and not any(component is not None for component in components):
        draft.report("only a net with wirings has an order", orders[0].span, "pass --order instead", "declaration")
    if len(draft.problems) > before:
        return document._replace(problems=tuple(draft.problems))

    nodes = tuple(
        Node(
            link.kind,
            tuple(number[n.text] for n in link.uses),
            tuple(number[n.text] for n in link.makes),
            part,
        )
        for link, part in zip(links, components)
    )
    net = Net((formula.ONE,) * len(made), nodes, tuple(number[name.text] for name in concluded))
    source = net.sources()
    downward, cycle = sort_or_cycle({i: [source[edge] for edge in node.premises] for i, node in enumerate(nodes)})
    if cycle:
        places = [draft.source.at(links[index].span) for index in cycle]
        return document._replace(problems=(*draft.problems, Problem("edge", "an edge is made from itself", places)))
    edges = list(net.edges)
    for index in downward:
        node = nodes[index]
        for edge, label in zip(node.conclusions, _conclusions(links[index], [edges[e] for e in node.premises])):
            edges[edge] = label
    net = net._replace(edges=tuple(edges))
    document = document._replace(
        net=net,
        spans=[*(link.span for link in links), concludes[0].span if concludes else block.span],
        order=tuple(name.text for item in orders for name in item.names) if orders else None,
    )
    return document._replace(problems=(*draft.problems, *map(document.locate, typing_faults(net))))
