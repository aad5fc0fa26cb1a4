"""`learn`: from a table to a network, with how well it predicts and how firm its arcs are."""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

import numpy as np

from bpnc.base import arguments, progress
from bpnc.base.names import counted, quoted
from bpnc.base.tabular import Columns, Tabular, records
from bpnc.errors import warn
from bpnc.learning.data import Dealer
from bpnc.learning.learner import Learner
from bpnc.learning.score import Predictions, Score, scored
from bpnc.learning.variables import Discrete, Variables
from bpnc.learning.written import NOT_A_CAUSE, text_of
from bpnc.network import Families, Ints
from bpnc.structure.graphs import compelled, set_of

if TYPE_CHECKING:
    from bpnc.runtime.cluster import Pool

S = TypeVar("S")
R = TypeVar("R")
_KEYS = ("from", "to", "directed", "strength")


class Arc(NamedTuple):
    """One arc of a learned network.

    `directed` is false if some network with the arc turned round fits any data just as well. `strength` is the share of
    the resamples that have the arc, in either direction, or None if none were drawn.
    """

    parent: str
    child: str
    directed: bool
    strength: float | None


class Checks(NamedTuple):
    """How many folds and resamples to learn from as well."""

    folds: int | None
    resamples: int | None


class Outcome(NamedTuple):
    text: str
    bic: float
    arcs: list[Arc]
    missing: dict[str, int]
    score: Score | None


class Learned(Tabular):
    """A learned `model`, its `arcs`, and its `bic` on so many `rows`.

    `left_out` says why each column that is no variable was left out, and `missing` counts the missing cells of each
    variable. `score` is that of the cross-validation, if there was one.
    """

    def __init__(self, model: Any, variables: Variables, outcome: Outcome) -> None:
        self.model = model
        self.rows = variables.rows
        self.target = variables.target
        self.left_out = {title: why.reason for title, why in variables.left_out.items()}
        self.bic = outcome.bic
        self.arcs = outcome.arcs
        self.missing = outcome.missing
        self.score = outcome.score

    def _arcs(self) -> list[dict[str, object]]:
        return [dict(zip(_KEYS, arc)) for arc in self.arcs]

    def _columns(self, most: int | None = None) -> Columns:
        return records(self._arcs(), _KEYS)

    def _caption(self) -> str:
        return NOT_A_CAUSE

    def __repr__(self) -> str:
        return f"<Learned {counted(len(self.arcs), 'arc')} from {counted(self.rows, 'row')}, BIC {self.bic:.1f}>"

    def to_json(self) -> dict[str, object]:
        """What `bpnc learn --json` prints."""
        fields: dict[str, object] = {"rows": self.rows, "bic": self.bic, "arcs": self._arcs()}
        if self.score is not None:
            fields["score"] = self.score.to_json()
        return fields


def _each(work: Callable[[S, int], R], shared: S, count: int, activity: str, pool: Pool | None) -> Iterator[R]:
    meter = progress.begin(activity, count)
    results = pool.map(work, shared, range(count)) if pool else (work(shared, task) for task in range(count))
    for result in results:
        meter.done += 1
        yield result


def _pairs_in_a_resample(shared: tuple[Learner, Discrete, int], resample: int) -> list[frozenset[str]]:
    """One task of a cluster. Each has a seed of its own, so it does not matter where it runs."""
    learner, data, seed = shared
    generator, rows = np.random.default_rng([seed, resample]), data.codes.shape[1]
    drawn = data.of_rows(generator.choice(np.arange(rows), rows))
    with progress.unwatched():
        parents = learner.arcs(drawn, int(generator.integers(2**32)))
    return [frozenset((parent, child)) for child, above in parents.items() for parent in above]


def _predictions_of_a_fold(shared: tuple[Learner, Variables, Ints, int], fold: int) -> list[Predictions]:
    """One task of a cluster. The bins, the arcs and the tables all come from the other folds."""
    learner, variables, folds, seed = shared
    others = np.flatnonzero(folds != fold)
    with progress.unwatched():
        data = variables.discrete(others)
        training = data.of_rows(others)
        network = learner.tables(training, learner.arcs(training, seed)).network
        return learner.predictions(network, data.of_rows(np.flatnonzero(folds == fold)))


def _cross_validated(learner: Learner, variables: Variables, count: int, seed: int, pool: Pool | None) -> Score:
    labels = variables.labels()
    assert labels is not None and variables.target is not None
    labelled = np.flatnonzero(labels.codes >= 0)
    if count > len(labelled):
        raise arguments.wrong(
            "the number of folds", f"at most that of the rows with a target, {len(labelled):,}", count
        )
    folds = np.full(variables.rows, -1)  # a row with no target is always learned from
    folds[labelled] = Dealer(count, seed).deal(len(labelled))
    by_fold = _each(_predictions_of_a_fold, (learner, variables, folds, seed), count, "cross-validating", pool)
    parts = [part for fold in by_fold for part in fold]
    return scored(variables.target, {variables.target: labels.states}, parts, variables.rows)


def _arcs(parents: Families, strengths: Mapping[tuple[str, str], float]) -> list[Arc]:
    place = {name: position for position, name in enumerate(parents)}
    fixed = compelled([set_of(place[parent] for parent in above) for above in parents.values()])
    return [
        Arc(parent, child, bool(fixed[place[child]] >> place[parent] & 1), strengths.get((parent, child)))
        for child, above in parents.items()
        for parent in above
    ]


def _remarks(source: str, variables: Variables, checks: Checks) -> list[str]:
    purpose = "" if variables.target is None else f", to predict {variables.target}"
    remarks = [f"Learned from {counted(variables.rows, 'row')} of {os.path.basename(source)}{purpose}.", NOT_A_CAUSE]
    remarks.append("The number after `of` counts the cases behind a row, and one more for each state.")
    if checks.resamples:
        remarks.append(f"An arc's strength is the share of {counted(checks.resamples, 'resample')} that have it.")
    return remarks + [f"The column {title} is left out, as {why.reason}." for title, why in variables.left_out.items()]


def learn(source: str, variables: Variables, learner: Learner, checks: Checks, seed: int, pool: Pool | None) -> Outcome:
    """`source` is the name of the data."""
    data = variables.discrete(np.arange(variables.rows))
    parents = learner.in_order_of_columns(data, learner.arcs(data, seed))
    target = variables.target
    if target is not None and not any(above for child, above in parents.items() if target in (child, *above)):
        warn(f"the target {quoted(target)} has no arc, so the network predicts the same for every row")
    fitted = learner.tables(data, parents)
    if not fitted.converged:
        warn("so many cells are missing that the tables had not quite settled. `fit` on the result goes on from there")
    score = None if checks.folds is None else _cross_validated(learner, variables, checks.folds, seed, pool)
    strengths = {}
    if checks.resamples:
        resamples = _each(_pairs_in_a_resample, (learner, data, seed), checks.resamples, "resampling", pool)
        times = Counter(pair for pairs in resamples for pair in pairs)
        arcs = [(parent, child) for child, above in parents.items() for parent in above]
        strengths = {arc: times[frozenset(arc)] / checks.resamples for arc in arcs}
    written = fitted.network._replace(strengths={arc: round(share, 4) for arc, share in strengths.items()})
    return Outcome(
        text_of(written, _remarks(source, variables, checks)),
        learner.bic(data, parents),
        _arcs(parents, strengths),
        dict(zip(data.states, (data.codes < 0).sum(axis=1).tolist())),
        score,
    )
