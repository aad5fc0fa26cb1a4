"""Exact samples. What the evidence bears on is drawn from the cut-net; the rest flows down the polarized order."""

from __future__ import annotations

import numpy as np

from bpnc.base.dag import ancestors, severed, sort_or_cycle
from bpnc.engine.question import Question
from bpnc.engine.wanted import Wanted
from bpnc.network import Ints
from bpnc.passes.specialize import intervene
from bpnc.runtime import trace


class Sampler:
    """Evaluates the net of the evidence once, and keeps its tables to draw from."""

    def __init__(self, question: Question) -> None:
        engine, evidence, _ = question
        do = engine.settled(evidence).do
        self._valuation = intervene(engine.valuation, do)
        needed = ancestors(severed(engine.net.families(), do), question.variables())
        if lacking := needed.difference(self._valuation.tables):
            raise engine.lacks(lacking)

        job = question.job(Wanted(samples=True))
        self._plans = [(plan, outcome.slots) for plan, outcome in job.whole_runs("sampling on this evidence")]
        axes = job.axes()
        self._labels = axes.labels
        upstream = job.specialized.valuation.states
        self._kept = {atom: np.array(axes.kept(atom)) for atom in upstream if atom in engine.valuation.states}

        downward, _ = sort_or_cycle(self._valuation.families())
        tables = self._valuation.tables
        self._ladders = {atom: trace.ladder(tables[atom].rows()) for atom in downward if atom not in upstream}

    def draw(self, count: int, generator: np.random.Generator) -> dict[str, Ints]:
        """For each atom, the position of its state in each of `count` samples."""
        by_label: dict[int, Ints] = {}
        for plan, slots in self._plans:
            by_label.update(trace.sample(plan, slots, count, generator))
        drawn = {}
        for atom, kept in self._kept.items():
            drawn[atom] = kept[by_label[self._labels[atom]]] if atom in self._labels else kept.repeat(count)
        for atom, ladder in self._ladders.items():
            rows = np.zeros(count, dtype=np.intp)
            for parent in self._valuation.tables[atom].parents:
                rows = rows * len(self._valuation.states[parent]) + drawn[parent]
            drawn[atom] = trace.draw(ladder, rows, generator.random(count))
        return drawn
