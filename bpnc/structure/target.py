"""Choosing arcs to predict one variable.

The best BIC describes all columns together, and may give up a target's arcs to explain the others. So it competes with
a graph in which the target is a parent of every column that tells of it, less the arcs that harm the prediction. Graphs
are judged by predicting each row's target from tables that are counted without that row.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from bpnc.network import Floats, Ints
from bpnc.structure.counts import Counts
from bpnc.structure.families import LEAST_GAIN
from bpnc.structure.filling import family_counts
from bpnc.structure.graphs import Graph, ancestors_in, members
from bpnc.structure.knowledge import Knowledge
from bpnc.structure.search import families_of, search
from bpnc.structure.width import is_narrow

_PASSES = 2
_WORTH_PRUNING = 1.0  # nats over all rows. A smaller gain is as likely to be chance.
_WORTH_ADDING = 3.0  # which is more, as among many columns some gain a little by chance
_MOST_CELLS = 2**21  # rows times states of the target, which is plenty to tell graphs apart


class _Judge:
    """`codes` may have missing cells. A table says nothing about a row that lacks one of its variables."""

    def __init__(self, codes: Ints, sizes: Sequence[int], target: int) -> None:
        self._codes, self._sizes, self._target = codes, sizes, target
        labelled = np.flatnonzero(codes[target] >= 0)
        self._judged = codes[:, labelled[:: 1 + len(labelled) * sizes[target] // _MOST_CELLS]]
        self._is_true = self._judged[target][:, None] == np.arange(sizes[target])

    def _at_rows(self, counts: Floats, variables: Sequence[int]) -> Floats:
        """For each row and each state of the target, the count among the other rows."""
        others = tuple(self._judged[variable] for variable in variables if variable != self._target)
        if self._target not in variables:
            return np.reshape(counts[others] - 1, (-1, 1))
        left: Floats = np.moveaxis(counts, variables.index(self._target), -1)[others] - self._is_true
        return left

    def _evidence(self, child: int, parents: int) -> Floats:
        """The logarithm of what one table gives each state of the target, in each row."""
        family = [*members(parents), child]
        evidence = np.zeros(self._is_true.shape)
        if self._target in family:
            counts = family_counts(self._codes, self._sizes, family)
            cases = self._at_rows(counts, family) + 1
            totals = self._at_rows(counts.sum(axis=-1), family[:-1]) + self._sizes[child]
            is_whole = self._judged[family].min(axis=0)[:, None] >= 0
            np.log(cases / np.maximum(totals, 1), out=evidence, where=is_whole)
        return evidence

    def _all_evidence(self, graph: Graph) -> Floats:
        evidence = np.zeros(self._is_true.shape)
        for child, parents in enumerate(graph):
            evidence += self._evidence(child, parents)
        return evidence

    def _loss_under(self, evidence: Floats) -> float:
        return float(np.logaddexp.reduce(evidence, axis=1).sum() - evidence[self._is_true].sum())

    def log_loss(self, graph: Graph) -> float:
        return self._loss_under(self._all_evidence(graph))

    def is_telling(self, child: int) -> bool:
        """Whether a variable, by itself, helps to predict. The BIC misses that where the target has many states."""
        prior = self._evidence(self._target, 0)
        gain = self._loss_under(prior) - self._loss_under(prior + self._evidence(child, 1 << self._target))
        return gain > _WORTH_ADDING

    def pruned(self, graph: Graph, required: Graph) -> Graph:
        """Columns that say much the same would count several times, so the target's children lose such arcs."""
        graph, evidence = list(graph), self._all_evidence(graph)
        for child in [*range(len(graph))] * _PASSES:
            parents = graph[child]
            if not parents >> self._target & 1:
                continue
            to_beat, of_others = self._loss_under(evidence) - _WORTH_PRUNING, evidence - self._evidence(child, parents)
            for parent in members(parents & ~required[child]):
                trial = of_others + self._evidence(child, parents ^ 1 << parent)
                if (loss := self._loss_under(trial)) < to_beat:
                    to_beat, evidence, graph[child] = loss, trial, parents ^ 1 << parent
        return graph


def _with_target_as_parent(counts: Counts, knowledge: Knowledge, target: int, judge: _Judge) -> Graph:
    """The required arcs, and one from the target to each variable that tells of it and may have one."""
    graph, above = list(knowledge.required), ancestors_in(knowledge.required)[target]
    for candidates in families_of(counts, knowledge):
        child, parents = candidates.child, candidates.required
        if above >> child & 1 or not candidates.may_add(parents, target):
            continue
        if candidates.loss(parents | 1 << target) < candidates.loss(parents) or judge.is_telling(child):
            graph[child] |= 1 << target
    return graph


def search_to_predict(
    codes: Ints, counts: Counts, knowledge: Knowledge, target: int, effort: float, seed: int
) -> Graph:
    """`codes` are the rows as they are, and `counts` those of the rows with their missing cells filled."""
    plain = search(counts, knowledge, effort, seed)
    judge = _Judge(codes, counts.sizes, target)
    required = _with_target_as_parent(counts, knowledge, target, judge)
    if not is_narrow(required, counts.sizes, knowledge):
        return plain
    rival = judge.pruned(search(counts, knowledge._replace(required=required), effort, seed), knowledge.required)
    is_better = judge.log_loss(rival) < judge.log_loss(plain) - LEAST_GAIN
    return rival if is_better and is_narrow(rival, counts.sizes, knowledge) else plain
