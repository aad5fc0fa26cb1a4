"""How well a model predicts one variable from the other columns of some data."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from bpnc.base import arguments, progress
from bpnc.base.names import counted, quoted
from bpnc.base.sums import rest_of_row
from bpnc.base.tabular import Columns, Tabular, facts, fresh, html
from bpnc.cases.route import Route
from bpnc.drafts.boxes import lowered
from bpnc.engine.cases import Cases
from bpnc.engine.question import Question
from bpnc.errors import Error, UsageError, warn
from bpnc.evidence import NO_EVIDENCE
from bpnc.learning.counts import CaseCounter
from bpnc.learning.data import Data, Rows, Source, read_data
from bpnc.learning.fitter import Fitter
from bpnc.learning.settings import Settings
from bpnc.network import Floats, Ints, Network, States

if TYPE_CHECKING:
    from bpnc.runtime.cluster import Pool

_FIGURES = ("rows", "accuracy", "log_loss", "brier", "auc")
_ROUNDING = 1e-12


class _Labelled(NamedTuple):
    """Some rows, and their `cases` without the column that is to be predicted."""

    rows: Rows
    cases: Cases


class Predictions(NamedTuple):
    probabilities: Floats
    labels: Ints
    weights: Floats
    repeats: Ints


def _area(scores: Floats, others: Floats, hits: Floats, misses: Floats) -> float:
    """The chance that a case of the state scores above one of another. A tie, up to rounding, counts half."""
    logits = np.log(np.maximum(scores, 1e-300)) - np.log(np.maximum(others, 1e-300))
    _, rank = np.unique(logits.round(9), return_inverse=True)
    above, below = np.bincount(rank, hits), np.bincount(rank, misses)
    return float(above @ (np.cumsum(below) - below / 2) / (above.sum() * below.sum()))


class Score(Tabular):
    """The quality of the predictions of `variable` over some `rows`.

    `accuracy` is the share of cases whose most probable state is the true one. `log_loss` is the mean of
    -ln P(true state), which is infinite if one had probability zero. `brier` is the mean of the squared errors,
    summed over the states. `auc` is the area under the ROC curve, averaged over the states against the rest, or None
    if only one state occurs. `confusion[true][predicted]` counts the cases.
    """

    def __init__(self, variable: str, states: Sequence[str], parts: Sequence[Predictions]) -> None:
        if not sum(len(part.labels) for part in parts):
            raise Error(f"no row of the data has a state of {quoted(variable)} to compare with")
        probabilities, labels, weights, repeats = (np.concatenate(column) for column in zip(*parts))
        is_true = labels[:, None] == np.arange(len(states))
        shares = weights / weights.sum()
        # Of states that tie but for rounding, the first is the prediction.
        chosen = (probabilities >= probabilities.max(axis=1, keepdims=True) * (1 - _ROUNDING)).argmax(axis=1)
        self.variable = variable
        self.rows = int(repeats.sum())
        self.accuracy = float(weights @ (chosen == labels) / weights.sum())
        with np.errstate(divide="ignore"):
            self.log_loss = abs(float(shares @ np.log(probabilities[is_true])))
        self.brier = float(shares @ ((probabilities - is_true) ** 2).sum(axis=1))

        self.auc: float | None = None
        present = np.flatnonzero(is_true.any(axis=0)).tolist()
        if len(present) > 1:
            others = rest_of_row(probabilities)  # 1 less a probability of nearly 1 has no digits left
            areas = [
                _area(
                    probabilities[:, state], others[:, state], shares * is_true[:, state], shares * ~is_true[:, state]
                )
                for state in present
            ]
            self.auc = float(np.mean(areas))

        counts = np.zeros((len(states), len(states)))
        np.add.at(counts, (labels, chosen), weights)
        are_whole = (counts % 1 == 0).all() and counts.max() < 2**53
        rows = (counts.astype(int) if are_whole else counts).tolist()
        self.confusion: dict[str, dict[str, float]] = {
            state: dict(zip(states, row)) for state, row in zip(states, rows)
        }

    def _columns(self, most: int | None = None) -> Columns:
        return facts({name: getattr(self, name) for name in _FIGURES})

    def _repr_html_(self) -> str:
        table: dict[str, list[object]] = {fresh(f"true {self.variable}", [*self.confusion]): [*self.confusion]}
        table.update((state, [row[state] for row in self.confusion.values()]) for state in self.confusion)
        return super()._repr_html_() + html(table, "Each row is a true state, and each column a predicted one.")

    def __repr__(self) -> str:
        return f"Score({self.variable!r}, {', '.join(f'{name}={getattr(self, name)!r}' for name in _FIGURES)})"

    def to_json(self) -> dict[str, object]:
        """What `bpnc score --json` prints. An infinite `log_loss` is null."""
        figures = {name: getattr(self, name) for name in _FIGURES}
        loss = self.log_loss if math.isfinite(self.log_loss) else None
        return {"variable": self.variable, **figures, "log_loss": loss, "confusion": self.confusion}


def predictions(
    question: Question, data: Data, variable: str, pool: Pool | None, fold: int | None = None
) -> list[Predictions]:
    """The posteriors of `variable` for the rows that have its state, from their other columns."""
    label, size = data.columns.index(variable), len(question.states[variable])
    others = [column for column in range(len(data.columns)) if column != label]
    route = Route(question, [data.columns[column] for column in others], [variable])

    def pieces() -> Iterator[_Labelled]:
        for rows in data.parts(fold=fold):
            labels = rows.cases.codes[label]
            for piece in rows.part(np.flatnonzero((labels >= 0) & (labels < size))).pieces(route.rows):
                yield _Labelled(piece, piece.cases.only_columns(others))

    meter = progress.begin("scoring", data.rows if fold is None else 0)
    parts = []
    for (rows, cases), posteriors in route.answers(pieces(), pool):
        faults = route.reasons(cases, posteriors)
        good = data.without(rows, faults)
        probabilities = np.delete(posteriors.probabilities, list(faults), axis=0)
        parts.append(Predictions(probabilities, good.cases.codes[label], good.weights, good.repeats))
        meter.done += int(rows.repeats.sum())
    data.settle()
    return parts


def require_column(columns: Sequence[str], variable: str) -> None:
    if variable not in columns:
        raise UsageError(f"the data has no column for {quoted(variable)}, so there is nothing to compare with")


def scored(variable: str, states: States, parts: Sequence[Predictions], rows: int, noun: str = "row") -> Score:
    """`rows` is how many there were to predict."""
    result = Score(variable, states[variable], parts)
    if result.rows < rows:
        warn(f"{counted(rows - result.rows, noun)} with no state of {quoted(variable)}, or no weight, did not count")
    return result


def score(question: Question, source: Source, variable: str) -> Score:
    with read_data(source, question.engine) as data, question.budget.pool() as pool:
        require_column(data.columns, variable)
        parts = predictions(question, data, variable, pool)
        return scored(variable, question.states, parts, data.rows)


def cross_validate(
    network: Network, question: Question, source: Source, variable: str, folds: int, settings: Settings
) -> Score:
    """Predict each fold, under the question's evidence, with tables that are fitted to the others.

    The question is on the model that fitting starts from.
    """
    start = question.under(NO_EVIDENCE)
    with read_data(source, start.engine, folds, settings.seed) as data, start.budget.pool() as pool:
        require_column(data.columns, variable)
        if folds > data.rows:
            raise arguments.wrong("the number of folds", f"at most the number of rows, {data.rows:,}", folds)
        parts = []
        for fold in range(folds):
            fitted = Fitter(network, settings, partial(CaseCounter, start, data, pool=pool, but=fold)).fit()
            engine = start.engine.with_boxes(lowered(fitted.network)[0].tables)
            parts += predictions(question._replace(engine=engine), data, variable, pool, fold)
        return scored(variable, question.states, parts, data.rows)
