"""What `importance` and `mpe --top` print."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING

from bpnc.base.names import counted
from bpnc.render.text.lines import GAP, Block, Entry, Table, padded, plain, widest

if TYPE_CHECKING:
    from bpnc.queries.importance import Importance
    from bpnc.queries.mpe import Explanation

_MOST_IN_FULL = 8  # variables of an explanation
_LEAST_LOG = -700  # below this, exp underflows
_MEANINGS = (
    ("Birnbaum", "how much likelier the event makes the failure"),
    ("criticality", "the share of the risk that would go if the event never occurred"),
    ("RAW", "how many times the risk grows if the event has occurred"),
    ("RRW", "how many times the risk falls if it never occurs"),
)


def _figure(value: float | None) -> str:
    if value is None:
        return "infinite"
    return f"{value:.3e}" if value and not 1e-3 <= abs(value) < 1e4 else f"{value:.4g}"


def importance(ranking: Importance, by: str) -> Iterator[Block]:
    yield plain(f"P({ranking._event}) is {ranking.probability:.6g}.")
    if not ranking.events:
        yield plain("There is no event to rank: no variable has two open states and no parents.")
        return
    yield []
    keys = ("probability", "birnbaum", "criticality", "raw", "rrw")
    rows = [
        [f"{event['variable']}={event['state']}", *(_figure(event[key]) for key in keys)] for event in ranking.events
    ]
    yield Table(["event", "probability", *(name for name, _ in _MEANINGS)], rows)
    if (more := ranking.count - len(rows)) > 0:
        yield plain(f"and {more:,} more; --top or --json shows them", "dim")
    yield []
    width = widest(name for name, _ in _MEANINGS) + len(GAP)
    for name, meaning in _MEANINGS:
        yield Entry((padded(name, width), "bold" if name.lower() == by else "dim"), plain(meaning, "dim"), " " * width)


def _from_its_log(log: float) -> str:
    """One explanation of a large model may be too improbable for a float."""
    if log > _LEAST_LOG:
        return _figure(math.exp(log))
    exponent = math.floor(log / math.log(10))
    return f"{math.exp(log - exponent * math.log(10)):.3f}e{exponent}"


def _states(assignment: Mapping[str, str], usual: Mapping[str, str] | None) -> str:
    """All of them, or those that differ from the `usual` ones."""
    names = assignment if usual is None else [name for name in usual if assignment[name] != usual[name]]
    return ", ".join(f"{name}={assignment[name]}" for name in names) or "none"


def explanations(best: Explanation, top: int) -> Iterator[Block]:
    every = best.explanations
    is_large = len(best.assignment) > _MOST_IN_FULL
    yield plain("Each line is one explanation, after its probability given the evidence.")
    if is_large and best._usual:
        formulas = ", and no gate or formula" if len(best._usual) < len(best.assignment) else ""
        yield plain(f"It lists only the states that are not the usual ones{formulas}.")
    elif is_large:
        yield plain("After the first, it lists only the states that differ from those.")
    yield []

    figures = [_from_its_log(min(0.0, explanation["log_probability"] - best._log_evidence)) for explanation in every]
    rank_width, figure_width = len(str(len(every))), widest(figures)
    for rank, (explanation, figure) in enumerate(zip(every, figures), 1):
        usual = None
        if is_large:
            usual = best._usual or (best.assignment if rank > 1 else None)
        lead = padded(str(rank), rank_width, right=True) + GAP + padded(figure, figure_width) + GAP
        yield Entry((lead, "bold"), plain(_states(explanation["assignment"], usual)), " " * len(lead))
    yield []
    if len(every) < top:
        yield plain("No other explanation is possible.", "dim")
    elif total := math.fsum(explanation["probability"] for explanation in every):
        yield plain(f"Together, {counted(len(every), 'explanation')}: {_figure(total)} of the probability.", "dim")
