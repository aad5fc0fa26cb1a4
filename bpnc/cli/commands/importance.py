"""`bpnc importance`."""

from __future__ import annotations

from typing import Any

import click

from bpnc.cli import analysisoptions, options, terminal

PLACE = "Understand and decide", 5


@click.command("importance")
@options.model_argument
@click.option("--var", required=True, metavar="X=s", help="The failure: X=s, or X>5. With no s, X's state true or yes.")
@click.option(
    "--by",
    type=click.Choice(["criticality", "birnbaum", "raw", "rrw"], case_sensitive=False),
    default="criticality",
    metavar="MEASURE",
    help="Rank by criticality, which is the default, or by birnbaum, raw or rrw.",
)
@analysisoptions.top
@analysisoptions.asking
def command(var: str, by: str, top: int | None, as_json: bool, **values: Any) -> None:
    """Rank the basic events by how much they matter to a failure.

    \b
    Examples:
      bpnc importance pumps.bn --var Cooling=lost
      bpnc importance pumps.bn --var Cooling=lost --by raw --top 5
    """
    from bpnc.render.text import failures

    model = options.load(values)
    if top is None and not as_json:
        top = analysisoptions.LINES
    ranking = model.importance(*analysisoptions.target(var, model), by=by, top=top, **options.question(values, model))
    if as_json:
        terminal.print_json(ranking.to_json())
    else:
        terminal.print_lines(failures.importance(ranking, by))
