"""Where the cards and arcs of a page go.

The whole graph is a group, and so is each use of a component. A group is laid out by itself, with those inside it
folded. The script makes room when one is opened, and pulls the arcs taut.
"""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from statistics import fmean

from bpnc.backends.browser import Plain
from bpnc.base.dag import sort_or_cycle
from bpnc.base.layout import Layout, Point, as_drawn, layered
from bpnc.base.units import format_share
from bpnc.errors import display_width
from bpnc.network import NOTHING, Families, Internal, Use
from bpnc.render.pictures import graph

_PADDING, _HEADING = 10, 26  # of a group's frame, as in nesting.js
_BESIDE_A_GROUPS_NAME = 110  # for its arrow, and for the count of what it hides
_PORT = 4.0, 0.0  # the size of the place at which an arc enters a group


def text_width(text: str) -> float:
    """About how many pixels a text takes, in which capitals are wider."""
    return 7.4 * display_width(text) + 1.8 * sum(map(str.isupper, text))


class _Group:
    """An item of a group is a card that lies directly in it, or the `key` of a group that does."""

    def __init__(self, number: int, name: str, outer: _Group | None, outputs: Sequence[str] = ()) -> None:
        self.number = number
        self.name = name
        self.key = Internal(str(number), "group")
        self.outer = outer
        self.outputs = outputs
        self.items: dict[str, str] = {}
        """For each card in the group, however deep, the item that it is or lies in."""


def _groups(names: Collection[str], uses: Sequence[Use]) -> list[_Group]:
    """The whole graph, and then the uses that have something to hide, each after the one that it lies in."""
    inside: list[set[str]] = [set() for _ in uses]
    for position, use in enumerate(uses):
        at = position
        while at >= 0:
            inside[at].update(name for name in use.members if name in names)
            at = uses[at].within

    groups = [_Group(0, "", None)]
    group_of_use = {-1: groups[0]}
    group_of_card = dict.fromkeys(names, groups[0])
    outer_first, _ = sort_or_cycle({position: [use.within] for position, use in enumerate(uses)})
    for position in outer_first:
        use = uses[position]
        group = group_of_use[use.within]
        if inside[position].difference(use.outputs):
            outputs = [name for name in use.outputs if name in inside[position]]
            group = _Group(len(groups), use.name, group, outputs)
            groups.append(group)
        group_of_use[position] = group
        group_of_card.update(dict.fromkeys(inside[position], group))

    for name, innermost in group_of_card.items():
        innermost.items[name] = name
        group = innermost
        while group.outer is not None:
            group.outer.items[name] = group.key
            group = group.outer
    return groups


def _folded_size(group: _Group, sizes: Mapping[str, Point]) -> Point:
    """A folded group shows its outputs side by side."""
    width = sum(sizes[name][0] + _PADDING for name in group.outputs) + _PADDING
    height = max((sizes[name][1] + _PADDING for name in group.outputs), default=0)
    return max(width, text_width(group.name) + _BESIDE_A_GROUPS_NAME), _HEADING + height


def _layout(
    group: _Group, parents: Families, sizes: Mapping[str, Point], placed: Mapping[str, Point], dashed: Collection[str]
) -> Layout:
    """A parent outside the group has a port at its top, under the parent's own name."""
    if all(name in placed for name in group.items):
        points: dict[str, list[Point]] = {}
        for name, item in group.items.items():
            points.setdefault(item, []).append(placed[name])
        centres = {item: (fmean(x for x, _ in xys), fmean(y for _, y in xys)) for item, xys in points.items()}
        if layout := as_drawn(centres, sizes):
            return layout

    above: dict[str, list[str]] = {item: [] for item in group.items.values()}
    ports = {}
    for name, item in group.items.items():
        for parent in parents[name]:
            source = group.items.get(parent, parent)
            if source != item and source not in above[item]:
                above[item].append(source)
            if parent not in group.items:
                ports[parent] = _PORT
    above.update({port: [] for port in ports})
    return layered(above, {item: ports.get(item) or sizes[item] for item in above}, ports, dashed)


def _place(centre: Point, size: Point) -> list[int]:
    return [round(number) for number in (centre[0] - size[0] / 2, centre[1] - size[1] / 2, *size)]


def _turns(layout: Layout, source: str, target: str) -> list[Point]:
    """A way that crosses over only between the rows. An author's layout has none."""
    if not layout.clear:
        return []
    below_source, above_target = layout.clear[source][1], layout.clear[target][0]
    lane = layout.bends.get((source, target), [])
    return [(layout.centres[source][0], below_source), *lane, (layout.centres[target][0], above_target)]


def _way(parent: str, child: str, around_child: Sequence[_Group], layouts: Sequence[Layout]) -> list[list[int]]:
    """The points at which an arc may turn, each after the number of the group in whose layout it lies."""
    way: list[list[int]] = []
    for group in reversed(around_child):
        layout = layouts[group.number]
        points = _turns(layout, group.items.get(parent, parent), group.items[child])
        if points and parent not in group.items:
            points.insert(0, (layout.centres[parent][0], layout.clear[parent][0]))
        way = [[group.number, round(x), round(y)] for x, y in points] + way
        if parent in group.items:
            break
    return way


def drawing(
    parents: Families,
    card_sizes: Mapping[str, Point],
    uses: Sequence[Use] = (),
    placed: Mapping[str, Point] = NOTHING,
    dashed: Collection[str] = (),
    strengths: Mapping[tuple[str, str], float] = NOTHING,
) -> Plain:
    """The author may have `placed` some cards. The arcs into the `dashed` ones carry only information."""
    groups = _groups(parents, uses)
    sizes = dict(card_sizes)
    for group in groups[1:]:
        sizes[group.key] = _folded_size(group, card_sizes)
    layouts = [_layout(group, parents, sizes, placed, dashed) for group in groups]

    plain_groups = []
    around: dict[str, list[_Group]] = {name: [] for name in parents}
    cards, frames = [], {}
    for group, layout in zip(groups, layouts):
        for name, item in group.items.items():
            around[name].append(group)
            place = _place(layout.centres[item], sizes[item])
            if item == name:
                cards.append({"name": name, "group": group.number, "place": place})
            else:
                frames[item] = place
        with_ports = {item: sizes[item] if item in frames or item in group.items else _PORT for item in layout.centres}
        plain_groups.append(
            {
                "name": group.name,
                "outer": group.outer and group.outer.number,
                "outputs": group.outputs,
                "place": frames.get(group.key),
                "bounds": [round(number) for number in graph.bounds(layout, with_ports, 0)],
            }
        )

    arcs = []
    for child, above in parents.items():
        for parent in above:
            arc: Plain = {"ends": [parent, child], "way": _way(parent, child, around[child], layouts)}
            if child in dashed:
                arc["dashed"] = True
            if (share := strengths.get((parent, child))) is not None:
                arc["strength"] = {"share": share, "text": format_share(share)}
            arcs.append(arc)
    return {"groups": plain_groups, "cards": cards, "arcs": arcs}
