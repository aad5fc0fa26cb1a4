"""`bpnc page`."""

from __future__ import annotations

import sys
from typing import Any

import click

from bpnc.cli import options
from bpnc.errors import UsageError

PLACE = "Share", 1


@click.command("page")
@options.model_argument
@click.option("-o", "--output", metavar="FILE", help="The HTML file to write. Default: standard output.")
@options.effort_option
@options.reading
def command(output: str | None, effort: float, **values: Any) -> None:
    """Write one HTML file in which to explore the model by clicking.

    It needs no server and no network, so it can be sent to someone who has no Python. Each decision
    follows the best policy for the evidence, until one of its options is clicked.

    \b
    Examples:
      bpnc page lawn.bn -o lawn.html
    """
    if output is None and sys.stdout.isatty():
        raise UsageError("say where to write the page, as in -o model.html")
    options.load(values).page(effort=effort).save(output or "-")
