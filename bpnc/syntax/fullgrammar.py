"""The Lark parser for the whole language (grammars/modelling.lark), which is built only when a file needs it."""

from __future__ import annotations

from functools import cache
from typing import Any

from lark import Lark, Token, v_args

from bpnc.document import Name
from bpnc.errors import Span
from bpnc.network import Internal
from bpnc.syntax import ast
from bpnc.syntax.ast import Expression, Operation
from bpnc.syntax.grammar import FlatTree, grammar_text, span_of


def _over(kind: str, *operands: Expression) -> Operation:
    return Operation(kind, [*operands], (operands[0].span[0], operands[-1].span[1]))


@v_args(inline=True)
class _Tree(FlatTree):
    """One method for each further rule."""

    def constant(self, name: Name, value: Expression) -> ast.Constant:
        return ast.Constant(name, value)

    def loop(self, start: Token, index: Name, bounds: Operation, *body: ast.Statement) -> ast.Loop:
        return ast.Loop(index, bounds, [*body], (span_of(start)[0], bounds.span[1]))

    def component(self, name: Name, head: ast.Head, _: Token, *body: ast.Statement) -> ast.Component:
        return ast.Component(name, head, [*body])

    def imports(self, *parts: Any) -> ast.Import:
        return ast.Import([*parts[:-1]], self.name(parts[-1]))

    def imported(self, name: Name, head: ast.Head | None, *_: object) -> tuple[Name, ast.Head | None]:
        return name, head

    def use(self, name: ast.Reference, component: Name, head: ast.Head, end: Token) -> ast.Use:
        return ast.Use(name, component, head, (name.span[0], span_of(end)[1]))

    def decision(self, head: ast.Head, states: ast.States) -> ast.Decision:
        return ast.Decision(head, states)

    def numbered(self, first: Name, last: Name) -> ast.Numbered:
        return ast.Numbered(first, last)

    def scaled(self, start: Token, numbers: list[Expression], end: Token, names: list[Name] | None) -> ast.Scaled:
        return ast.Scaled(start.type == "BINS", numbers, names or [], span_of(start, end))

    def unknown(self, head: ast.Head, _: Token) -> ast.Table:
        return ast.Table(head, None)

    def utility(self, head: ast.Head, end: Token, body: Token | ast.Row) -> ast.Table:
        table = self.table(head, end, body) if isinstance(body, Token) else self.prior(head, end, body)
        return table._replace(is_utility=True)

    def formula_rule(self, child: ast.Reference, formula: Expression) -> ast.Rule:
        return ast.Rule(child, formula)

    def bare_gate(self, head: ast.Head, _: Token, kind: Token, *causes: ast.Statement) -> ast.Gate:
        return ast.Gate(head, None, self.name(kind), [*causes])

    def gate(self, child: ast.Reference, state: Name, parents: Any, _: Token, kind: Token, *causes: Any) -> ast.Gate:
        return ast.Gate(ast.Head([child], parents or []), state, self.name(kind), [*causes])

    def cause(self, parent: ast.Reference, state: Name, row: ast.Row) -> ast.Cause:
        return ast.Cause(parent, state, row)

    def leak(self, name: Name, row: ast.Row) -> ast.Cause:
        return ast.Cause(name, None, row)

    def amounts(self, *numbers: Expression) -> ast.Row:
        return ast.Row([], [*numbers], (numbers[0].span[0], numbers[-1].span[1]))

    def worth(self, start: Token, given: Any, *rest: Any) -> ast.Claim:
        return self.expectation(start, [], given, start, *rest[-3:])._replace(about="utility")

    def best(self, start: Token, decision: ast.Reference, given: Any, _: Token, option: Name) -> ast.Claim:
        span = span_of(start)[0], option.span[1]
        return ast.Claim([(decision, "=", option)], given or [], "=", 1.0, None, span, "best")

    def finding(self, variable: ast.Reference, relation: Token, state: Name | Token) -> ast.Finding:
        return variable, relation.value, self.name(state) if isinstance(state, Token) else state

    def findings(self, *items: Any) -> list[Any]:
        return [*items]

    references = expressions = findings

    def head(self, outputs: list[ast.Reference], inputs: list[ast.Reference] | None) -> ast.Head:
        return ast.Head(outputs, inputs or [])

    def indices(self, *parts: Any) -> tuple[list[Expression], Span]:
        return [*parts[:-1]], span_of(parts[-1])

    def reference(self, *items: Any) -> ast.Reference:
        if len(items) == 1:
            only: Name = items[0]
            return only
        parts: list[tuple[Name, list[Expression]]] = []
        for item in items:
            if isinstance(item, Name):
                parts.append((item, []))
            else:
                parts[-1][1].extend(item[0])
        return ast.Indexed(parts, (items[0].span[0], items[-1][1][1]))

    def range(self, first: Expression, last: Expression) -> Operation:
        return _over("range", first, last)

    def link_name(self, owner: Token, step: Token) -> Name:
        role = int(step) if step.isascii() and step.isdigit() and len(step) < 10 else step.value
        return Name(Internal(self.name(owner).text, role), span_of(owner, step))

    def choice(self, start: Token, *operands: Expression) -> Operation:
        return Operation("if", [*operands], (span_of(start)[0], operands[-1].span[1]))

    def disjunction(self, *operands: Expression) -> Operation:
        return _over("or", *operands)

    def conjunction(self, *operands: Expression) -> Operation:
        return _over("and", *operands)

    def prefix(self, sign: Token, operand: Expression) -> Operation:
        kind = {"not": "not", "-": "negative", "+": "+"}[sign.value]
        return Operation(kind, [operand], (span_of(sign)[0], operand.span[1]))

    def compare(self, left: Expression, relation: Token, right: Expression) -> Operation:
        return _over(relation.value, left, right)

    def sum(self, first: Expression, *rest: Any) -> Operation:
        return _over("+", first, *(_over("negative", b) if a == "-" else b for a, b in zip(rest[::2], rest[1::2])))

    def term(self, first: Expression, *rest: Any) -> Operation:
        return _over("*", first, *(_over("inverse", b) if a == "/" else b for a, b in zip(rest[::2], rest[1::2])))

    def amount(self, token: Token) -> ast.Amount:
        return ast.Amount(token.value, span_of(token))

    def call(self, function: Name, operands: list[Expression], end: Token) -> Operation:
        return Operation("call", operands, (function.span[0], span_of(end)[1]), function)

    def parenthesized(self, inner: Expression, end: Token) -> Operation:
        return Operation("group", [inner], (inner.span[0] - 1, span_of(end)[1]))


@cache
def full_parser() -> Lark:
    text = grammar_text("bn.lark") + grammar_text("modelling.lark")
    return Lark(text, parser="lalr", start=["start", "row", "amounts"], transformer=_Tree())
