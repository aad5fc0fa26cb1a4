"""`bpnc filter`."""

from __future__ import annotations

from typing import Any, TextIO, cast

import click

from bpnc.base.names import counted
from bpnc.cli import options, terminal

PLACE = "Ask", 5


@click.command("filter")
@options.model_argument
@options.file_argument("cases", "DATA")
@options.variables_option("A variable to ask about, without its step. Repeatable. Default: all of the loop.")
@options.long_format
@click.option("--ahead", type=click.IntRange(0), default=0, metavar="K", help="Ask about the step that is K later.")
@options.sheet
@options.evidence
@options.json_option
@options.native
@options.budget
@options.cluster
@options.reading
def command(as_json: bool, **values: Any) -> int:
    """Follow a process: print each step's posterior, given the rows so far.

    Each row of DATA is one turn of the model's loop, and the column Umbrella holds Umbrella[t].

    \b
    Examples:
      bpnc filter weather.bn days.csv --var Rain
      tail -f log.csv | bpnc filter pump.bn - --id Pump --var Wear --ahead 7
    """
    model = options.load(values)
    failures = model.filter_csv(
        values["cases"],
        cast(TextIO, terminal.Output()),
        values["var"] or None,
        on_error=lambda message: terminal.say("error", message),
        json=as_json,
        **{name: values[name] for name in ("id", "time", "ahead", "sheet")},
        **options.question(values, model),
    )
    if failures > 1:
        terminal.say("error", f"{counted(failures, 'row')} have no answer")
    return 1 if failures else 0
