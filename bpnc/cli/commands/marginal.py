"""`bpnc marginal`."""

from __future__ import annotations

from typing import Any

import click

import bpnc
from bpnc.cli import options, terminal
from bpnc.cli.help import ForLarge
from bpnc.errors import UsageError, warn

PLACE = "Ask", 1


def _print_cost(cost: bpnc.Cost, memory_limit: int, as_json: bool) -> None:
    from bpnc.render.text import answers

    if as_json:
        terminal.print_json(cost.to_json())
    else:
        terminal.print_lines(answers.cost(cost, memory_limit))


def _print_joint(table: bpnc.Joint, as_json: bool) -> None:
    from bpnc.render.text import answers, streams

    if as_json:
        terminal.Output().writelines(streams.table_json(table))
    else:
        terminal.print_lines(answers.joint(table, terminal.width()))


def _print_uai(posteriors: bpnc.Marginals, model: bpnc.Model, evidence_only: bool) -> None:
    from bpnc.render.text import uai

    if evidence_only:
        terminal.write(uai.evidence(posteriors.log_evidence))
    else:
        terminal.write(uai.marginals(posteriors, model.variables))


def _print_marginals(posteriors: bpnc.Marginals, evidence_only: bool, as_json: bool) -> None:
    if as_json:
        fields = posteriors.to_json()
        if evidence_only:
            del fields["marginals"]
        terminal.print_json(fields)
    else:
        from bpnc.render.text import answers

        terminal.print_lines(answers.marginals(posteriors, terminal.width()))


@click.command("marginal")
@options.model_argument
@options.variables_option("A variable to ask about. Repeatable. Default: all.")
@click.option("--joint", is_flag=True, help="One table over the variables together.")
@click.option("--top", type=click.IntRange(1), metavar="K", help="Only the K most probable states of each, in order.")
@click.option("--evidence-only", is_flag=True, help="Only the probability of the evidence.")
@click.option(
    "--affordable", cls=ForLarge, is_flag=True, help="If all variables cost too much, answer those that do not."
)
@click.option("--interval", type=float, metavar="P", help="Add error bars that hold the share P, such as 0.9.")
@click.option("--draws", type=click.IntRange(2), metavar="N", help="Draw the tables N times for them. Default: 10,000.")
@click.option("--seed", type=click.IntRange(0), default=0, metavar="K", help="The seed of those draws.")
@options.evidence
@options.json_option
@options.uai_option
@click.option("--dry-run", cls=ForLarge, is_flag=True, help="Print the cost of the question, and do not answer it.")
@options.native
@options.budget
@options.cluster
@options.reading
def command(joint: bool, top: int | None, as_json: bool, dry_run: bool, uai: bool, **values: Any) -> None:
    """Print posterior probabilities.

    \b
    Examples:
      bpnc marginal lawn.bn --var Rain --given Wet=yes
      bpnc marginal lawn.bn --var Rain --var Sprinkler --joint --json
      bpnc marginal munin1.bif --max-memory 512M --dry-run
    """
    if top and joint:
        raise UsageError("--top ranks the states of each variable by itself, so it does not go with --joint")
    flags = values | {"uai": uai, "json": as_json, "joint": joint, "top": top, "dry_run": dry_run}
    options.apart(flags, "interval", "joint", "evidence_only", "uai")
    if values["draws"] and values["interval"] is None:
        raise UsageError("--draws is for error bars, so it goes with --interval")
    options.apart(flags, "evidence_only", "var", "joint", "top", "affordable")
    options.apart(flags, "affordable", "var", "joint")
    options.apart(flags, "uai", "json", "joint", "top", "dry_run", "var", "affordable")
    model = options.load(values)
    variables, question = options.wanted(values, model), options.question(values, model)
    if values["evidence_only"]:
        variables = []
    elif values["affordable"]:
        variables = model.affordable(**question) or None
        if variables and len(variables) < len(model.variables):
            warn(f"only {len(variables):,} of the {len(model.variables):,} variables are answered")
    if dry_run:
        from bpnc.runtime.budget import budget_of

        cost = model.cost(variables, joint=joint, **question)
        _print_cost(cost, budget_of(options.work_options(values)).memory, as_json)
    elif joint:
        _print_joint(model.joint(variables, **question), as_json)
    else:
        posteriors = model.marginals(
            variables, **{name: values[name] for name in ("interval", "draws", "seed")}, **question
        )
        if top:
            posteriors = posteriors.top(top)
        if uai:
            _print_uai(posteriors, model, values["evidence_only"])
        else:
            _print_marginals(posteriors, values["evidence_only"], as_json)
