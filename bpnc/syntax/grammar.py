"""The parser for grammars/bn.lark, which builds the syntax tree as it goes."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache
from typing import Any

from lark import Lark, Token, Transformer, v_args

from bpnc.base.lexical import unescape
from bpnc.document import Name
from bpnc.errors import Span
from bpnc.net import formula
from bpnc.net.formula import Formula
from bpnc.network import Internal
from bpnc.syntax import ast
from bpnc.syntax.ast import Expression, Operation
from bpnc.syntax.tables import parser_for

_PREFIXES = {"not": "not", "-": "negative", "+": "+"}
_LONGEST_STEP = 9  # digits; no chain has more links than that


def span_of(first: Token, last: Token | None = None) -> Span:
    return first.start_pos or 0, (last or first).end_pos or 0


def _wildcard(name: Name) -> Name | None:
    """A `_` in quotes is longer than one character, and is a state."""
    return None if name.text == "_" and name.span[1] - name.span[0] == 1 else name


def _over(kind: str, *operands: Expression) -> Operation:
    return Operation(kind, [*operands], (operands[0].span[0], operands[-1].span[1]))


def _run(kind: str, undoing: str, first: Expression, rest: Sequence[Any]) -> Operation:
    """A sum or a product. `rest` has signs and operands in turn, and an operand after the other sign is undone."""
    operands = [first]
    for sign, operand in zip(rest[::2], rest[1::2]):
        operands.append(operand if sign == kind else _over(undoing, operand))
    return _over(kind, *operands)


@v_args(inline=True)
class Tree(Transformer[Token, Any]):
    """One method for each rule of the grammar, in its order."""

    def start(self, *items: Any) -> list[Any]:
        return list(items)

    key = findings = expressions = edges_of_bins = arguments = edges = references = names = start

    # Declarations

    def network(self, name: Name) -> ast.Title:
        return ast.Title(name)

    def variables(self, names: list[ast.Reference], states: ast.States) -> ast.Variables:
        return ast.Variables(names, states)

    def decision(self, head: ast.Head, states: ast.States) -> ast.Decision:
        return ast.Decision(head, states)

    def numbered(self, first: Name, last: Name) -> ast.Numbered:
        return ast.Numbered(first, last)

    def scaled(self, start: Token, numbers: list[Expression], end: Token, names: list[Name] | None) -> ast.Scaled:
        return ast.Scaled(start.type == "BINS", numbers, names or [], span_of(start, end))

    def stepped(self, first: Expression, last: Expression, step: Expression) -> Operation:
        return _over("stepped", first, last, step)

    def constant(self, name: Name, value: Expression) -> ast.Constant:
        return ast.Constant(name, value)

    # Definitions

    def prior(self, start: Token, head: ast.Head, _: Token, row: ast.Row) -> ast.Table:
        return ast.Table(head, row, (span_of(start)[0], row.span[1]))

    def table(self, start: Token, head: ast.Head, _: Token, body: Token) -> ast.Table:
        first, end = span_of(body)
        return ast.Table(head, (first + body.index("{") + 1, end - 1), span_of(start, body))

    def unknown(self, start: Token, head: ast.Head, _: Token, mark: Token) -> ast.Table:
        return ast.Table(head, None, span_of(start, mark))

    def utility(self, start: Token, head: ast.Head, end: Token, body: Token | ast.Row) -> ast.Table:
        table = self.table(start, head, end, body) if isinstance(body, Token) else self.prior(start, head, end, body)
        return table._replace(is_utility=True)

    def formula_rule(self, child: ast.Reference, formula: Expression) -> ast.Rule:
        return ast.Rule(child, formula)

    def drawn(self, child: ast.Reference, formula: Expression) -> ast.Rule:
        return ast.Rule(child, formula, is_drawn=True)

    def subject(self, token: Token) -> Name:
        return Name(unescape(token) if token.startswith('"') else token.value, span_of(token))

    def head(self, outputs: list[ast.Reference], inputs: list[ast.Reference] | None) -> ast.Head:
        return ast.Head(outputs, inputs or [])

    def numeric_row(self, key: list[Name], row: ast.Row) -> ast.Row:
        return row._replace(key=[*map(_wildcard, key)])

    def certain_row(self, key: list[Name] | None, arrow: Token, state: Name, cases: Expression | None) -> ast.Row:
        span = state.span[0], (cases or state).span[1]
        return ast.Row([*map(_wildcard, key or ())], state, span, span_of(arrow)[0], cases)

    def amounts(self, *parts: Any) -> ast.Row:
        *numbers, cases = parts
        start = numbers[0].span[0]
        return ast.Row([], numbers, (start, (cases or numbers[-1]).span[1]), start, cases)

    def decimals(self, token: Token, cases: Expression | None) -> ast.Row:
        start, end = span_of(token)
        return ast.Row([], [*map(float, token.split(","))], (start, cases.span[1] if cases else end), start, cases)

    def bare_gate(self, start: Token, head: ast.Head, _: Token, kind: Token, *rest: Any) -> ast.Gate:
        *causes, end = rest
        return ast.Gate(head, None, self.name(kind), causes, span_of(start, end))

    def gate(self, start: Token, child: ast.Reference, state: Name, parents: Any, *rest: Any) -> ast.Gate:
        return self.bare_gate(start, ast.Head([child], parents or []), *rest)._replace(state=state)

    def cause(self, parent: ast.Reference, state: Name, row: ast.Row) -> ast.Cause:
        return ast.Cause(parent, state, row)

    def strength(self, start: Token, parent: ast.Reference, _: Token, child: ast.Reference, share: Any) -> ast.Strength:
        return ast.Strength(parent, child, share, (span_of(start)[0], share.span[1]))

    def leak(self, name: Name, row: ast.Row) -> ast.Cause:
        return ast.Cause(name, None, row)

    # Loops and components

    def loop(self, start: Token, index: Name, bounds: Operation, *rest: Any) -> ast.Loop:
        *body, end = rest
        return ast.Loop(index, bounds, body, (span_of(start)[0], bounds.span[1]), span_of(end)[1])

    def component(self, name: Name, head: ast.Head, _: Token, *rest: Any) -> ast.Component:
        return ast.Component(name, head, [*rest[:-1]])

    def imports(self, start: Token, *parts: Any) -> ast.Import:
        *items, path = parts
        return ast.Import(items, self.name(path), span_of(start, path))

    def imported(self, name: Name, head: ast.Head | None, *_: object) -> tuple[Name, ast.Head | None]:
        return name, head

    def use(self, name: ast.Reference, component: Name, outputs: list[Any], inputs: Any, end: Token) -> ast.Use:
        sides = outputs, inputs or []
        head = ast.Head(*([item for item in side if not isinstance(item, ast.Constant)] for side in sides))
        settings = [item for side in sides for item in side if isinstance(item, ast.Constant)]
        return ast.Use(name, component, head, settings, (name.span[0], span_of(end)[1]))

    setting = constant

    # Expectations

    def expectation(
        self,
        start: Token,
        _p: Token,
        event: list[ast.Finding],
        given: list[ast.Finding] | None,
        _: Token,
        relation: Token,
        value: Expression,
        tolerance: ast.Tolerance | None,
    ) -> ast.Claim:
        span = span_of(start)[0], (tolerance or value).span[1]
        return ast.Claim(event, given or [], relation.value, value, tolerance, span)

    def worth(self, start: Token, given: list[ast.Finding] | None, *rest: Any) -> ast.Claim:
        *_, relation, value, tolerance = rest
        return self.expectation(start, start, [], given, start, relation, value, tolerance)._replace(about="utility")

    def best(self, start: Token, decision: ast.Reference, given: Any, _: Token, option: Name) -> ast.Claim:
        span = span_of(start)[0], option.span[1]
        return ast.Claim([(decision, "=", option)], given or [], "=", 1.0, None, span, "best")

    def summary(self, start: Token, figure: Token, variable: ast.Reference, *rest: Any) -> ast.Claim:
        return self.expectation(start, figure, [], *rest)._replace(about=figure.value, subject=variable)

    def tolerance(self, amount: Expression, percent: Token | None) -> ast.Tolerance:
        end = amount.span[1] if percent is None else span_of(percent)[1]
        return ast.Tolerance(amount, percent is not None, (amount.span[0], end))

    def finding(self, variable: ast.Reference, relation: Token, state: Name) -> ast.Finding:
        return variable, relation.value, state

    def independence(
        self, start: Token, negated: Token | None, first: Name, second: Name, given: Any, end: Token
    ) -> ast.Separation:
        return ast.Separation(first, second, given or [], negated is None, span_of(start, end))

    # Expressions

    def choice(self, start: Token, *operands: Expression) -> Operation:
        return Operation("if", [*operands], (span_of(start)[0], operands[-1].span[1]))

    def disjunction(self, *operands: Expression) -> Operation:
        return _over("or", *operands)

    def conjunction(self, *operands: Expression) -> Operation:
        return _over("and", *operands)

    def prefix(self, sign: Token, operand: Expression) -> Operation:
        return Operation(_PREFIXES[sign.value], [operand], (span_of(sign)[0], operand.span[1]))

    def compare(self, left: Expression, relation: Token, right: Expression) -> Operation:
        return _over(relation.value, left, right)

    def sum(self, first: Expression, *rest: Any) -> Operation:
        return _run("+", "negative", first, rest)

    def term(self, first: Expression, *rest: Any) -> Operation:
        return _run("*", "inverse", first, rest)

    def power(self, base: Expression, exponent: Expression) -> Operation:
        return _over("^", base, exponent)

    def amount(self, token: Token) -> ast.Amount:
        return ast.Amount(token.value, span_of(token))

    def call(self, function: Name, operands: list[Expression], end: Token) -> Operation:
        return Operation("call", operands, (function.span[0], span_of(end)[1]), function)

    def parenthesized(self, start: Token, inner: Expression, end: Token) -> Operation:
        return Operation("group", [inner], span_of(start, end))

    # Nets

    def net(self, start: Token, *items: Any) -> ast.NetBlock:
        return ast.NetBlock(list(items[:-1]), span_of(start))

    def wiring(self, _: Token, *links: Any) -> ast.Wiring:
        return ast.Wiring(list(links[:-1]))

    def conclude(self, keyword: Token, names: list[Name] | None = None) -> ast.Listing:
        start, end = span_of(keyword)
        return ast.Listing(keyword.value, names or [], (start, names[-1].span[1] if names else end))

    order = conclude

    def node(self, kind: Token, *rest: Any) -> ast.Link:
        argument = rest[0] if len(rest) > 1 else None
        if isinstance(argument, list):
            return ast.Link(kind.value, [], argument, None, span_of(kind, rest[-1]))
        return ast.Link(kind.value, [], [], argument, span_of(kind, rest[-1]))

    cut = node

    def link(self, edges: list[Name], node: ast.Link) -> ast.Link:
        return node._replace(makes=edges, span=(edges[0].span[0], node.span[1]))

    def family(self, child: Name, parents: list[Name] | None = None) -> ast.Family:
        return ast.Family(child, parents or [])

    def par(self, left: Formula, right: Formula) -> Formula:
        return formula.par(left, right)

    def tensor(self, left: Formula, right: Formula) -> Formula:
        return formula.tensor(left, right)

    def positive(self, atom: Name) -> Formula:
        return formula.positive(atom.text)

    def negative(self, atom: Name) -> Formula:
        return formula.negative(atom.text)

    def one(self, _: Token) -> Formula:
        return formula.ONE

    def bot(self, *_: Token) -> Formula:
        return formula.BOT

    def group(self, inner: Formula, _: Token) -> Formula:
        return inner

    # Names

    def reference(self, first: Name, *rest: Name | tuple[list[Expression], Span]) -> ast.Reference:
        if not rest:
            return first
        parts: list[tuple[Name, list[Expression]]] = [(first, [])]
        for item in rest:
            if isinstance(item, Name):
                parts.append((item, []))
            else:
                parts[-1][1].extend(item[0])
        _, (_, end) = rest[-1]
        return ast.Indexed(parts, (first.span[0], end))

    def indices(self, *parts: Any) -> tuple[list[Expression], Span]:
        return [*parts[:-1]], span_of(parts[-1])

    def range(self, first: Expression, last: Expression) -> Operation:
        return _over("range", first, last)

    def name(self, token: Token) -> Name:
        return Name(unescape(token) if token.type == "STRING" else token.value, span_of(token))

    def link_name(self, owner: Token, step: Token) -> Name:
        is_number = step.isascii() and step.isdigit() and len(step) <= _LONGEST_STEP
        return Name(Internal(self.name(owner).text, int(step) if is_number else step.value), span_of(owner, step))


@cache
def lark_parser() -> Lark:
    return parser_for(Tree())


def parse(text: str, rule: str) -> Any:
    """The syntax tree of `text` as a `rule`: `start`, `row` or `amounts`."""
    return lark_parser().parse(text, start=rule)
