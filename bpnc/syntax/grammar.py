"""The Lark parser for flat files (grammars/bn.lark), which builds the syntax tree as it goes."""

from __future__ import annotations

import math
from functools import cache
from typing import Any

from lark import Lark, Token, Transformer, v_args

from bpnc.base.examples import folder
from bpnc.base.lexical import unescape
from bpnc.document import Name
from bpnc.errors import Span
from bpnc.net import formula
from bpnc.net.formula import Formula
from bpnc.syntax import ast


def span_of(first: Token, last: Token | None = None) -> Span:
    return first.start_pos or 0, (last or first).end_pos or 0


def number(text: str) -> float:
    """A decimal or a fraction. Division by zero gives NaN, which no table accepts."""
    top, _, bottom = text.partition("/")
    if not bottom:
        return float(top)
    return float(top) / float(bottom) if float(bottom) else math.nan


def _wildcard(name: Name) -> Name | None:
    return None if name.text == "_" and name.span[1] - name.span[0] == 1 else name


@v_args(inline=True)
class FlatTree(Transformer[Token, Any]):
    """One method for each rule of the grammar."""

    def start(self, *statements: ast.Statement) -> list[ast.Statement]:
        return list(statements)

    def name(self, token: Token) -> Name:
        return Name(unescape(token) if token.type == "STRING" else token.value, span_of(token))

    def keyword_name(self, token: Token) -> Name:
        return self.name(token)

    def names(self, *names: Name) -> list[Name]:
        return list(names)

    edges = names

    def numbers(self, *tokens: Token) -> ast.Row:
        return ast.Row([], [number(token) for token in tokens], span_of(tokens[0], tokens[-1]))

    def network(self, name: Name) -> ast.Title:
        return ast.Title(name)

    def variables(self, names: list[Name], states: ast.States) -> ast.Variables:
        return ast.Variables(names, states)

    def family(self, child: Name, parents: list[Name] | None = None) -> ast.Family:
        return ast.Family(child, parents or [])

    def _head(self, head: ast.Family | ast.Head) -> ast.Head:
        return ast.Head([head.child], head.parents) if isinstance(head, ast.Family) else head

    def prior(self, head: ast.Family | ast.Head, _: Token, row: ast.Row) -> ast.Table:
        return ast.Table(self._head(head), row)

    def table(self, head: ast.Family | ast.Head, _: Token, body: Token) -> ast.Table:
        start, end = span_of(body)
        return ast.Table(self._head(head), (start + body.index("{") + 1, end - 1))

    def numeric_row(self, key: list[Name], row: ast.Row) -> ast.Row:
        return row._replace(key=[*map(_wildcard, key)])

    def certain_row(self, *parts: Any) -> ast.Row:
        *keys, state = parts
        return ast.Row([_wildcard(name) for key in keys for name in key], state, state.span)

    def events(self, *names: Name) -> list[ast.Finding]:
        return [(variable, "=", state) for variable, state in zip(names[::2], names[1::2])]

    def expectation(self, start: Token, event: Any, given: Any, _: Token, relation: Token, *numbers: Any) -> ast.Claim:
        last = numbers[0] if numbers[1] is None else numbers[1]
        span = span_of(start)[0], (span_of(last) if isinstance(last, Token) else last.span)[1]
        value, slack = (number(own) if isinstance(own, Token) else own for own in numbers)
        return ast.Claim(event, given or [], relation.value, value, slack, span)

    def independence(
        self, start: Token, negated: Token | None, first: Name, second: Name, given: Any, end: Token
    ) -> ast.Separation:
        return ast.Separation(first, second, given or [], negated is None, span_of(start, end))

    def net(self, start: Token, *items: Any) -> ast.NetBlock:
        return ast.NetBlock(list(items), span_of(start))

    def wiring(self, _: Token, *links: ast.Link) -> ast.Wiring:
        return ast.Wiring(list(links))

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


def grammar_text(name: str) -> str:
    return (folder("grammars") / name).read_text(encoding="utf-8")


@cache
def flat_parser() -> Lark:
    return Lark(grammar_text("bn.lark"), parser="lalr", start=["start", "row", "numbers"], transformer=FlatTree())
