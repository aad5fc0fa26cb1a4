"""`bpnc sensitivity`."""

from __future__ import annotations

from typing import Any

import click

from bpnc.base.files import extension
from bpnc.base.output import descriptor_of, write_file
from bpnc.cli import analysisoptions, options, terminal
from bpnc.errors import UsageError

PLACE = "Understand and decide", 3


@click.command("sensitivity")
@options.model_argument
@analysisoptions.answer
@click.option("--spread", type=float, default=0.1, metavar="S", help="How far each number moves. Default: 0.1.")
@click.option(
    "--odds/--no-odds",
    default=None,
    help="Multiply and divide its odds by 1 + S, or move it by S times its value. Default: odds, but not with --json.",
)
@analysisoptions.top
@click.option("-o", "--output", metavar="FILE", help="Also draw the chart in an .svg file.")
@analysisoptions.asking
def command(
    var: str, spread: float, odds: bool | None, top: int | None, output: str | None, as_json: bool, **values: Any
) -> None:
    """Show which numbers in the tables matter to an answer.

    \b
    Examples:
      bpnc sensitivity lawn.bn --var Rain=yes --given Wet=yes
      bpnc sensitivity lawn.bn --var Rain=yes --spread 0.25 --top 8 -o tornado.svg
    """
    from bpnc.render.pictures import tornado
    from bpnc.render.text.sensitivity import tornado_lines

    descriptor = None if output is None else descriptor_of(output)
    takes_the_output = descriptor == 1
    if output is not None and descriptor is None and extension(output) != "svg":
        raise UsageError("-o takes an .svg file")
    if takes_the_output and as_json:
        raise UsageError("--json and -o - both want standard output: give -o an .svg file")
    model = options.load(values)
    if top is None and not as_json:
        top = analysisoptions.LINES
    if odds is None:
        odds = not as_json
    sensitivity = model.sensitivity(
        *analysisoptions.target(var, model), spread=spread, odds=odds, top=top, **options.question(values, model)
    )
    if output is not None:
        write_file(output, tornado.svg(sensitivity))
    if as_json:
        terminal.print_json(sensitivity.to_json())
    elif not takes_the_output:
        terminal.print_lines(tornado_lines(sensitivity))
