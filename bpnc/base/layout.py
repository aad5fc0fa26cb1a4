"""Where the vertices of a directed graph go in a picture: where its author put them, or in layers."""

from __future__ import annotations

import math
from collections.abc import Collection, Hashable, Mapping, Sequence
from itertools import pairwise
from types import MappingProxyType
from typing import NamedTuple

from bpnc.base.dag import children_of, sort_or_cycle

Point = tuple[float, float]
_Numbers = dict[Hashable, float]
_GAP, _LANE_WIDTH = 24.0, 4.0
_TURNING_ROOM = 12.0  # between a row and the arcs that turn above or below it
_LEAST_LAYER_GAP, _MOST_LAYER_GAP = 56.0, 130.0
_FLATTEST = 7  # layers move apart until no arc runs more than so many times as far across as down
_SWEEPS, _SWEEPS_BOTH_WAYS = 24, 6
_SETTLING_ROUNDS = 40
_GRAVITY = 0.08  # toward the middle, which closes the gaps between parts that few arcs join
_MOST_BENDS = 5000
_MOST_PLACED = 1500
_MOST_STRETCH = 4.0


class Layout(NamedTuple):
    """The centre of each vertex, with y growing downward, and the points at which a long arc turns.

    In layers, `clear` has the heights just above and below each vertex's row, along which an arc meets no vertex.
    """

    centres: dict[str, Point]
    bends: dict[tuple[str, str], list[Point]]
    clear: Mapping[str, tuple[float, float]] = MappingProxyType({})


class _Lane(NamedTuple):
    """An upright strip that is kept free for all the long arcs of one parent that are solid, or that are dashed."""

    parent: str
    is_dashed: bool


def _mean(numbers: Sequence[float]) -> float:
    return sum(numbers) / len(numbers)


def _layers(parents: Mapping[str, Sequence[str]], on_top: Collection[str]) -> dict[str, int]:
    """Each vertex lies below its parents, in the first layer that has room. A root then moves down to its children."""
    room, children = max(6, round(1.5 * math.sqrt(len(parents)))), children_of(parents)
    layer: dict[str, int] = {}
    filled = [0] * (len(parents) + 2)
    for vertex in sorted(sort_or_cycle(parents)[0], key=lambda vertex: not children[vertex]):
        at = 1 + max((layer[parent] for parent in parents[vertex]), default=-1)
        while filled[at] >= room and (parents[vertex] or not children[vertex]):
            at += 1
        layer[vertex], filled[at] = at, filled[at] + 1
    for vertex in sorted(layer, key=lambda vertex: -layer[vertex]):
        lowest = min((layer[child] - 1 for child in children[vertex]), default=layer[vertex])
        gains = len(children[vertex]) > len(parents[vertex]) and vertex not in on_top
        at = next((at for at in range(lowest, layer[vertex], -1) if gains and filled[at] < room), layer[vertex])
        filled[layer[vertex]] -= 1
        layer[vertex], filled[at] = at, filled[at] + 1
    rank = {at: index for index, at in enumerate(sorted(set(layer.values())))}
    return {vertex: rank[layer[vertex]] for vertex in parents}


def _distance(width: float, other_width: float) -> float:
    """The least distance between the centres of two neighbours."""
    gap = _GAP if min(width, other_width) > _LANE_WIDTH else _GAP / 2
    return (width + other_width) / 2 + gap


def _packed(wishes: Sequence[float], widths: Sequence[float]) -> list[float]:
    """The places nearest to the `wishes` at which things of these widths lie in order and apart."""
    offsets = [0.0]
    for one, other in pairwise(widths):
        offsets.append(offsets[-1] + _distance(one, other))
    blocks: list[tuple[float, int]] = []
    for wish, offset in zip(wishes, offsets):
        total, count = wish - offset, 1
        while blocks and blocks[-1][0] / blocks[-1][1] > total / count:
            total, count = total + blocks[-1][0], count + blocks.pop()[1]
        blocks.append((total, count))
    means = (total / count for total, count in blocks for _ in range(count))
    return [mean + offset for mean, offset in zip(means, offsets)]


