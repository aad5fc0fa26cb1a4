"""What `learn`, `fit` and `score` print."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING

from bpnc.base.names import counted, listing
from bpnc.base.units import format_share, format_small
from bpnc.render.text.lines import Block, Facts, Table, plain

if TYPE_CHECKING:
    from bpnc.learning.fit import Fit
    from bpnc.learning.learn import Learned
    from bpnc.learning.score import Score


def fit(fitted: Fit) -> Iterator[Block]:
    outcome = "converged" if fitted.converged else "not converged"
    sequences = "" if fitted.sequences is None else f", in {counted(fitted.sequences, 'sequence')}"
    yield Facts(
        [
            ("rows", f"{fitted.rows:,}{sequences}"),
            ("iterations", f"{fitted.iterations:,}, {outcome}"),
            ("log likelihood", format_small(fitted.log_likelihood)),
        ]
    )


def score(scored: Score) -> Iterator[Block]:
    if math.isfinite(scored.log_loss):
        loss = f"{format_small(scored.log_loss)} nats"
    else:
        loss = "infinite: a true state had probability 0"
    yield Facts(
        [
            ("rows", f"{scored.rows:,}"),
            ("accuracy", format_small(scored.accuracy)),
            ("log loss", loss),
            ("Brier score", format_small(scored.brier)),
            ("AUC", "none, as only one state occurs" if scored.auc is None else format_small(scored.auc)),
        ]
    )
    yield []
    rows = [[state, *(f"{count:,.10g}" for count in row.values())] for state, row in scored.confusion.items()]
    yield Table([f"true {scored.variable}, predicted as:", *scored.confusion], rows)


def _variables(result: Learned) -> Table:
    has_gaps = any(result.missing.values())
    rows = [
        [name, listing(states), *([f"{result.missing[name]:,}"] if has_gaps else [])]
        for name, states in result.model.variables.items()
    ]
    return Table(["variable", "states", *(["missing"] if has_gaps else [])], rows, names=2)


def _arcs(result: Learned) -> Table:
    has_strengths = result.arcs[0].strength is not None
    rows = []
    for parent, child, directed, strength in result.arcs:
        rows.append([parent, "->" if directed else "--", child])
        if strength is not None:
            rows[-1].append(format_share(strength))
    return Table(["from", "", "to", *(["strength"] if has_strengths else [])], rows, names=3)


def learned(result: Learned) -> Iterator[Block]:
    from bpnc.learning.written import NOT_A_CAUSE

    yield _variables(result)
    if result.arcs:
        yield []
        yield _arcs(result)
    yield []
    facts = [("rows", f"{result.rows:,}"), ("arcs", f"{len(result.arcs):,}"), ("BIC", f"{result.bic:,.1f}")]
    if result.left_out:
        facts.append(("left out", listing(result.left_out, 20)))
    yield Facts(facts)
    if result.score is not None:
        yield []
        yield plain(f"How well {result.target} is predicted in rows that were not learned from:")
        yield from score(result.score)
    yield []
    yield plain(NOT_A_CAUSE)
    if not all(arc.directed for arc in result.arcs):
        yield plain("Where an arc is shown as --, the data cannot even tell which way it points.")
