"""What `next`, `explain` and `decide` print. Each says in a line what its numbers mean."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

from bpnc.base.names import listing
from bpnc.base.units import format_small
from bpnc.render.text.bars import BAR, TWO_SIDED_BAR, bar, two_sided_bar
from bpnc.render.text.lines import Block, Table, plain
from bpnc.render.text.profile import profile_lines

if TYPE_CHECKING:
    from bpnc.queries.decide import Strategy
    from bpnc.queries.explain import Influence
    from bpnc.queries.next import Advice

_SHOWN_ROWS = 200
_ROUNDING = 1e-14  # a change that is a smaller share of the answer than this is only rounding


def advice(ranking: Advice, top: int) -> Iterator[Block]:
    if not ranking.entropy:
        yield plain(f"{ranking.variable} is already certain, so no observation can tell more about it.")
        return
    bits = format_small(ranking.entropy, 3)
    yield plain(f"{ranking.variable} has {bits} bits of uncertainty, where the toss of a coin has 1.")
    if not ranking.observations:
        yield plain("Nothing is left to observe.")
        return
    yield plain("Each line says how much of that an observation is expected to remove.")
    yield []

    header = ["observe", "bits", "share"]
    has_costs = any("cost" in observation for observation in ranking.observations)
    if has_costs:
        header += ["cost", "bits for the cost"]
    rows, bars = [], []
    for observation in ranking.observations[:top]:
        share = observation["information"] / ranking.entropy
        row = [observation["variable"], format_small(observation["information"], 4), f"{format_small(100 * share, 1)}%"]
        if has_costs:
            row += [f"{observation['cost']:g}", format_small(observation["information_per_cost"], 4)]
        rows.append(row)
        bars.append(partial(bar, share))
    yield Table(header, rows, bars=bars, bar_room=BAR)
    if len(ranking.observations) > top:
        yield plain(f"and {len(ranking.observations) - top:,} more; --top or --json shows them", "dim")


def influence(answer: Influence) -> Iterator[Block]:
    statement = f"P({answer._event}) is {format_small(answer.probability)}"
    if not answer.findings:
        yield plain(f"{statement}. There are no findings to explain it: give some with --given.")
        return
    yield plain(f"{statement}, and would be {format_small(answer.prior)} with no findings at all.")
    yield plain("Each line gives the answer without that one finding, and so the change that the finding makes.")
    yield []

    rows, changes = [], []
    for finding in answer.findings:
        change = finding["change"]
        if abs(change) <= _ROUNDING * answer.probability:
            change = 0
        sign = "+" if change > 0 else ""
        rows.append([finding["finding"], format_small(finding["without"]), sign + format_small(change)])
        changes.append(change)
    scale = max(map(abs, changes))
    bars = [partial(two_sided_bar, -change, change, scale) for change in changes]
    yield Table(["finding", "without it", "change"], rows, bars=bars, bar_room=TWO_SIDED_BAR)


def _policy(decision: str, situations: Sequence[Mapping[str, Any]]) -> Iterator[Block]:
    known, options = list(situations[0]["when"]), situations[0]["utilities"]
    title = plain(decision, "bold")
    if known:
        title += plain(f", by {listing(known)}")
    yield title
    rows = []
    for situation in situations[:_SHOWN_ROWS]:
        utilities = [f"{utility:.6g}" for utility in situation["utilities"].values()]
        rows.append([*situation["when"].values(), situation["choose"], *utilities])
    yield Table([*known, "choose", *(f"if {option}" for option in options)], rows, names=len(known) + 1, indent="  ")
    if len(situations) > _SHOWN_ROWS:
        yield plain(f"  and {len(situations) - _SHOWN_ROWS:,} more situations; --json has them all", "dim")


def strategy(best: Strategy) -> Iterator[Block]:
    opening = "With the best choices, the" if best.policy else "The"
    yield plain(f"{opening} expected utility is {best.expected_utility:.6g}.")
    if best.policy:
        yield plain("Each line gives the best option in one situation, and the expected utility of every option.")
    for decision, situations in best.policy.items():
        yield []
        yield from _policy(decision, situations)
    for variable, gains in best.value_of.items():
        yield []
        for decision, gain in gains.items():
            yield plain(f"Learning {variable} before {decision} adds {gain:.6g} to the expected utility.")
    if best.profile is not None:
        yield []
        yield from profile_lines(best.profile)
