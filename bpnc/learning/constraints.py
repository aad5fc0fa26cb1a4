"""What the user knows of the arcs, checked, and put in the terms of the search."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from bpnc.base import limits
from bpnc.base.dag import sort_or_cycle
from bpnc.base.names import counted, listing, match, quoted
from bpnc.drafts.draft import round_trip
from bpnc.errors import UsageError
from bpnc.learning.variables import Variables, column_named
from bpnc.structure.graphs import set_of
from bpnc.structure.knowledge import Knowledge
from bpnc.structure.width import width_of

Arc = tuple[str, str]
Pattern = str | tuple[str, str]
"""`A->B`, or its two ends. An end may be `*`, for every variable."""
_ARROW, _ANY = "->", "*"


class Constraints(NamedTuple):
    required: frozenset[Arc]
    forbidden: frozenset[Arc]
    most_parents: int | None
    most_width: int | None

    def knowledge(self, states: Mapping[str, Sequence[str]]) -> Knowledge:
        """For the variables in the order of `states`."""
        place = {name: position for position, name in enumerate(states)}
        everyone = set_of(place.values())
        required, allowed = [0] * len(place), [everyone ^ 1 << child for child in place.values()]
        for parent, child in self.required:
            required[place[child]] |= 1 << place[parent]
        for parent, child in self.forbidden:
            allowed[place[child]] &= ~(1 << place[parent])
        for child, own in states.items():
            cells = len(own) * math.prod(len(states[parent]) for parent, other in self.required if other == child)
            limits.require(
                cells, limits.TABLE_CELLS, f"with its required parents, the size of the table of {quoted(child)}"
            )
        if (
            self.most_width is not None
            and (width := width_of(required, [*map(len, states.values())])) > self.most_width
        ):
            raise UsageError(f"the required arcs alone have the width {width}, and --max-width is {self.most_width}")
        # A variable's parents are handled together with it, so the width limits their number too.
        limits_on_parents = (self.most_parents, self.most_width, limits.PARENTS)
        return Knowledge(
            required, allowed, min(most for most in limits_on_parents if most is not None), self.most_width
        )


def _ends(pattern: Pattern, titles: Sequence[str], option: str) -> Arc:
    """A title may hold an arrow itself, so the split is where both ends make sense."""
    if not isinstance(pattern, str):
        return pattern
    starts = [at for at in range(len(pattern)) if pattern.startswith(_ARROW, at)]
    splits = [(pattern[:at].strip(), pattern[at + len(_ARROW) :].strip()) for at in starts]
    if not splits:
        raise UsageError(f"{option} takes an arc, as in 'A->B' with the quotes, not {quoted(pattern)}")
    sensible = (ends for ends in splits if all(end == _ANY or match(end, titles, any_case=True) for end in ends))
    return next(sensible, splits[0])


def _arcs(pattern: Pattern, variables: Variables, titles: Sequence[str], option: str) -> Iterator[Arc]:
    ends = []
    for text in _ends(pattern, titles, option):
        if text == _ANY and text not in titles:
            ends.append([*variables.columns])
            continue
        title = column_named(text, titles, "the data")
        if title not in variables.columns and option == "--require":
            why = (
                variables.left_out[title].reason
                if title in variables.left_out
                else "it is ignored or holds the weights"
            )
            raise UsageError(f"an arc of {quoted(title)} is required, but that column is left out, as {why}")
        ends.append([title] if title in variables.columns else [])
    parents, children = ends
    if option == "--require" and parents == children and len(parents) == 1:
        raise UsageError(f"{quoted(parents[0])} cannot be its own parent")
    return ((parent, child) for parent in parents for child in children if parent != child)


def _spelt(pattern: Pattern) -> str:
    return quoted(pattern if isinstance(pattern, str) else _ARROW.join(pattern))


def constraints_of(
    variables: Variables,
    titles: Sequence[str],
    require: Sequence[Pattern],
    forbid: Sequence[Pattern],
    most_parents: int | None,
    most_width: int | None,
) -> Constraints:
    """`titles` are those of all columns, also the ones that are not used."""
    required = {arc: pattern for pattern in require for arc in _arcs(pattern, variables, titles, "--require")}
    forbidden = {arc: pattern for pattern in forbid for arc in _arcs(pattern, variables, titles, "--forbid")}
    parents: dict[str, list[str]] = {name: [] for name in variables.columns}
    for arc in required:
        if arc in forbidden:
            raise UsageError(
                f"the arc {_spelt(arc)} is both required, by {_spelt(required[arc])}, and forbidden, by "
                f"{_spelt(forbidden[arc])}"
            )
        parents[arc[1]].append(arc[0])
    if cycle := sort_or_cycle(parents)[1]:
        raise UsageError(f"the required arcs form a cycle: {round_trip(cycle)}")
    for child, above in parents.items():
        if most_parents is not None and len(above) > most_parents:
            raise UsageError(
                f"{quoted(child)} is required to have {counted(len(above), 'parent')} ({listing(above)}), and "
                f"--max-parents is {most_parents}"
            )
    return Constraints(frozenset(required), frozenset(forbidden), most_parents, most_width)
