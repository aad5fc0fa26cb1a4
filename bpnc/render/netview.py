"""A net as the literature draws it: boxes and axioms above, cuts and conclusions below.

Graphviz's own layouts know nothing of brackets and ports, so the source fixes every position and curve.
"""

from __future__ import annotations

from collections.abc import Iterator
from itertools import islice

from bpnc.errors import display_width
from bpnc.net.formula import SYMBOLS, Formula
from bpnc.net.graph import MARKS, Net
from bpnc.render.dot import BLUE, CREAM, RED, SHADE, graph, shown, text
from bpnc.render.netlayout import Layout

Point = tuple[float, float]

_SIGNS = {"+": "⁺", "-": "⁻"}
_STYLES = {"+": f'color="{BLUE}", fontcolor="{BLUE}"', "-": f'color="{RED}", fontcolor="{RED}", style=dashed'}
_TIGHT = {kind: symbol.strip() for kind, symbol in SYMBOLS.items()}  # SVG viewers drop a leading space
_FONT_SIZE = 12
_RADIUS = 8
_CORNER = 9
_BOX_HEIGHT = 24
_MOST_LEAVES = 10


def _width(label: str) -> float:
    """A generous guess at the width of a label in Times."""
    ems = (
        0.3
        if c in "iljtfrI.,:;'|() "
        else 0.85
        if c in "mwMW@%"
        else 0.68
        if c.isupper()
        else 0.5
        if c.isascii()
        else 0.62
        for c in label
    )
    return _FONT_SIZE * (sum(ems) + 0.45 * (display_width(label) - len(label)) + 0.3 * sum(map(label.count, "⊗⅋⊥")))


def _label(formula: Formula) -> tuple[str, float]:
    """An edge's label as attributes, and its width. A very long formula shows only its main connective."""
    if formula.depth > _MOST_LEAVES or len([*islice(formula.leaves(), _MOST_LEAVES + 1)]) > _MOST_LEAVES:
        plain = f"…{SYMBOLS[formula.kind]}…"
        return f"label=<{plain}>", _width(plain) + 10
    rich = formula.spell(lambda leaf: f"<I>{text(leaf.atom)}{_SIGNS[leaf.kind]}</I>", _TIGHT)
    return f"label=<{rich}>", _width(formula.spell(lambda leaf: shown(leaf.atom) + _SIGNS[leaf.kind], _TIGHT))


def _curve(corners: list[Point]) -> Iterator[Point]:
    """The control points of a path along `corners`, with each corner rounded."""

    def near(corner: Point, other: Point) -> Point:
        length = abs(other[0] - corner[0]) + abs(other[1] - corner[1])
        share = min(0.9, _CORNER / length) if length else 0
        return corner[0] + share * (other[0] - corner[0]), corner[1] + share * (other[1] - corner[1])

    yield (last := corners[0])
    for before, corner, after in zip(corners, corners[1:], corners[2:]):
        start, end = near(corner, before), near(corner, after)
        middles = (((point[0] + corner[0]) / 2, (point[1] + corner[1]) / 2) for point in (start, end))
        yield from (last, start, start, *middles, end)
        last = end
    yield from (last, corners[-1], corners[-1])