def _untangled(
    rows: Sequence[Sequence[Hashable]], links: Sequence[Sequence[tuple[Hashable, Hashable]]], width: _Numbers
) -> _Numbers:
    """A rough place for each thing, at which few arcs cross. `links[n]` joins the rows n and n + 1.

    Each row in turn is sorted by where its neighbours are. A lane may bend meanwhile, and gets its mean place.
    """
    above: list[dict[Hashable, list[Hashable]]] = [{} for _ in rows]
    below: list[dict[Hashable, list[Hashable]]] = [{} for _ in rows]
    for at, pairs in enumerate(links):
        for upper, lower in pairs:
            below[at].setdefault(upper, []).append(lower)
            above[at + 1].setdefault(lower, []).append(upper)
    places = [dict(zip(row, _packed([0] * len(row), [width[item] for item in row]))) for row in rows]
    for sweep in range(_SWEEPS):
        is_downward, is_both_ways = sweep % 2 == 0, sweep >= _SWEEPS - _SWEEPS_BOTH_WAYS
        for at in range(len(rows)) if is_downward else reversed(range(len(rows))):
            wishes = {}
            for item, place in places[at].items():
                pulls = []
                if is_downward or is_both_ways:
                    pulls += [places[at - 1][upper] for upper in above[at].get(item, ())]
                if not is_downward or is_both_ways:
                    pulls += [places[at + 1][lower] for lower in below[at].get(item, ())]
                wishes[item] = _mean(pulls or [place])
            row = sorted(wishes, key=wishes.__getitem__)
            places[at] = dict(zip(row, _packed([wishes[item] for item in row], [width[item] for item in row])))
    in_each_row: dict[Hashable, list[float]] = {}
    for row_places in places:
        for item, place in row_places.items():
            in_each_row.setdefault(item, []).append(place)
    return {item: _mean(all_places) for item, all_places in in_each_row.items()}


def _settled(
    rough: _Numbers, rows: Sequence[Sequence[Hashable]], links: Sequence[tuple[Hashable, Hashable]], width: _Numbers
) -> _Numbers:
    """One place for each thing, in the order of the `rough` places, near to what it is linked to."""
    order = sorted(rough, key=rough.__getitem__)
    rank = {item: index for index, item in enumerate(order)}
    side_by_side = {pair for row in rows for pair in pairwise(sorted(row, key=rank.__getitem__))}
    apart = [(left, right, _distance(width[left], width[right])) for left, right in side_by_side]
    apart.sort(key=lambda entry: rank[entry[0]])
    linked: dict[Hashable, list[Hashable]] = {item: [] for item in order}
    for one, other in links:
        linked[one].append(other)
        linked[other].append(one)

    places = wishes = rough
    for _ in range(_SETTLING_ROUNDS):
        # Pushing all to the right leaves no overlap, nor does pushing all to the left, and so nor does their mean.
        rightward, leftward = dict(wishes), dict(wishes)
        for left, right, distance in apart:
            rightward[right] = max(rightward[right], rightward[left] + distance)
        for left, right, distance in reversed(apart):
            leftward[left] = min(leftward[left], leftward[right] - distance)
        places = {item: (rightward[item] + leftward[item]) / 2 for item in order}
        wishes = {}
        middle = _mean(list(places.values()))
        for item, place in places.items():
            pull = _mean([places[other] for other in linked[item]] or [place])
            pull += _GRAVITY * (middle - pull)
            wishes[item] = (place + pull) / 2  # half way, or two linked things would swap places for ever
    return places


def _lane_ends(lanes: Mapping[tuple[str, str], _Lane], layer: Mapping[str, int]) -> dict[_Lane, int]:
    """For each lane, the layer of its lowest child. There are no lanes if they would be too many to untangle."""
    ends: dict[_Lane, int] = {}
    for (_, child), lane in lanes.items():
        ends[lane] = max(ends.get(lane, 0), layer[child])
    if sum(end - layer[lane.parent] - 1 for lane, end in ends.items()) > _MOST_BENDS:
        return {}
    return ends


