"""`strength A -> B = 0.9`: how firmly some data bore out an arc. It shows in pictures, and changes no answer."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress

from bpnc.base.names import quoted
from bpnc.network import Network
from bpnc.syntax import ast
from bpnc.syntax.loops import unrolled
from bpnc.syntax.scope import Reported, Scope


def with_strengths(network: Network, statements: Sequence[ast.Statement], outer: Scope) -> Network:
    strengths: dict[tuple[str, str], float] = {}
    families = network.parents()
    for statement, scope in unrolled(statements, outer, ast.Strength):
        assert isinstance(statement, ast.Strength)
        with suppress(Reported):
            parent, child = scope.name(statement.parent), scope.name(statement.child)
            arc, share = (parent.text, child.text), scope.real(statement.share)
            # A variable whose table is at fault has been reported, and its parents are not known.
            if not (scope.draft.knows(parent) and scope.draft.knows(child) and child.text in network.definitions):
                continue
            if parent.text not in families[child.text]:
                message = f"{quoted(parent.text)} is not a parent of {quoted(child.text)}, so that arc has no strength"
                raise scope.fail(message, statement.span, "delete this line")
            if not 0 <= share <= 1:
                raise scope.fail("a strength is a share, from 0 to 1", statement.share.span)
            if arc in strengths:
                raise scope.fail("this arc has a strength already", statement.span)
            strengths[arc] = share
    return network._replace(strengths=strengths)
