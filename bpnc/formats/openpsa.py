"""Fault trees in the Open-PSA Model Exchange Format. Each event and each gate is a variable, true or false."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from functools import reduce

import numpy as np

from bpnc.base.names import listing, quoted
from bpnc.document import Document, Name, ReadOptions
from bpnc.drafts import values
from bpnc.drafts.draft import Draft
from bpnc.drafts.formulas import Terms, compile_rule
from bpnc.drafts.values import Number, Value
from bpnc.errors import Source
from bpnc.formats import xmltree
from bpnc.formats.openpsanames import (
    BASIC,
    EVENTS,
    GATE,
    GROUP,
    HOUSE,
    PARAMETER,
    Defined,
    Definitions,
    Refused,
    content_of,
)
from bpnc.formats.openpsanumbers import Numbers, multiply, subtract
from bpnc.formats.unkept import COMMENTS, FORMULAS, are_authored, with_unkept
from bpnc.formats.xmltree import Element
from bpnc.network import Note, Rule, Term, Unknown

_STATES = ("true", "false")
_DEEPEST = 200  # components, formulas and expressions are read by recursion
_OPERAND_COUNTS: dict[str, tuple[int, ...]] = {
    **dict.fromkeys(("and", "or", "nand", "nor", "xor", "atleast", "cardinality"), ()),
    "not": (1,),
    "iff": (2,),
    "imply": (2,),
}
"""None listed means any number."""


def _label(element: Element) -> str:
    return " ".join(word for label in element.all("label") for word in label.text.split())


def _part(name: Name, role: str) -> Name:
    """The name of an event that a group adds."""
    return name._replace(text=f"{name.text}.{role}")


class _Formula:
    """The terms of one gate's formula."""

    def __init__(self, definitions: Definitions, scope: str) -> None:
        self._definitions = definitions
        self._scope = scope
        self.terms = Terms()

    def term(self, element: Element) -> int:
        definitions = self._definitions
        if element.tag in _OPERAND_COUNTS:
            operands = definitions.operands(element, *_OPERAND_COUNTS[element.tag])
            return self._connective(element, [*map(self.term, operands)])
        if element.tag not in (*EVENTS, "event", "constant"):
            raise definitions.refusal(element)
        definitions.operands(element, 0)
        if element.tag == "constant":
            return self.terms.add("state", text=str(definitions.truth(element)).lower())
        kind = element.attributes.get("type", element.tag).strip()
        if kind not in (*EVENTS, "event"):
            raise definitions.fault(f"the type of an event is one of {listing(EVENTS)}, not {quoted(kind)}", element)
        defined = definitions.meant_by(element, self._scope, [kind] if kind in EVENTS else EVENTS)
        return self.terms.variable(defined.name.text)

    def _bound(self, element: Element, key: str, most: int) -> int:
        text = self._definitions.attribute(element, key)
        bound = values.exact(text)
        if not isinstance(bound, int) or not 0 <= bound <= most:
            message = (
                f"{quoted(key)} must be a whole number from 0 to {most:,}, the count of inputs, not {quoted(text)}"
            )
            raise self._definitions.fault(message, element)
        return bound

    def _connective(self, element: Element, operands: Sequence[int]) -> int:
        add, tag = self.terms.add, element.tag
        if tag in ("and", "or", "not"):
            return add(tag, operands)
        if tag in ("nand", "nor"):
            return add("not", [add(tag.removeprefix("n"), operands)])
        if tag == "imply":
            return add("or", [add("not", operands[:1]), operands[1]])
        if tag == "iff":
            return add("==", operands)
        if len(set(operands)) < len(operands):
            message = f"{self._definitions.tag(element)} has the same input twice, and counts it twice"
            self._definitions.draft.doubt("twice", message, self._definitions.place(element))
        if tag == "xor":  # an odd number of them
            return reduce(lambda one, other: add("!=", [one, other]), operands)
        count, least = add("count", operands), self._bound(element, "min", len(operands))
        enough = add(">=", [count, add("number", text=str(least))])
        if tag == "atleast":
            if "max" in element.attributes:
                raise self._definitions.fault("<atleast> takes no 'max', as <cardinality> does", element)
            return enough
        most = self._bound(element, "max", len(operands))
        if most < least:
            raise self._definitions.fault("'max' cannot be less than 'min'", element)
        return add("and", [enough, add("<=", [count, add("number", text=str(most))])])


