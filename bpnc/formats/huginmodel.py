"""Hugin's `model_data`, where our formulas and gates can say it."""

from __future__ import annotations

import re
from collections.abc import Sequence
from itertools import product

import numpy as np

from bpnc.base.lexical import STRING, unescape
from bpnc.base.names import counted, quoted
from bpnc.document import Name
from bpnc.drafts import values
from bpnc.drafts.draft import Draft
from bpnc.drafts.formulas import Terms, compile_rule, is_well_formed
from bpnc.errors import ModelError, Span
from bpnc.network import Term

_TOKEN = re.compile(rf"%[^\n]*+|({STRING}|(?:[0-9]++\.?[0-9]*+|\.[0-9]++)(?:[eE][+-]?[0-9]++)?|\w++|[<>!=]=|<>|\S)")
_FUNCTIONS = ("and", "or", "not", "if", "min", "max", "abs", "NoisyOR")
_COMPARISONS = {"=": "==", "<>": "!=", **{sign: sign for sign in ("==", "!=", "<", "<=", ">", ">=")}}
_DEEPEST = 100


class _Parser:
    def __init__(self, draft: Draft, child: Name, parents: Sequence[str], span: Span) -> None:
        self.draft = draft
        self.child = child
        self.terms = Terms(parents)
        found = (token for token in _TOKEN.finditer(draft.source.text, *span) if token[1])
        self.tokens = [Name("", (span[1], span[1])), *[Name(token[1], token.span(1)) for token in found][::-1]]
        self.depth = 0

    def refusal(self, what: str, span: Span) -> ModelError:
        message = f"{quoted(self.child.text)} has an expression that bpnc cannot read: {what}"
        return self.draft.source.error(message, span, "in Hugin, generate the table and save it", "unsupported")

    def take(self, *texts: str) -> str | None:
        return self.tokens.pop().text if self.tokens[-1].text in texts else None

    def listed(self) -> list[int]:
        """Expressions between parentheses."""
        self.depth += 1
        if self.depth > _DEEPEST or not self.take("("):
            raise self.refusal("it is nested too deeply, or lacks a '('", self.tokens[-1].span)
        found = [self.comparison()]
        while self.take(","):
            found.append(self.comparison())
        if not self.take(")"):
            raise self.refusal(f"it has {quoted(self.tokens[-1].text)}", self.tokens[-1].span)
        self.depth -= 1
        return found

    def comparison(self) -> int:
        left = self.run("+")
        sign = self.take(*_COMPARISONS)
        return self.terms.add(_COMPARISONS[sign], [left, self.run("+")]) if sign else left

    def run(self, kind: str) -> int:
        """A sum of products, or a product of factors."""
        opposite, undone = ("-", "negative") if kind == "+" else ("/", "inverse")
        operands: list[int] = []
        while sign := self.take(kind, opposite) if operands else kind:
            operand = self.run("*") if kind == "+" else self.factor()
            operands.append(operand if sign == kind else self.terms.add(undone, [operand]))
        return operands[0] if len(operands) == 1 else self.terms.add(kind, operands)

    def factor(self) -> int:
        negative = False
        while sign := self.take("-", "+"):
            negative ^= sign == "-"
        return self.terms.add("negative", [self.atom()]) if negative else self.atom()

    def atom(self) -> int:
        text, span = self.tokens[-1]
        if text == "(":
            first, *others = self.listed()
            if not others:
                return first
        elif text and self.tokens.pop() and text in _FUNCTIONS and self.tokens[-1].text == "(":
            return self.terms.add(text, self.listed())
        elif text in self.terms.parents:
            return self.terms.variable(text)
        elif text in ("true", "false"):
            return self.terms.add("truth", [self.terms.add("number", text=str(int(text == "true")))])
        elif re.match(r"\.?[0-9]", text):
            return self.terms.add("number", text=text)
        elif len(text) > 1 and text[0] == '"':
            return self.terms.add("state", text=unescape(text))
        raise self.refusal(f"it has {quoted(text)}" if text else "it ends too soon", span)


def _noisy_or(draft: Draft, child: Name, parents: tuple[str, ...], terms: Sequence[Term], span: Span) -> bool:
    """`NoisyOR(parent, inhibitor, ...)` over Boolean nodes, whose states are false and then true."""
    operands = [terms[at] for at in terms[-1][1]]
    if len(operands) % 2 or any(len(draft.states[name]) != 2 for name in (child.text, *parents)):
        return False
    spared = np.ones(2 * len(parents) + 1)
    for (kind, where, _), (other, _, text) in zip(operands[::2], operands[1::2]):
        is_leak = kind == "truth" and terms[where[0]][2] == "1"
        if other != "number" or not (kind == "variable" or is_leak):
            return False
        spared[-1 if is_leak else 2 * where[0] + 1] *= float(text)
    if (rows := draft.gate(child, parents, np.stack([spared, 1 - spared], axis=1), lambda _: span)) is not None:
        draft.define_gate(child, parents, rows, strongest=1)
    return True


def define(draft: Draft, child: Name, parents: tuple[str, ...], model_nodes: Sequence[Name], span: Span) -> None:
    """There is one expression for each combination of the states of the `model_nodes`."""
    parser = _Parser(draft, child, parents, span)
    *others, whole = parser.listed()
    found = parser.terms
    if strangers := [node for node in model_nodes if node.text not in parents]:
        raise parser.refusal(f"{quoted(strangers[0].text)} is not a parent", strangers[0].span)
    keys = [*zip(range(len(others) + 2), product(*(draft.states[node.text] for node in model_nodes)))]
    if len(keys) != len(others) + 1 or parser.tokens[-1].text:
        raise parser.refusal(f"it has {counted(len(others) + 1, 'part')}, not one for each case of model_nodes", span)
    for (_, key), branch in reversed([*zip(keys, others)]):
        tests = [
            found.add("==", [found.variable(n.text), found.add("state", text=s)]) for n, s in zip(model_nodes, key)
        ]
        whole = found.add("if", [found.add("and", tests), branch, whole])
    terms = found.ending_in(whole)
    if terms[-1][0] == "NoisyOR" and _noisy_or(draft, child, parents, terms, span):
        return
    if not is_well_formed(terms, len(parents)):
        raise parser.refusal("a function has the wrong number of operands, or NoisyOR is not the whole", span)
    labels = {state for name in (child.text, *parents) for state in draft.states[name]}
    for kind, _, text in terms:
        if (kind == "state" and text not in labels) or (kind == "number" and isinstance(values.exact(text), tuple)):
            raise parser.refusal(f"{quoted(text)} is neither a state nor a number", span)
    if rule := compile_rule(draft, child, parents, terms, span):
        draft.definitions[child.text] = rule
