"""`bpnc mpe`."""

from __future__ import annotations

from typing import Any

import click

import bpnc
from bpnc.cli import options, terminal
from bpnc.cli.help import ForFormats
from bpnc.errors import UsageError

PLACE = "Ask", 2


def _maximized(values: options.Values, model: bpnc.Model) -> list[str] | None:
    """The variables of a marginal MAP, or None for the most probable explanation."""
    if values["query_file"] is None:
        return options.wanted(values, model)
    from bpnc.base.files import read_source
    from bpnc.cases.evidence import read_query

    return read_query(read_source(values["query_file"]), list(model.variables))


@click.command("mpe")
@options.model_argument
@options.variables_option("Maximize over X, and sum out the variables not named. Repeatable.")
@click.option("--top", type=click.IntRange(1), metavar="K", help="List the K most probable explanations.")
@click.option("--query-file", cls=ForFormats, metavar="FILE", help="Maximize over the variables in a UAI .query file.")
@options.evidence
@options.json_option
@options.uai_option
@options.budget
@options.cluster
@options.reading
def command(as_json: bool, **values: Any) -> None:
    """Print the most probable explanation; with --var, the marginal MAP.

    \b
    Examples:
      bpnc mpe lawn.bn --given Wet=yes
      bpnc mpe lawn.bn --given Wet=yes --var Rain --var Sprinkler
      bpnc mpe pumps.bn --given Cooling=lost --top 5
      bpnc mpe grid.uai --given-file grid.uai.evid --query-file grid.uai.query --uai
    """
    from bpnc.render.text import answers

    options.apart(values | {"json": as_json}, "uai", "json", "top")
    options.apart(values, "query_file", "var")
    if values["query_file"] == "-" and "-" in (values["model"], *values["given_file"]):
        raise UsageError("standard input can be read only once")
    model = options.load(values)
    question = options.question(values, model)
    maximized = _maximized(values, model)
    explanation = model.mpe(maximized, top=values["top"], **question)
    if values["uai"]:
        from bpnc.render.text import uai

        fixed = None
        if maximized is None:
            with model._ask(question["given"], question["likelihood"], question["do"]) as asked:
                fixed = asked.evidence.fixed()
        terminal.Output().write(uai.explanation(explanation.assignment, fixed, model.variables))
    elif as_json:
        terminal.print_json(explanation.to_json())
    elif values["top"]:
        from bpnc.render.text import failures

        terminal.print_lines(failures.explanations(explanation, values["top"]))
    else:
        terminal.print_lines(answers.explanation(explanation))