class _Picture:
    def __init__(self, net: Net) -> None:
        self.net = net
        known = {formula: _label(formula) for formula in set(net.edges)}
        self.labels = [known[formula] for formula in net.edges]
        boxes = {i: net.edges[node.conclusions[0]].atom for i, node in enumerate(net.nodes) if node.kind == "box"}
        widths = {index: _width(shown(atom)) * 13 / _FONT_SIZE for index, atom in boxes.items()}
        self.layout = Layout(net, [width for _, width in self.labels], widths)
        self.height = self.layout.bottom + (24 if net.conclusions else 10)

    def at(self, point: Point) -> str:
        return f"{point[0]:.1f},{self.height - point[1]:.1f}"

    def node(self, index: int) -> str:
        node = self.net.nodes[index]
        if node.kind == "box":
            size = f"width={self.layout.box_widths[index] / 72:.3f}, height={_BOX_HEIGHT / 72:.3f}"
            name = f"<<I>{text(self.net.edges[node.conclusions[0]].atom)}</I>>"
            look = f'shape=box, {size}, fillcolor="{CREAM}", fontsize=13, label={name}'
        elif node.kind in ("ax", "cut"):
            look = f'shape=plaintext, style="", fontsize=11, label="{node.kind}"'
        else:
            look = f'label="{MARKS[node.kind]}"' + ", shape=plaintext, style=solid, fontsize=21" * (
                node.kind == "tensor"
            )
        return f'  n{index} [{look}, pos="{self.at(self.layout.nodes[index])}"];'

    def _side(self, index: int, x: float, vertical: int) -> list[Point]:
        """From a node out to the wire at `x`: straight up or down, or from its side round a corner."""
        centre, y = self.layout.nodes[index]
        kind = self.net.nodes[index].kind
        if kind == "box":
            return [(x, y + _BOX_HEIGHT / 2)]
        reach = {"ax": 7, "cut": 9, "tensor": 6}.get(kind, _RADIUS)
        if abs(x - centre) < 1:
            return [(x, y + vertical * reach)]
        return [(centre + (reach if x > centre else -reach), y), (x, y)]

    def edge(self, edge: int, source: int, target: int) -> Iterator[str]:
        x, (label, width) = self.layout.wires[edge], self.labels[edge]
        corners = self._side(source, x, 1)
        y = self.layout.nodes[source][1] + (17 if self.net.nodes[source].premises else 23)
        if target < 0:
            corners.append((x, self.layout.bottom))
            yield f'  c{edge} [shape=point, width=0.05, fillcolor=black, pos="{self.at(corners[-1])}"];'
            y = self.layout.bottom
        else:
            corners += reversed(self._side(target, x, -1))
        style = _STYLES.get(self.net.edges[edge].kind, "penwidth=1.3")
        path = " ".join(map(self.at, _curve(corners)))
        head = f"c{edge}" if target < 0 else f"n{target}"
        yield f'  n{source} -> {head} [{label}, {style}, lp="{self.at((x + 4 + width / 2, y))}", pos="{path}"];'

    def lines(self) -> Iterator[str]:
        size = f"{2 * _RADIUS / 72:.3f}"
        yield f"  node [shape=circle, fixedsize=shape, width={size}, height={size}, margin=0, fontsize=11];"
        yield "  node [style=filled, fillcolor=white, penwidth=0.8];"
        yield f"  edge [arrowhead=none, penwidth=0.9, fontsize={_FONT_SIZE}];"
        members: dict[int | None, list[str]] = {}
        for index, node in enumerate(self.net.nodes):
            wiring = node.component if node.component in self.layout.shades else None
            members.setdefault(wiring, []).append(self.node(index))
        yield from members.get(None, ())
        for rank, (number, (left, top, right, bottom)) in enumerate(sorted(self.layout.shades.items()), 1):
            frame, title = f"{self.at((left, bottom))},{self.at((right, top))}", self.at(((left + right) / 2, top + 9))
            yield f"  subgraph cluster_D{rank} {{"
            yield f'    graph [style="filled,rounded", color="{SHADE}", bb="{frame}"];'
            yield f'    graph [label="D{rank}", fontsize=11, fontcolor="#555555", lp="{title}"];'
            yield from ("  " + line for line in members[number])
            yield "  }"
        for edge, ends in enumerate(zip(self.net.sources(), self.net.targets())):
            yield from self.edge(edge, *ends)


def draw(name: str, net: Net) -> str:
    picture = _Picture(net)
    frame = f'bb="0,0,{picture.layout.width + 4:.0f},{picture.height:.0f}"'
    return graph(name, f"layout=nop2, {frame}, outputorder=edgesfirst", picture.lines())
