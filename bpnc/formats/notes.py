"""Titles, descriptions and positions, as several formats write them."""

from __future__ import annotations

import re
from collections.abc import Mapping

from bpnc.base.layout import layered
from bpnc.base.spelling import NUMBER
from bpnc.network import Network, Note

_SIZE = (110.0, 44.0)
_MARGIN = 20


def numbers(text: str, count: int) -> list[float] | None:
    """The coordinates in a text, if there are so many and they make sense. A damaged position is no error."""
    found = [float(number) for number in NUMBER.findall(text[:200])]
    return found if len(found) == count and all(abs(number) < 1e9 for number in found) else None


def point(text: str) -> tuple[float, float] | None:
    found = numbers(text, 2)
    return None if found is None else (found[0], found[1])


def placed(network: Network) -> Mapping[str, Note]:
    """A note with a position and a size for each node. What the author has not placed goes in layers below the rest."""
    parents = {**network.parents(), **{name: own.parents for name, own in network.utilities.items()}}
    notes = {name: network.notes.get(name, Note()) for name in parents}
    loose = {
        name: [p for p in above if not notes[p].position] for name, above in parents.items() if not notes[name].position
    }
    centres = layered(loose, dict.fromkeys(loose, _SIZE)).centres
    left = min((x for x, _ in centres.values()), default=0) - _MARGIN
    top = max((note.position[1] + 2 * _SIZE[1] for note in notes.values() if note.position), default=0)
    notes.update((name, notes[name]._replace(position=(x - left, y + top))) for name, (x, y) in centres.items())
    return {name: note._replace(size=note.size or _SIZE) for name, note in notes.items()}


def colour(text: str) -> str:
    return text if re.fullmatch("[0-9a-fA-F]{6}", text) else ""
