"""The statements of a .bn file to a document."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterable, Mapping

from bpnc.document import Bound, Document, Expectation, Independence, Name, ReadOptions
from bpnc.drafts.draft import Draft
from bpnc.errors import ModelError, Source
from bpnc.syntax import ast, parser
from bpnc.syntax.netblock import with_net


def _table(draft: Draft, statement: ast.Prior | ast.Conditional) -> None:
    table = draft.table(*statement.family)
    if table is None:
        return
    if isinstance(statement, ast.Prior) and table.parents:
        hint = "write P(B | A) { state: numbers; ... }"
        draft.report("a table with parents has rows between braces", statement.row.span, hint)
        return
    rows = [statement.row] if isinstance(statement, ast.Prior) else parser.rows(draft, statement.body)
    for key, value, span in rows:
        if isinstance(value, Name):
            table.add_certain_row(table.key(key, span), value, span)
        else:
            table.add_row(table.key(key, span), value, span)
    table.close()
    draft.dead_rows += table.dead_rows


def _check_expectation(draft: Draft, expectation: Expectation, atoms: Collection[str]) -> None:
    if isinstance(expectation, Independence):
        for name in expectation.variables():
            if name.text not in atoms:
                draft.knows(name)
        return
    for variable, state in (*expectation.event, *expectation.given):
        if draft.knows(variable):
            draft.state_index(variable.text, state)
    if not 0 <= expectation.value <= 1:
        draft.report("a probability lies between 0 and 1", expectation.span, kind="expectation")
    if expectation.tolerance is not None:
        if expectation.relation != "=":
            draft.report("'+-' goes only with '='", expectation.span, kind="expectation")
        elif not 0 <= expectation.tolerance < math.inf:
            draft.report("a tolerance is a number of at least 0", expectation.span, kind="expectation")


def _expectations(statements: Iterable[ast.Statement]) -> tuple[Expectation, ...]:
    return tuple(statement for statement in statements if isinstance(statement, (Bound, Independence)))


def read(source: Source, options: ReadOptions) -> Document:
    draft = Draft(source, options)
    statements = parser.statements(draft)
    titles = [statement.name for statement in statements if isinstance(statement, ast.Title)]
    blocks = [statement for statement in statements if isinstance(statement, ast.NetBlock)]
    for what, found in (("network", titles), ("net", blocks)):
        if len(found) > 1:
            draft.repeated(f"a file has at most one `{what}`", found[0].span, found[1].span)
    for statement in statements:
        if isinstance(statement, ast.Variables):
            states = [state.text for state in statement.states]
            for name in statement.names:
                draft.declare(name, states)
    for statement in statements:
        if isinstance(statement, (ast.Prior, ast.Conditional)):
            _table(draft, statement)
    expectations = _expectations(statements)
    if expectations and len(expectations) + len(titles) == len(statements) and not draft.problems:
        hint = "run its expectations against one with `bpnc test FILE --model MODEL`"
        raise source.error("this file has no model", expectations[0].span, hint, "declaration")
    document = draft.finish(titles[0].text if titles else "", is_network=not blocks and "net" not in draft.excused)
    if blocks:
        document = with_net(document, draft, blocks[0])
    before = len(draft.problems)
    atoms = set(document.net.atoms()) if document.net else ()
    for expectation in expectations:
        _check_expectation(draft, expectation, atoms)
    return document._replace(expectations=expectations, problems=(*document.problems, *draft.problems[before:]))


def read_expectations(
    source: Source, states: Mapping[str, tuple[str, ...]], atoms: Collection[str]
) -> tuple[Expectation, ...]:
    """The `expect` lines of a file, checked against another model. Its other statements are passed over."""
    draft = Draft(source, ReadOptions())
    draft.states.update(states)
    expectations = _expectations(parser.statements(draft))
    for expectation in expectations:
        _check_expectation(draft, expectation, atoms)
    if draft.problems:
        raise ModelError(draft.problems)
    return expectations
