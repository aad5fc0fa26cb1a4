"""`bpnc learn`."""

from __future__ import annotations

import os
import sys
from typing import Any

import click

import bpnc
from bpnc.base.output import descriptor_of
from bpnc.cli import options, terminal
from bpnc.cli.help import ForFormats
from bpnc.errors import UsageError

PLACE = "Fit and test", 0


def _require_a_place(output: str, to: str | None, cases: str, as_json: bool) -> None:
    """Before the work, and not after it."""
    from bpnc import loading
    from bpnc.inspection.convert import is_same_file
    from bpnc.model.writing import format_for

    if as_json and descriptor_of(output) == 1:
        raise UsageError("--json and -o - both want standard output: give -o a file")
    if is_same_file(output, cases):
        raise UsageError(f"the model would replace its own data, {cases}: give -o another file")
    if not os.path.isdir(folder := os.path.dirname(output) or "."):
        raise UsageError(f"cannot write {output}: there is no folder {folder}")
    loading.writer_of(format_for(output, to))


@click.command("learn")
@options.file_argument("cases", "DATA")
@click.option("-o", "--output", metavar="OUT", help="Where to write the model.")
@click.option("--to", cls=ForFormats, metavar="FORMAT", help="The format to write, whatever OUT is called.")
@click.option("--target", metavar="X", help="Choose the bins and the arcs to predict X.")
@click.option("--folds", type=click.IntRange(2), metavar="K", help="Also score that by cross-validation, in K folds.")
@click.option("--ignore", multiple=True, metavar="COLUMN", help="Leave a column out. Repeatable.")
@click.option("--states", multiple=True, metavar="COLUMN", help="Give a column a state for each value. Repeatable.")
@click.option("--numbers", multiple=True, metavar="COLUMN", help="Give a column bins in any case. Repeatable.")
@click.option("--bins", type=click.IntRange(2), metavar="K", help="Give each column of numbers K bins.")
@click.option("--require", multiple=True, metavar="'A->B'", help="An arc that the network must have. Repeatable.")
@click.option("--forbid", multiple=True, metavar="'*->B'", help="An arc that it must not have. Repeatable.")
@click.option("--max-parents", type=click.IntRange(0), metavar="K", help="Give no variable more than K parents.")
@click.option("--max-width", type=click.IntRange(0), metavar="W", help="Keep the network cheap to question.")
@click.option("--bootstrap", type=click.IntRange(1), metavar="N", help="Give each arc a strength, from N resamples.")
@click.option("--seed", type=click.IntRange(0), default=0, metavar="K", help="The seed of all that is random.")
@click.option("--effort", type=float, default=1.0, metavar="N", help="Search N times as long for good arcs.")
@click.option("--weight", metavar="COLUMN", help="The column that says how many cases each row stands for.")
@options.sheet
@click.option(
    "--header", cls=ForFormats, type=click.IntRange(1), metavar="ROW", help="The line or row that has the titles."
)
@click.option(
    "--delimiter", cls=ForFormats, metavar="CHARACTER", help="What parts the cells of a CSV file: ',', ';', '|' or tab."
)
@click.option(
    "--keep-rows", cls=ForFormats, is_flag=True, help="Take no row under the header for units, totals or a note."
)
@options.json_option
@options.memory_option
@options.force_option
@options.cluster
def command(cases: str, output: str | None, to: str | None, as_json: bool, **values: Any) -> None:
    """Learn a network from a table: its states, bins, arcs and tables.

    DATA is a CSV, Parquet, Excel or .cas file, with a row for each case.

    \b
    Examples:
      bpnc learn patients.csv -o patients.bn
      bpnc learn loans.xlsx --target Default --folds 10 -o loans.bn
      bpnc learn survey.parquet --forbid '*->Age' --bootstrap 100 -o survey.bn
    """
    from bpnc.render.text import learning

    if output is not None:
        _require_a_place(output, to, cases, as_json)
    options.end_start_up()
    learned = bpnc.learn(cases, **values)
    if output is not None:
        learned.model.convert(output, to)
    if as_json:
        terminal.print_json(learned.to_json())
    else:
        to_standard_output = output is not None and descriptor_of(output) == 1
        terminal.print_lines(learning.learned(learned), sys.stderr if to_standard_output else None)
        if output is None:
            terminal.say("note", "the model was not saved: pass -o FILE.bn to keep it")
