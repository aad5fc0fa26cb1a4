"""From rows of states to a network: its arcs, and then its tables. It is run again for each fold and each resample."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import NamedTuple

from bpnc.cases.coded import Coded
from bpnc.drafts.draft import document_of
from bpnc.engine.loaded import LoadedModel
from bpnc.engine.question import Question
from bpnc.errors import Source as Text
from bpnc.evidence import NO_EVIDENCE
from bpnc.learning.constraints import Constraints
from bpnc.learning.counts import CaseCounter
from bpnc.learning.data import Data, Source, read_data
from bpnc.learning.fitter import Fitted, Fitter
from bpnc.learning.score import Predictions, predictions
from bpnc.learning.settings import Settings
from bpnc.learning.variables import Discrete
from bpnc.network import Families, Network, Table
from bpnc.queries.marginal import cost
from bpnc.runtime.budget import Options
from bpnc.structure.filling import family_counts
from bpnc.structure.graphs import Graph, members
from bpnc.structure.search import families_of, filled_counts, search
from bpnc.structure.target import search_to_predict
from bpnc.structure.width import without_weakest_arc

_CELLS_FOR_ALL_ROWS = 5e8  # which the engine goes through in about a second
_MOST_CELLS_FOR_A_ROW = 2**20
_TREES_ALWAYS_AFFORDED = 16
_ROUGHLY = Settings(tolerance=1e-7, iterations=200, restarts=0)  # a row is written with four digits


class Learner(NamedTuple):
    constraints: Constraints
    target: str | None
    effort: float
    options: Options
    """For the engine."""

    def _question(self, network: Network) -> Question:
        return LoadedModel(document_of(network, Text("<learned>", ""))).question(NO_EVIDENCE, self.options)

    def _is_too_wide(self, data: Discrete, parents: Families) -> bool:
        """The search goes by the planner's first order, and the planner may then take a wider one that costs less."""
        most = self.constraints.most_width
        return most is not None and cost(self._question(_counted(data, parents)), [*parents], False).width > most

    def arcs(self, data: Discrete, seed: int) -> Families:
        """The parents of each variable, all by the alphabet. The search sees them so, whatever the columns' order."""
        names = sorted(data.states)
        data = data.in_order(names)
        knowledge = self.constraints.knowledge(data.states)
        if knowledge.most_width is None and (self.target is not None or data.codes.min() < 0):
            knowledge = knowledge._replace(most_cells=_affordable_cells(data))
        counts = filled_counts(data.codes, [*map(len, data.states.values())], knowledge, seed)
        if self.target is None:
            graph = search(counts, knowledge, self.effort, seed)
        else:
            graph = search_to_predict(data.codes, counts, knowledge, names.index(self.target), self.effort, seed)
        while graph != knowledge.required and self._is_too_wide(data, _by_name(graph, names)):
            graph = without_weakest_arc(families_of(counts, knowledge), graph)
        return _by_name(graph, names)

    def in_order_of_columns(self, data: Discrete, parents: Families) -> Families:
        """Unless the planner, which breaks its ties by that order, would then go over the width."""
        place = {name: position for position, name in enumerate(data.states)}
        reordered = {child: tuple(sorted(parents[child], key=place.__getitem__)) for child in data.states}
        return parents if self._is_too_wide(data, reordered) else reordered

    @contextmanager
    def _reading(self, network: Network, data: Discrete) -> Iterator[tuple[Question, Data]]:
        question = self._question(network)
        with read_data(Source(Coded([*data.states], data.codes), None, False), question.engine) as rows:
            yield question, rows

    def tables(self, data: Discrete, parents: Families, prior: float = 1) -> Fitted:
        start = _counted(data, parents)
        settings = _ROUGHLY._replace(prior=prior)
        with self._reading(start, data) as (question, rows):
            return Fitter(start, settings, lambda names: CaseCounter(question, rows, names, None)).fit()

    def bic(self, data: Discrete, parents: Families) -> float:
        sizes = {name: len(states) for name, states in data.states.items()}
        parameters = sum(
            (sizes[child] - 1) * math.prod(map(sizes.__getitem__, above)) for child, above in parents.items()
        )
        return self.tables(data, parents, prior=0).log_likelihood - parameters * math.log(data.codes.shape[1]) / 2

    def predictions(self, network: Network, data: Discrete) -> list[Predictions]:
        assert self.target is not None
        with self._reading(network, data) as (question, rows):
            return predictions(question, rows, self.target, None)


def _affordable_cells(data: Discrete) -> float:
    """For a network that the engine has to go through for every row. However many rows, it need not be a mere tree."""
    sizes = [*map(len, data.states.values())]
    by_rows = min(_CELLS_FOR_ALL_ROWS / int(data.codes.shape[1]), _MOST_CELLS_FOR_A_ROW)
    return max(by_rows, _TREES_ALWAYS_AFFORDED * sum(sizes) * max(sizes))


def _by_name(graph: Graph, names: Sequence[str]) -> Families:
    return {child: tuple(names[parent] for parent in members(parents)) for child, parents in zip(names, graph)}


def _counted(data: Discrete, parents: Families) -> Network:
    """Where EM starts: each table as the rows that have all of its variables give it."""
    place = {name: position for position, name in enumerate(data.states)}
    sizes = [*map(len, data.states.values())]
    tables = {}
    for child, above in parents.items():
        counts = family_counts(data.codes, sizes, [place[name] for name in (*above, child)]) + 1
        tables[child] = Table(above, counts / counts.sum(axis=-1, keepdims=True))
    return Network("", {name: data.states[name] for name in parents}, tables)
