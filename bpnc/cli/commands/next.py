"""`bpnc next`."""

from __future__ import annotations

from typing import Any

import click

import bpnc
from bpnc.base.names import quoted
from bpnc.cli import analysisoptions, options, terminal
from bpnc.errors import UsageError

PLACE = "Understand and decide", 1


def _cost(text: str, model: bpnc.Model) -> list[tuple[str, float]]:
    name, _, number = text.rpartition("=")
    try:
        return [(variable, float(number)) for variable in options.names([name or text], model.variables)]
    except ValueError:
        raise UsageError(f"--cost takes a variable and a number, as in Xray=3, not {quoted(text)}") from None


@click.command("next")
@options.model_argument
@click.option("--var", required=True, metavar="X", help="The variable that matters.")
@click.option("--among", multiple=True, metavar="Y", help="A variable that could be observed. Default: all.")
@click.option("--cost", multiple=True, metavar="Y=c", help="What observing Y costs. The others cost 1.")
@analysisoptions.top
@analysisoptions.asking
def command(var: str, top: int | None, as_json: bool, **values: Any) -> None:
    """Say which observation would tell most about a variable.

    \b
    Examples:
      bpnc next clinic.bn --var Flu --given Cough=yes
      bpnc next clinic.bn --var Flu --among Temperature --among Aches --cost Temperature=3
    """
    from bpnc.render.text import analysis

    model = options.load(values)
    advice = model.next(
        options.one(var, model),
        among=options.names(values["among"], model.variables) or None,
        cost=dict(pair for text in values["cost"] for pair in _cost(text, model)),
        **options.question(values, model),
    )
    if as_json:
        terminal.print_json({**advice.to_json(), "observations": advice.observations[:top]})
    else:
        terminal.print_lines(analysis.advice(advice, top or analysisoptions.LINES))
