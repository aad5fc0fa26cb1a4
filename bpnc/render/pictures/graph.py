"""A network's graph, laid out with no Graphviz: for a notebook as SVG, and for the page."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence

from bpnc.base.layout import Layout, Point, as_drawn, layered
from bpnc.base.tabular import escaped
from bpnc.errors import display_width
from bpnc.network import Network

MOST_DRAWN = 300
_LONGEST_LABEL = 28
_STATES_IN_A_TOOLTIP = 12
_HEIGHT = 30.0
_CHARACTER_WIDTH, _PADDING = 7.6, 28  # of a label in 13 px sans-serif, as nothing here can measure text
_CLEARANCE = 2  # between a box and the arcs that end at it
_ARROW = 7
_POINT = 12  # how far the pointed ends of a utility reach
_ARC_COLOUR = "#7a8494"


def authors_centres(network: Network, names: Iterable[str]) -> dict[str, Point]:
    """Those of the nodes that the author has placed."""
    centres = {}
    for name in names:
        note = network.notes.get(name)
        if note is not None and note.position:
            (left, top), (width, height) = note.position, note.size or (0, 0)
            centres[name] = (left + width / 2, top + height / 2)
    return centres


def arrange(network: Network, parents: Mapping[str, Sequence[str]], sizes: Mapping[str, Point]) -> Layout:
    """The author's layout, if they placed every node, and else layers."""
    centres = authors_centres(network, parents)
    if centres and len(centres) == len(parents) and (layout := as_drawn(centres, sizes)):
        return layout
    return layered(parents, sizes)


def _rim(centre: Point, size: Point, toward: Point) -> Point:
    """Where the line from a box's centre toward a point leaves the box."""
    dx, dy = toward[0] - centre[0], toward[1] - centre[1]
    share = 1 / max(abs(dx) / (size[0] / 2 + _CLEARANCE), abs(dy) / (size[1] / 2 + _CLEARANCE), 1)
    return centre[0] + share * dx, centre[1] + share * dy


def _way(layout: Layout, sizes: Mapping[str, Point], parent: str, child: str) -> list[Point]:
    """The points of an arc: on the parent's rim, at each bend, and on the child's rim."""
    points = [layout.centres[parent], *layout.bends.get((parent, child), []), layout.centres[child]]
    start, end = _rim(points[0], sizes[parent], points[1]), _rim(points[-1], sizes[child], points[-2])
    return [start, *points[1:-1], end]


def _at(point: Point) -> str:
    return f"{point[0]:.0f} {point[1]:.0f}"


def _arc_path(points: Sequence[Point]) -> str:
    """The data of an SVG path."""
    return "M" + "L".join(map(_at, points))


def bounds(layout: Layout, sizes: Mapping[str, Point], margin: float) -> tuple[float, float, float, float]:
    """The left, top, width and height of all that is drawn."""
    points = [bend for bends in layout.bends.values() for bend in bends]
    for name, (x, y) in layout.centres.items():
        width, height = sizes[name]
        points += [(x - width / 2, y - height / 2), (x + width / 2, y + height / 2)]
    xs, ys = zip(*points)
    return min(xs) - margin, min(ys) - margin, max(xs) - min(xs) + 2 * margin, max(ys) - min(ys) + 2 * margin


def _arrow(layout: Layout, sizes: Mapping[str, Point], parent: str, child: str) -> str:
    """The head is a shape of its own. A marker needs an id, and a notebook's pictures all share their ids."""
    points = _way(layout, sizes, parent, child)
    before, tip = points[-2:]
    degrees = math.degrees(math.atan2(tip[1] - before[1], tip[0] - before[0]))
    return (
        f'<path d="{_arc_path(points)}" fill="none" stroke="{_ARC_COLOUR}"/>'
        f'<polygon points="0,0 {-_ARROW},{_ARROW / 2} {-_ARROW},{-_ARROW / 2}" fill="{_ARC_COLOUR}" '
        f'transform="translate({_at(tip)}) rotate({degrees:.0f})"/>'
    )


def _shape(network: Network, name: str, width: float) -> str:
    """Chance variables are rounded, decisions square, and utilities pointed. The centre is at the origin."""
    right, bottom = width / 2, _HEIGHT / 2
    if name in network.utilities:
        flat = right - _POINT
        corners = [(-right, 0), (-flat, -bottom), (flat, -bottom), (right, 0), (flat, bottom), (-flat, bottom)]
        return f'path d="M{"L".join(map(_at, corners))}z"'
    is_decision = name in network.definitions and network.definitions[name].kind == "decision"
    radius = 0 if is_decision else bottom
    return f'rect x="{-right:.0f}" y="{-bottom:.0f}" width="{width:.0f}" height="{_HEIGHT:.0f}" rx="{radius:.0f}"'


def svg(network: Network, parents: Mapping[str, Sequence[str]]) -> str:
    labels = {name: name if len(name) <= _LONGEST_LABEL else name[: _LONGEST_LABEL - 1] + "…" for name in parents}
    sizes = {name: (_CHARACTER_WIDTH * display_width(label) + _PADDING, _HEIGHT) for name, label in labels.items()}
    layout = arrange(network, parents, sizes)
    left, top, width, height = bounds(layout, sizes, 8)
    parts = [
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="{left:.0f} {top:.0f} {width:.0f} {height:.0f}" '
        f'width="{width:.0f}" style="max-width:100%;height:auto" font-family="sans-serif" font-size="13" role="img">'
    ]
    for child, above in parents.items():
        parts += [_arrow(layout, sizes, parent, child) for parent in above]
    for name, centre in layout.centres.items():
        states = ", ".join(network.states.get(name, ())[:_STATES_IN_A_TOOLTIP])
        parts.append(
            f'<g transform="translate({_at(centre)})"><title>{escaped(name)}: {escaped(states)}</title>'
            f'<{_shape(network, name, sizes[name][0])} fill="#fdf6e3" stroke="#55606e"/>'
            f'<text y="4.5" text-anchor="middle" fill="#1c2430">{escaped(labels[name])}</text></g>'
        )
    return "".join([*parts, "</svg>"])
