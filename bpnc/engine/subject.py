"""A loaded model as the questions see it: each view of it is made, and checked, when first needed."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING

from bpnc.base.names import listing
from bpnc.document import Document
from bpnc.errors import Error, ModelError, Problem, warn
from bpnc.net.graph import Net
from bpnc.network import Families, Valuation
from bpnc.passes.lower import canonical

if TYPE_CHECKING:
    from bpnc.engine.check import Report
    from bpnc.engine.jobs import Engine


class Subject:
    def __init__(self, document: Document) -> None:
        if document.problems:
            raise ModelError(document.problems)
        self.document = document
        self.valuation = document.valuation
        self.atoms = dict.fromkeys(document.valuation.states if document.net is None else document.net.atoms())
        if document.net is not None:
            states, tables = document.valuation
            boxes = document.net.families()
            unused = [name for name in states if name not in self.atoms or (name in tables and name not in boxes)]
            if unused:
                warn(f"{document.source.name}: the net has no box for {listing(unused)}, so no table of theirs is used")
            self.valuation = Valuation(
                {name: states[name] for name in states if name in self.atoms},
                {name: tables[name] for name in tables if name in boxes},
            )

    @cached_property
    def net(self) -> Net:
        """The net as it is written; for a network, the canonical one with every variable as a conclusion."""
        families = self.document.families
        return canonical(families, list(families)) if self.document.net is None else self.document.net

    @cached_property
    def report(self) -> Report:
        from bpnc.engine.check import check

        return check(self.document)

    def require_correct(self) -> None:
        # A network that was read has no cycle, so its net is correct and Bayesian by construction.
        if self.document.net is not None and not self.report.ok:
            raise ModelError(problem for problem in self.report.problems if problem.kind != "bayesian")

    def is_bayesian(self) -> bool:
        return self.document.net is None or self.report.bayesian

    def require_bayesian(self) -> None:
        self.require_correct()
        if not self.is_bayesian():
            hint = "any correct net can be reduced (compile --stage normal), proved, and evaluated by its links"
            raise ModelError(
                Problem(problem.kind, f"the net is not Bayesian: {problem.message}", problem.places, hint)
                for problem in self.report.problems
            )

    def require_numbers(self) -> None:
        if self.document.net is None:
            return
        lacking = {
            "`var` line": [atom for atom in self.atoms if atom not in self.valuation.states],
            "table": [atom for atom in self.net.families() if atom not in self.valuation.tables],
        }
        if parts := [f"no {what} for {listing(names)}" for what, names in lacking.items() if names]:
            raise Error(f"this needs numbers, and {self.document.source.name} has {' and '.join(parts)}")

    @cached_property
    def closed(self) -> Net:
        """The normal net with every positive conclusion hidden."""
        if self.document.net is None:
            return canonical(self.document.families)
        from bpnc.passes.normalize import normalize
        from bpnc.passes.pipeline import conclude_exactly

        self.require_bayesian()
        return conclude_exactly(normalize(self.net), ())

    @cached_property
    def families(self) -> Families:
        """The network that the net denotes. The inputs of an open net are roots."""
        if self.document.net is None:
            return self.document.families
        from bpnc.net.bayesian import read_back

        found = read_back(self.closed)
        return {atom: found.get(atom, ()) for atom in (*self.valuation.states, *self.atoms)}

    @cached_property
    def engine(self) -> Engine:
        from bpnc.engine.jobs import Engine

        self.require_bayesian()
        self.require_numbers()
        order = None
        if self.document.net is not None and self.net.is_factorized():
            from bpnc.passes.pipeline import closing_order

            order = closing_order(self.net, self.document.order)
        return Engine(self.closed, self.valuation, order)