class _Reader:
    def __init__(self, definitions: Definitions) -> None:
        self._definitions = definitions
        self._draft = definitions.draft
        self.numbers = Numbers(definitions)
        self._members = {member.name.text for members in definitions.members.values() for member in members}
        self._rules: dict[tuple[Term, ...], Rule] = {}

    def _declare(self, name: Name, description: str) -> None:
        self._draft.declare(name, _STATES)
        self._draft.note(name.text, Note(description=description))
        self._draft.excused.add(name.text)  # if it ends up with no table, the reason is reported

    def declare_all(self) -> None:
        for defined in self._definitions.of_kind(*EVENTS, GROUP):
            name, label = defined.name, _label(defined.element)
            self._declare(_part(name, "common") if defined.kind == GROUP else name, label)
            if defined.kind == BASIC and name.text in self._members:
                self._declare(_part(name, "alone"), "")

    def define_all(self) -> None:
        definers = {GATE: self._gate, BASIC: self._basic_event, HOUSE: self._house_event, GROUP: self._group}
        for defined in self._definitions.of_kind(*definers):
            with suppress(Refused):
                definers[defined.kind](defined)

    def _define_by(self, name: Name, terms: Terms, whole: int) -> None:
        parents = self._draft.family(name, [Name(parent, name.span) for parent in terms.parents])
        if parents is None:
            return
        # All variables have the same states, so gates of one form have one automaton.
        form = terms.ending_in(whole)
        rule = self._rules.get(form) or compile_rule(self._draft, name, parents, form, name.span)
        if rule is not None:
            self._rules[form] = rule
            self._draft.definitions[name.text] = rule._replace(parents=parents)

    def _define_as_chance(self, name: Name, probability: Value) -> None:
        """Each of the two numbers is rounded by itself, so that either may be tiny."""
        row = np.array([probability, subtract(1, probability)], dtype=float)
        if (table := self._draft.table(name, ())) is not None:
            table.set_all(row, name.span)
            table.close()

    def _probability(self, holder: Element, defined: Defined, what: str) -> Number:
        number = self.numbers.inside(holder, defined.scope)
        if not 0 <= number <= 1:
            spelt = "just over 1" if values.spelt(number) == "1" else values.spelt(number)
            message = f"the {what} of {quoted(defined.name.text)} is {spelt}, and must be from 0 to 1"
            raise self._definitions.fault(message, holder)
        return number

    def _gate(self, gate: Defined) -> None:
        formula = _Formula(self._definitions, gate.scope)
        [element] = self._definitions.operands(gate.element, 1)
        self._define_by(gate.name, formula.terms, formula.term(element))

    def _house_event(self, event: Defined) -> None:
        """It is a formula, since it is a setting of the model and no chance."""
        is_true = False
        for element in self._definitions.operands(event.element, 0, 1):
            if element.tag != "constant":
                raise self._definitions.refusal(element)
            is_true = self._definitions.truth(element)
        terms = Terms()
        self._define_by(event.name, terms, terms.add("state", text=str(is_true).lower()))

    def _basic_event(self, event: Defined) -> None:
        if event.name.text in self._members:
            return
        if self._definitions.operands(event.element, 0, 1):
            self._define_as_chance(event.name, self._probability(event.element, event, "probability"))
        elif self._draft.family(event.name, ()) is not None:
            self._draft.definitions[event.name.text] = Unknown(())

    def _beta(self, group: Defined) -> Number:
        definitions = self._definitions
        factors = group.element.all("factor")
        for holder in group.element.all("factors"):
            factors += definitions.operands(holder)
        if len(factors) != 1 or factors[0].tag != "factor":
            raise definitions.fault(
                f"the beta-factor group {quoted(group.name.text)} takes one <factor>", group.element
            )
        size = len(definitions.members[group.name.text])
        if factors[0].attributes.get("level", str(size)).strip() != str(size):
            raise definitions.fault(f"the level of a beta factor is the number of members, here {size:,}", factors[0])
        return self._probability(factors[0], group, "beta factor")

    def _group(self, group: Defined) -> None:
        """A member fails alone or with all the others. The share beta of its probability is the common cause's."""
        definitions = self._definitions
        model = definitions.attribute(group.element, "model")
        if model != "beta-factor":
            raise definitions.refusal(group.element, f"the common-cause model {quoted(model)}")
        for element in content_of(group.element):
            if element.tag not in ("members", "distribution", "factor", "factors"):
                raise definitions.refusal(element)
        total = self._probability(group.element.only(self._draft.source, "distribution"), group, "probability")
        beta, common = self._beta(group), _part(group.name, "common")
        self._define_as_chance(common, multiply(beta, total))
        for member in definitions.members[group.name.text]:
            alone, terms = _part(member.name, "alone"), Terms()
            self._define_as_chance(alone, multiply(subtract(1, beta), total))
            self._define_by(
                member.name, terms, terms.add("or", [terms.variable(alone.text), terms.variable(common.text)])
            )


def _unkept(tree: xmltree.Tree) -> set[str]:
    nouns = {
        "attributes": "attributes",
        "define-component": "components",
        "define-ccf-group": "common-cause groups",
        f"define-{GATE}": FORMULAS,
        f"define-{PARAMETER}": "parameters",
        "exponential": "failure rates",
    }
    unkept = {nouns[element.tag] for element in tree.root.descendants() if element.tag in nouns}
    return unkept | {COMMENTS} if are_authored(tree.comments) else unkept


def read(source: Source, options: ReadOptions) -> Document:
    tree = xmltree.parse(source, _DEEPEST)
    if tree.root.tag != "opsa-mef":
        raise source.error(
            f"an Open-PSA file starts with <opsa-mef>, and this one with <{tree.root.tag}>", tree.root.span
        )
    draft = Draft(source, options)
    definitions = Definitions(draft, tree.root)
    reader = _Reader(definitions)
    reader.declare_all()
    reader.define_all()
    if (deviate := reader.numbers.first_deviate) is not None:
        message = "each deviate is taken at its mean, so the answers show none of that uncertainty"
        draft.doubt("deviates", message, definitions.place(deviate))
    draft.about = Note(description=_label(tree.root))
    name = tree.root.attributes.get("name") or next(iter(definitions.trees), "")
    return with_unkept(draft.finish(name), _unkept(tree))
