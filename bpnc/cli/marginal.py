"""`bpnc marginal`. It is the command that is run most, so it has a module, and a start-up, to itself."""

from __future__ import annotations

from typing import Any

import click

from bpnc.cli import options, terminal
from bpnc.errors import UsageError


@click.command("marginal")
@options.model_argument
@options.variables_option("A variable to ask about. Repeatable. Default: all.")
@click.option("--joint", is_flag=True, help="One table over the variables together.")
@click.option("--top", type=click.IntRange(1), metavar="K", help="Only the K most probable states of each, in order.")
@options.evidence
@options.json_option
@click.option("--dry-run", is_flag=True, help="Print the cost of the question, and do not answer it.")
@options.budget
@options.cluster
@options.reading
def marginal_command(joint: bool, top: int | None, as_json: bool, dry_run: bool, **values: Any) -> None:
    """Print posterior probabilities.

    \b
    Examples:
      bpnc marginal lawn.bn --var Rain --given Wet=yes
      bpnc marginal lawn.bn --var Rain --var Sprinkler --joint --json
      bpnc marginal munin1.bif --max-memory 512M --dry-run
    """
    if top and joint:
        raise UsageError("--top ranks the states of each variable by itself, so it does not go with --joint")
    model = options.load(values)
    variables, question = options.wanted(values, model), options.question(values, model)
    if dry_run:
        from bpnc.render import answers
        from bpnc.runtime.budget import budget_of

        cost = model.cost(variables, joint=joint, **question)
        if as_json:
            terminal.print_json(cost.to_json())
        else:
            terminal.print_lines(answers.cost(cost, budget_of(options.work_options(values)).memory))
    elif joint:
        from bpnc.render import answers, streams

        table = model.joint(variables, **question)
        if as_json:
            terminal.Output().writelines(streams.table_json(table))
        else:
            terminal.print_lines(answers.joint(table, terminal.width()))
    else:
        found = model.marginals(variables, **question)
        found = found.top(top) if top else found
        if as_json:
            terminal.print_json(found.to_json())
        else:
            from bpnc.render import answers

            terminal.print_lines(answers.marginals(found, terminal.width()))
