"""`bpnc marginal`. It is the command that is run most, so it has a module, and a start-up, to itself."""

from __future__ import annotations

from typing import Any

import click

from bpnc.cli import options, terminal


@click.command("marginal")
@options.model_argument
@options.variables_option("A variable to ask about. Repeatable. Default: all.")
@click.option("--joint", is_flag=True, help="One table over the variables together.")
@options.evidence
@options.json_option
@click.option("--dry-run", is_flag=True, help="Print the cost of the question, and do not answer it.")
@options.budget
@options.cluster
@options.reading
def marginal_command(joint: bool, as_json: bool, dry_run: bool, **values: Any) -> None:
    """Print posterior probabilities.

    \b
    Examples:
      bpnc marginal lawn.bn --var Rain --given Wet=yes
      bpnc marginal lawn.bn --var Rain --var Sprinkler --joint --json
      bpnc marginal munin1.bif --max-memory 512M --dry-run
    """
    model = options.load(values)
    variables, question = options.wanted(values, model), options.question(values, model)
    if as_json and not joint and not dry_run:
        terminal.print_json(model.marginals(variables, **question).to_json())
        return
    from bpnc.render import answers, streams

    if dry_run:
        from bpnc.runtime.budget import budget_of

        cost = model.cost(variables, joint=joint, **question)
        if as_json:
            terminal.print_json(cost.to_json())
        else:
            terminal.print_lines(answers.cost(cost, budget_of(options.work_options(values)).memory))
    elif not joint:
        terminal.print_lines(answers.marginals(model.marginals(variables, **question), terminal.width()))
    elif as_json:
        terminal.Output().writelines(streams.table_json(model.joint(variables, **question)))
    else:
        terminal.print_lines(answers.joint(model.joint(variables, **question), terminal.width()))
