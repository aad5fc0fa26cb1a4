"""The options of `next`, `explain`, `importance` and `sensitivity`."""

from __future__ import annotations

import click

import bpnc
from bpnc.base.names import match
from bpnc.cli import options

LINES = 20
asking = options.together(options.evidence, options.json_option, options.budget, options.cluster, options.reading)
answer = click.option(
    "--var", required=True, metavar="X=s", help="The answer: P(X=s), or P(X>5). With no s, X's most probable state."
)
top = click.option(
    "--top", type=click.IntRange(1), metavar="N", help=f"List only N. Default: {LINES}, and all in JSON."
)


def target(text: str, model: bpnc.Model) -> tuple[str, str | None]:
    """`X`, `X=s` or `X>5`. A variable's name may itself hold those signs."""
    is_variable = match(text, model.variables, any_case=True) is not None
    if not is_variable and (compared := options.comparison(text, model.variables)) is not None:
        return compared
    if is_variable or "=" not in text:
        return options.one(text, model), None
    variable, state = options.split_pair(text, model.variables, "--var")
    if model._vocabulary.compares(variable, state):
        return variable, state
    return variable, model.variables[variable][model._vocabulary.index(variable, state, any_case=True)]
