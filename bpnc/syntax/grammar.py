"""The Lark parser for grammars/bn.lark, which builds the syntax tree as it goes."""

from __future__ import annotations

import math
from functools import cache
from pathlib import Path
from typing import Any

from lark import Lark, Token, Transformer, v_args

from bpnc.base.lexical import unescape
from bpnc.document import Bound, Independence, Name
from bpnc.errors import Span
from bpnc.net import formula
from bpnc.net.formula import Formula
from bpnc.syntax import ast


def _span(first: Token, last: Token | None = None) -> Span:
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
class _Tree(Transformer[Token, Any]):
    """One method for each rule of the grammar."""

    def start(self, *statements: ast.Statement) -> list[ast.Statement]:
        return list(statements)

    def name(self, token: Token) -> Name:
        return Name(unescape(token) if token.type == "STRING" else token.value, _span(token))

    def keyword_name(self, token: Token) -> Name:
        return self.name(token)

    def names(self, *names: Name) -> list[Name]:
        return list(names)

    edges = names

    def numbers(self, *tokens: Token) -> ast.Row:
        return ast.Row([], [number(token) for token in tokens], _span(tokens[0], tokens[-1]))

    def network(self, name: Name) -> ast.Title:
        return ast.Title(name)

    def variables(self, names: list[Name], states: list[Name]) -> ast.Variables:
        return ast.Variables(names, states)

    def family(self, child: Name, parents: list[Name] | None = None) -> ast.Family:
        return ast.Family(child, parents or [])

    def prior(self, family: ast.Family, _: Token, row: ast.Row) -> ast.Prior:
        return ast.Prior(family, row)

    def table(self, family: ast.Family, _: Token, body: Token) -> ast.Conditional:
        start, end = _span(body)
        return ast.Conditional(family, (start + body.index("{") + 1, end - 1))

    def numeric_row(self, key: list[Name], row: ast.Row) -> ast.Row:
        return row._replace(key=[*map(_wildcard, key)])

    def certain_row(self, *parts: Any) -> ast.Row:
        *keys, state = parts
        return ast.Row([_wildcard(name) for key in keys for name in key], state, state.span)

    def events(self, *names: Name) -> tuple[tuple[Name, Name], ...]:
        return tuple(zip(names[::2], names[1::2]))

    def expectation(
        self,
        start: Token,
        event: Any,
        given: Any,
        _: Token,
        relation: Token,
        value: Token,
        slack: Token | None,
    ) -> Bound:
        tolerance = None if slack is None else number(slack)
        return Bound(event, given or (), relation.value, number(value), tolerance, _span(start, slack or value))

    def independence(
        self, start: Token, negated: Token | None, first: Name, second: Name, given: Any, end: Token
    ) -> Independence:
        return Independence(first, second, tuple(given or ()), negated is None, _span(start, end))

    def net(self, start: Token, *items: Any) -> ast.NetBlock:
        return ast.NetBlock(list(items), _span(start))

    def wiring(self, _: Token, *links: ast.Link) -> ast.Wiring:
        return ast.Wiring(list(links))

    def conclude(self, keyword: Token, names: list[Name] | None = None) -> ast.Listing:
        start, end = _span(keyword)
        return ast.Listing(keyword.value, names or [], (start, names[-1].span[1] if names else end))

    order = conclude

    def node(self, kind: Token, *rest: Any) -> ast.Link:
        argument = rest[0] if len(rest) > 1 else None
        if isinstance(argument, list):
            return ast.Link(kind.value, [], argument, None, _span(kind, rest[-1]))
        return ast.Link(kind.value, [], [], argument, _span(kind, rest[-1]))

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


@cache
def _parser() -> Lark:
    here = Path(__file__).parent
    # A wheel carries the grammars in this package. A checkout has them at its top.
    folder = here / "grammars" if (here / "grammars").is_dir() else here.parent.parent / "grammars"
    text = (folder / "bn.lark").read_text(encoding="utf-8")
    return Lark(text, parser="lalr", start=["start", "row", "numbers"], transformer=_Tree())


def parse(text: str, rule: str) -> Any:
    """The syntax tree of `text` as a `rule` of the grammar. Raises Lark's `UnexpectedInput`."""
    return _parser().parse(text, start=rule)


def terminal_text(name: str) -> str:
    """The pattern of a terminal, which for punctuation is its text."""
    return _parser().get_terminal(name).pattern.value