def layered(
    parents: Mapping[str, Sequence[str]],
    sizes: Mapping[str, Point],
    on_top: Collection[str] = (),
    dashed: Collection[str] = (),
) -> Layout:
    """A long arc runs straight down its parent's lane. The roots `on_top` stay in the first row.

    The arcs into the `dashed` vertices have lanes of their own, where no solid one hides them.
    """
    if not parents:
        return Layout({}, {})
    layer = _layers(parents, on_top)
    lanes = {(parent, child): _Lane(parent, child in dashed) for child, above in parents.items() for parent in above}
    lane_ends = _lane_ends(lanes, layer)

    rows: list[list[Hashable]] = [[] for _ in range(1 + max(layer.values()))]
    links: list[list[tuple[Hashable, Hashable]]] = [[] for _ in rows]
    width: _Numbers = {vertex: sizes[vertex][0] for vertex in parents}
    heights = [0.0] * len(rows)
    for vertex, at in layer.items():
        rows[at].append(vertex)
        heights[at] = max(heights[at], sizes[vertex][1])
    for lane, end in lane_ends.items():
        upper: Hashable = lane.parent
        for at in range(layer[lane.parent] + 1, end):
            rows[at].append(lane)
            links[at - 1].append((upper, lane))
            width[lane] = _LANE_WIDTH
            upper = lane
    for (parent, child), lane in lanes.items():
        if layer[child] == layer[parent] + 1:
            links[layer[parent]].append((parent, child))
        elif lane in lane_ends:
            links[layer[child] - 1].append((lane, child))

    between_two = [(upper, lower) for pairs in links for upper, lower in pairs if upper != lower]
    x = _settled(_untangled(rows, links, width), rows, between_two, width)
    tops = [0.0]
    for height, pairs in zip(heights, links):
        widest = max((abs(x[upper] - x[lower]) for upper, lower in pairs), default=0)
        tops.append(tops[-1] + height + min(max(_LEAST_LAYER_GAP, widest / _FLATTEST), _MOST_LAYER_GAP))
    centres = {vertex: (x[vertex], tops[at] + sizes[vertex][1] / 2) for vertex, at in layer.items()}

    clear = [(top - _TURNING_ROOM, top + height + _TURNING_ROOM) for top, height in zip(tops, heights)]
    bends = {}
    for (parent, child), lane in lanes.items():
        first, last = layer[parent] + 1, layer[child] - 1
        if lane in lane_ends and first <= last:
            bends[parent, child] = [(x[lane], clear[first][0]), (x[lane], clear[last][1])]
    return Layout(centres, bends, {vertex: clear[at] for vertex, at in layer.items()})


def as_drawn(centres: Mapping[str, Point], sizes: Mapping[str, Point]) -> Layout | None:
    """The author's layout, stretched until things of our sizes do not overlap. None if it cannot be."""
    if len(centres) > _MOST_PLACED:
        return None
    import numpy as np

    points, extent = np.array([*centres.values()]), np.array([sizes[vertex] for vertex in centres]) + _GAP
    if points[:, 1].max() <= 0:  # SamIam counts upward
        points[:, 1] *= -1
    one, other = np.triu_indices(len(points), 1)
    with np.errstate(divide="ignore"):
        needs = (extent[one] + extent[other]) / 2 / np.abs(points[one] - points[other])
    stretches = [(x, max(1.0, needs[needs[:, 0] > x, 1].max(initial=1))) for x in np.geomspace(1, _MOST_STRETCH, 24)]
    across, down = min(stretches, key=lambda pair: pair[0] * pair[1] * max(pair) / min(pair))
    if down > 2 * _MOST_STRETCH:
        return None
    return Layout({vertex: (x * across, y * down) for vertex, (x, y) in zip(centres, points.tolist())}, {})
