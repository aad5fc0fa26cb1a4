"""Which basic events matter most to a failure, by the measures of reliability engineering."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

from bpnc.base.collector import paused_collector
from bpnc.base.names import counted, listing, match, quoted
from bpnc.base.tabular import Columns, Tabular, records
from bpnc.drafts.values import TRUTHS
from bpnc.engine.contrast import FAIR_DIGITS, Contrast, contrasts_of
from bpnc.engine.question import Question
from bpnc.engine.wanted import Wanted
from bpnc.errors import Error, UsageError, printable, warn
from bpnc.network import Floats, Rule
from bpnc.queries.target import Target

MEASURES = ("birnbaum", "criticality", "raw", "rrw")
_LEAST_PROBABILITY = 1e-300  # the measures are divided by it


def _roots(question: Question) -> dict[str, Floats]:
    """The table of each two-state variable that has a chance of its own, and that the evidence leaves open."""
    engine, fixed = question.engine, question.evidence.fixed()
    roots = {}
    for name, definition in engine.network.definitions.items():
        table = engine.valuation.tables.get(name)
        if table is not None and table.values.shape == (2,) and not isinstance(definition, Rule) and name not in fixed:
            roots[name] = table.values
    return roots


def _unconnected(question: Question, roots: dict[str, Floats], probability: float) -> dict[str, Contrast | None]:
    """Roots that do not bear on the event. The evidence may still bear on them."""
    posteriors = roots
    if roots and question.evidence.observed():
        posteriors = dict(question.answer(Wanted(marginals=list(roots))).marginals)
    contrasts: dict[str, Contrast | None] = {}
    for name, prior in roots.items():
        first, second = (after / before if before else 1.0 for after, before in zip(posteriors[name], prior))
        contrasts[name] = (
            Contrast((first, second), (probability, probability), 0.0, math.inf) if first and second else None
        )
    return contrasts


def _measures(prior: Floats, rare: int, contrast: Contrast, probability: float) -> dict[str, float | None]:
    """`rare` is the position of the state that is the event."""
    shares = prior * contrast.weights
    posterior = float(shares[rare] / shares.sum())
    with_it, without_it = contrast.chances[rare], contrast.chances[1 - rare]
    birnbaum = (-contrast.difference if rare else contrast.difference) + 0.0
    reduction = probability / without_it if without_it else math.inf
    return {
        "probability": posterior,
        "birnbaum": birnbaum,
        "criticality": birnbaum / probability * posterior + 0.0,
        "raw": with_it / probability,
        "rrw": reduction if reduction < math.inf else None,
    }


def _rank(event: dict[str, Any], measure: str) -> tuple[float, ...]:
    """Events that differ only by rounding keep the model's order."""
    criticality = float(f"{event['criticality']:.11e}")
    if measure in ("criticality", "rrw"):  # the one rises with the other, and keeps its digits where that is near 1
        return (-criticality,)
    # RAW is 1 plus this, which keeps its digits likewise.
    value = event["birnbaum"] * (1 - event["probability"] if measure == "raw" else 1)
    return -float(f"{value:.11e}"), -criticality


class Importance(Tabular):
    """The `probability` that `variable` has `state`, and how much each of the `events` matters to it.

    An event is a `state`, by default the rarer, of a two-state `variable` that has no parents. It has its own
    `probability`, and the measures `birnbaum`, `criticality`, `raw` and `rrw`. The last is None where it is infinite.
    """

    def __init__(self, target: Target, probability: float, events: Sequence[dict[str, Any]], top: int | None) -> None:
        self.variable = target.variable
        self.state = target.state
        self.probability = probability
        self.events = list(events[:top])
        self.count = len(events)
        """How many events there are, also where only the top ones are listed."""
        self._event = target.spelt()

    def _columns(self, most: int | None = None) -> Columns:
        return records(self.events[:most], ("variable", "state", "probability", *MEASURES))

    def _caption(self) -> str:
        return f"P({self._event}) is {self.probability:.6g}. Each row says how much one event matters to that."

    def __repr__(self) -> str:
        return f"<Importance of {counted(self.count, 'event')} to P({self._event}) = {self.probability:.6g}>"

    def to_json(self) -> dict[str, object]:
        """What `bpnc importance --json` prints."""
        return {name: getattr(self, name) for name in ("variable", "state", "probability", "events")}


def _warn_of(contrasts: dict[str, Contrast | None]) -> None:
    if settled := [name for name, contrast in contrasts.items() if contrast is None]:
        warn(f"the evidence leaves only one state to {listing(settled)}, so there is nothing to compare it with")
    if rough := [name for name, contrast in contrasts.items() if contrast and contrast.digits < FAIR_DIGITS - 1]:
        warn(
            f"Birnbaum and criticality have under {FAIR_DIGITS - 1} right digits for {listing(rough)}, which hardly "
            "matter. More digits take long on so large a model: --force works them out, if the memory allows"
        )


def _warn_of_likely_failures(question: Question, events: Sequence[dict[str, Any]]) -> None:
    """A part that has more likely failed than not is the worst of all, and by its rarer state it would come last."""
    turned = [event for event in events if TRUTHS.get(event["state"].lower()) is False and event["birnbaum"] < 0]
    if turned:
        [failed] = (state for state in question.states[turned[0]["variable"]] if state != turned[0]["state"])
        warn(
            f"{quoted(turned[0]['state'])} is the rarer state of {listing(event['variable'] for event in turned)}, so "
            f"that is the event, and it lowers the risk. --event {printable(failed)} ranks the other state"
        )


@paused_collector()
def importance(question: Question, target: Target, by: str, top: int | None, event: str | None) -> Importance:
    if len(question.states[target.variable]) < 2:
        raise Error(f"{target.spelt()} is certain, as it is the only state, so no event matters to it")
    if target.variable in question.evidence.fixed():
        raise UsageError(f"the evidence settles {quoted(target.variable)}, so no event matters to it: leave that out")
    roots = _roots(question)
    named = {} if event is None else {name: match(event, question.states[name], any_case=True) for name in roots}
    if event is not None and all(state is None for state in named.values()):
        raise UsageError(f"no basic event has the state {quoted(event)}")
    probability, contrasts = contrasts_of(question, target.split(question.states), roots)
    if probability < _LEAST_PROBABILITY:
        raise Error(f"P({target.spelt()}) is 0 or below {_LEAST_PROBABILITY}, and the measures are shares of that")
    contrasts |= _unconnected(question, {name: roots[name] for name in roots if name not in contrasts}, probability)
    _warn_of(contrasts)
    events = []
    for name, prior in roots.items():
        if (contrast := contrasts[name]) is not None:
            states, state = question.states[name], named.get(name)
            rare = int(prior[1] < prior[0]) if state is None else states.index(state)
            events.append({"variable": name, "state": states[rare], **_measures(prior, rare, contrast, probability)})
    if event is None:
        _warn_of_likely_failures(question, events)
    events.sort(key=lambda measured: _rank(measured, by))
    return Importance(target, probability, events, top)
