"""The statements of a .bn file to a document."""

from __future__ import annotations

import os
import re
from collections.abc import Collection

from bpnc.base.lexical import STRING
from bpnc.base.names import listing
from bpnc.document import Document, Expectation, ReadOptions
from bpnc.drafts.draft import Draft
from bpnc.errors import ModelError, Source
from bpnc.network import Network
from bpnc.syntax import ast, parser
from bpnc.syntax.body import with_constants
from bpnc.syntax.claims import expectations
from bpnc.syntax.linking import linked
from bpnc.syntax.loops import check_loops, statements_in
from bpnc.syntax.scope import Scope
from bpnc.syntax.sizes import measure
from bpnc.syntax.units import Session, Unit

_UP_TO_A_COMMENT = re.compile(rf'(?>(?:[^"#]++|{STRING})*)#')


def _unkept(unit: Unit) -> tuple[str, ...]:
    """What the file has, and the flat network that it means has not."""
    bodies = [unit.statements, *(part.body for part in unit.statements if isinstance(part, ast.Component))]
    kinds = {type(statement) for body in bodies for statement, _ in statements_in(body)}
    has = {
        "comments": bool(_UP_TO_A_COMMENT.match(unit.draft.source.text)),
        "constants": ast.Constant in kinds,
        "loops": ast.Loop in kinds,
        "components": not kinds.isdisjoint((ast.Component, ast.Import)),
    }
    return tuple(feature for feature, is_there in has.items() if is_there)


def _require_a_model(unit: Unit) -> None:
    source = unit.draft.source
    for statement, _ in statements_in(unit.statements):
        if isinstance(statement, (ast.Claim, ast.Separation)):
            hint = "run its expectations against one with `bpnc test FILE --model MODEL`"
            raise source.error("this file has no model", statement.span, hint, "declaration")
    if unit.library:
        hint = f'use them in another file: import {next(iter(unit.library))} from "{os.path.basename(source.name)}"'
        raise source.error(
            f"this file has no model, only the components {listing(unit.library)}", None, hint, "library"
        )


def _network(unit: Unit) -> Network:
    whole, draft = unit.whole(), unit.draft
    if not whole.uses:
        return whole.network
    if draft.problems:
        raise ModelError(draft.problems)
    return linked(whole, draft)


def read(source: Source, options: ReadOptions) -> Document:
    session = Session(options)
    session.open[os.path.realpath(source.name)] = source.name, None
    unit = Unit(source, session, options.folder)
    draft, statements = unit.draft, unit.statements
    if not draft.problems:
        session.require_all_set()
    titles = [statement.name for statement in statements if isinstance(statement, ast.Title)]
    blocks = [statement for statement in statements if isinstance(statement, ast.NetBlock)]
    for what, written in (("network", titles), ("net", blocks)):
        if len(written) > 1:
            draft.repeated(f"a file has at most one `{what}`", written[0].span, written[1].span)
    if not unit.has_model and not draft.problems:
        _require_a_model(unit)
    network = _network(unit)
    if "strength" in source.text:
        from bpnc.syntax.strengths import with_strengths

        network = with_strengths(network, statements, unit.scope)
    document = draft.document(network)
    if blocks:
        from bpnc.syntax.netblock import with_net

        document = with_net(document, draft, blocks[0])
    if options.model_only:
        return document
    before = len(draft.problems)
    claims = expectations(statements, unit.scope, set(document.net.atoms()) if document.net else ())
    problems = (*document.problems, *draft.problems[before:])
    return document._replace(expectations=claims, problems=problems, unkept=_unkept(unit), imports=session.sources)


def read_expectations(source: Source, network: Network, atoms: Collection[str]) -> tuple[Expectation, ...]:
    """The `expect` lines of a file, checked against another model. Its own model is passed over."""
    draft = Draft(source, ReadOptions())
    draft.states.update(network.states)
    draft.scales.update(network.scales)
    statements = parser.statements(draft)
    scope = with_constants(statements, Scope(draft, {}), {})
    check_loops(statements, scope)
    measure(statements, scope)
    claims = expectations(statements, scope, atoms)
    if draft.problems:
        raise ModelError(draft.problems)
    return claims
