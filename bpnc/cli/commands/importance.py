"""`bpnc importance`."""

from __future__ import annotations

from typing import Any

import click

from bpnc.cli import analysisoptions, options, terminal

PLACE = "Understand and decide", 5


@click.command("importance")
@options.model_argument
@click.option("--var", metavar="X=s", help="The failure: X=s, or X>5. Default: the top event, true or yes.")
@click.option(
    "--by",
    type=click.Choice(["criticality", "birnbaum", "raw", "rrw"], case_sensitive=False),
    default="criticality",
    metavar="MEASURE",
    help="Rank by criticality, which is the default, or by birnbaum, raw or rrw.",
)
@click.option("--event", metavar="STATE", help="Rank this state, such as true, and not the rarer one of each.")
@analysisoptions.top
@analysisoptions.asking
def command(var: str | None, by: str, event: str | None, top: int | None, as_json: bool, **values: Any) -> None:
    """Rank the basic events by how much they matter to a failure.

    A basic event is the rarer state of a variable that has two states and no parents. Each gets four measures:
    Birnbaum, criticality (Fussell-Vesely), and the risk achievement and reduction worths (RAW and RRW).

    \b
    Examples:
      bpnc example pumps -o pumps.bn
      bpnc importance pumps.bn --var Cooling=lost
      bpnc importance pumps.bn --var Cooling=lost --by raw --top 5
    """
    from bpnc.render.text import failures

    model = options.load(values)
    if top is None and not as_json:
        top = analysisoptions.LINES
    failure = (None, None) if var is None else analysisoptions.target(var, model)
    ranking = model.importance(*failure, by=by, event=event, top=top, **options.question(values, model))
    if as_json:
        terminal.print_json(ranking.to_json())
    else:
        terminal.print_lines(failures.importance(ranking, by))
