"""A model with the question that was stored with it, if any, and the one door by which evidence comes in."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from typing import TYPE_CHECKING

from bpnc.base.collector import paused_collector
from bpnc.base.names import listing
from bpnc.document import Asked, Document, History
from bpnc.drafts.draft import document_of
from bpnc.engine.checked import CheckedModel
from bpnc.errors import Error, ImpossibleEvidence, warn
from bpnc.evidence import NO_EVIDENCE, Evidence
from bpnc.network import Families, Network

if TYPE_CHECKING:
    from bpnc.engine.plancache import PlanCache
    from bpnc.engine.planner import Engine
    from bpnc.engine.question import Question
    from bpnc.engine.tuning import Tuning
    from bpnc.runtime.budget import Options


def without_net(document: Document) -> Document:
    return document._replace(net=None, spans=(), order=None, width=None, stage=None)


def _unordered(families: Families) -> dict[str, set[str]]:
    return {atom: set(parents) for atom, parents in families.items()}


def _about(asked: Asked, network: Network) -> Asked:
    """A stored question without what it says of variables that a changed network lacks."""
    named = dict.fromkeys((*asked.given, *asked.likelihood, *asked.do, *asked.variables))
    gone = [name for name in named if name not in network.states]
    if not gone:
        return asked
    warn(f"the question that is stored with the net no longer has {listing(gone)}")
    return asked._replace(
        given={name: finding for name, finding in asked.given.items() if name not in gone},
        likelihood={name: weights for name, weights in asked.likelihood.items() if name not in gone},
        do={name: state for name, state in asked.do.items() if name not in gone},
        variables=tuple(name for name in asked.variables if name not in gone),
    )


class LoadedModel:
    """`document` is as it was read, and `checked` is the whole model in it. Every question starts from `evidence`."""

    def __init__(self, document: Document, tuning: Tuning | None = None, plans: PlanCache | None = None) -> None:
        self.document = document
        self.asked = asked = document.asked
        self.evidence = NO_EVIDENCE if asked is None else Evidence(asked.given, asked.likelihood, asked.do)
        self.checked = CheckedModel(document if asked is None else without_net(document)._replace(asked=None))
        self._tuning = tuning
        self._plans = plans

    @cached_property
    def as_stored(self) -> CheckedModel:
        """The model of the document's net. That is the whole model, unless the net answers a question."""
        if self.asked is None:
            return self.checked
        from bpnc.engine.answering import AnsweringModel, specialized_for

        return AnsweringModel(self.checked, self.asked, specialized_for(self.checked, self.asked), self.document)

    def _stored_order(self) -> list[str] | None:
        if self.document.net is None:
            return None
        stored = self.as_stored
        stored.require_bayesian()
        # The order of a net that was simplified to answer is not the one that it was answered in.
        if not stored.net.is_factorized() or (self.asked and self.asked.unsimplified):
            return None
        from bpnc.passes.pipeline import closing_order

        return closing_order(stored.net, self.document.order)

    @cached_property
    @paused_collector()
    def engine(self) -> Engine:
        from bpnc.engine.planner import Engine
        from bpnc.engine.tuning import USUAL

        checked = self.checked
        checked.require_bayesian()
        checked.require_states()
        order, tuning = self._stored_order(), self._tuning or USUAL
        is_asked, is_numbered = self.asked is not None, checked.document.format == "uai"
        engine = Engine(
            checked.closed, checked.network, checked.valuation, order, tuning, self._plans, is_asked, is_numbered
        )
        self._plans = engine.plans  # the models that are edited from this one share them
        return engine

    @property
    def is_native(self) -> bool:
        return self._tuning is not None and self._tuning.native

    def made_native(self) -> LoadedModel:
        """The same model, which may build native code when it is asked something."""
        from bpnc.engine.tuning import USUAL

        return LoadedModel(self.document, (self._tuning or USUAL)._replace(native=True), self._plans)

    def question(self, evidence: Evidence, options: Options) -> Question:
        """The door. Whatever evidence a caller has, it is added to that of the stored question."""
        from bpnc.engine.question import Question
        from bpnc.runtime.budget import budget_of

        engine = self.engine
        if self.asked is not None:
            evidence = evidence.on_top_of(self.evidence)
        return Question(engine, evidence, budget_of(options, engine.tuning.patience, engine.tuning.trusted))

    @contextmanager
    def asking(self, evidence: Evidence, options: Options) -> Iterator[Question]:
        """A question. If its evidence turns out to be impossible, the error says which findings are to blame."""
        question = self.question(evidence, options)
        try:
            yield question
        except ImpossibleEvidence as error:
            from bpnc.engine.conflict import Conflicts

            raise Conflicts(question).narrowed(error._evidence) from None

    def warn_of_lost_question(self, what: str) -> None:
        """For a result that has no place for the stored question, such as a file of another format."""
        if self.asked is not None:
            evidence = self.evidence.described() or f"about {listing(self.asked.variables) or 'every variable'}"
            warn(f"{what} leaves out the question that is stored with the net ({evidence})")

    def _fits_our_net(self, changed: Document) -> bool:
        """Whether the document's net is also a net of a changed model, with the same question."""
        old = self.checked
        if self.document.net is None or changed.asked != self.asked:
            return False
        if changed.valuation.states.keys() != old.atoms.keys() or _unordered(changed.families) != _unordered(old.boxes):
            return False
        if self.asked is None:
            return True
        from bpnc.engine.answering import specialized_for

        # Other zeros rule out other values, and a table may have lost its numbers.
        try:
            specialized = specialized_for(CheckedModel(changed._replace(asked=None)), self.asked)
        except Error:
            return False
        return specialized.valuation.states == self.as_stored.valuation.states

    def with_network(self, network: Network, *, keep_net: bool = True, history: History = "edited") -> LoadedModel:
        """The model of a changed network. It keeps our question and our plans, and our net if that fits."""
        old = self.document
        changed = document_of(network._replace(strengths=network.arc_strengths()), old.source)
        known = changed.valuation.states
        changed = changed._replace(
            expectations=tuple(
                line for line in old.expectations if all(name.text in known for name in line.variables())
            ),
            asked=self.asked and _about(self.asked, network),
            unkept=old.unkept,
            format=old.format,
            options=old.options,
            imports=old.imports,
            history=history,
        )
        if keep_net and self._fits_our_net(changed):
            changed = changed._replace(net=old.net, spans=old.spans, order=old.order, width=old.width, stage=old.stage)
        elif changed.asked:
            changed = changed._replace(asked=changed.asked._replace(pruned=False, unsimplified=False))
        return LoadedModel(changed, self._tuning, self._plans)
