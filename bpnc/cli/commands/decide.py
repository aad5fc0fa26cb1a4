"""`bpnc decide`."""

from __future__ import annotations

from typing import Any

import click

from bpnc.cli import options, terminal

PLACE = "Understand and decide", 4


@click.command("decide")
@options.model_argument
@click.option("--order", multiple=True, metavar="A,B", help="The decisions in time, where the model does not say.")
@click.option("--value-of", multiple=True, metavar="X", help="Also say what learning X before a decision would gain.")
@click.option("--profile", is_flag=True, help="Also show how likely each total utility is under the best policy.")
@options.evidence
@options.json_option
@options.budget
@options.cluster
@options.reading
def command(profile: bool, as_json: bool, **values: Any) -> None:
    """Find the best choices in a model with decisions and utilities.

    \b
    Examples:
      bpnc decide oil.bn --profile
      bpnc decide oil.bn --given Test=no --value-of Oil
    """
    from bpnc.render.text import analysis

    model = options.load(values)
    strategy = model.decide(
        order=options.order(values["order"], model.variables),
        value_of=options.names(values["value_of"], model.variables),
        profile=profile,
        **options.question(values, model),
    )
    if as_json:
        terminal.print_json(strategy.to_json())
    else:
        terminal.print_lines(analysis.strategy(strategy))
