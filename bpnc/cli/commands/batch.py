"""`bpnc batch`."""

from __future__ import annotations

from typing import Any, TextIO, cast

import click

from bpnc.base.names import counted
from bpnc.cli import options, terminal

PLACE = "Ask", 4


@click.command("batch")
@options.model_argument
@options.file_argument("cases")
@options.variables_option("A variable to ask about. Repeatable. Default: all.")
@click.option("--keep-blank-rows", is_flag=True, help="Answer a row of empty cells as a case that observes nothing.")
@options.sheet
@options.evidence
@options.json_option
@options.native
@options.budget
@options.cluster
@options.reading
def command(as_json: bool, keep_blank_rows: bool, **values: Any) -> int:
    """Print one posterior for each row of a table.

    CASES is a CSV, Parquet, Excel or .cas file. A column that is named like a variable observes it.
    An empty cell, NA, NaN, N/A, * or ? is unobserved.

    \b
    Examples:
      bpnc batch lawn.bn cases.csv --var Rain > answers.csv
      bpnc sample lawn.bn -n 5 | bpnc batch lawn.bn - --var Rain
    """
    model = options.load(values)
    failures = model.batch_csv(
        values["cases"],
        cast(TextIO, terminal.Output()),
        options.wanted(values, model),
        on_error=lambda message: terminal.say("error", message),
        json=as_json,
        keep_blank_rows=keep_blank_rows,
        sheet=values["sheet"],
        **options.question(values, model),
    )
    if failures > 1:
        terminal.say("error", f"{counted(failures, 'row')} have no answer")
    return 1 if failures else 0
