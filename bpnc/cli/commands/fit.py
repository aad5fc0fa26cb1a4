"""`bpnc fit`."""

from __future__ import annotations

import sys
from typing import Any

import click

from bpnc.base.output import descriptor_of
from bpnc.cli import fitoptions, options, terminal
from bpnc.cli.help import ForFormats
from bpnc.errors import UsageError

PLACE = "Fit and test", 1


@click.command("fit")
@options.model_argument
@options.file_argument("cases", "DATA")
@click.option("-o", "--output", required=True, metavar="OUT", help="Where to write the fitted model.")
@click.option("--to", cls=ForFormats, metavar="FORMAT", help="The format to write, whatever OUT is called.")
@options.flat
@fitoptions.fitting
@click.option("--tolerance", type=float, default=1e-9, metavar="T", help="Stop EM at a relative gain below T.")
@options.json_option
@options.native
@options.budget
@options.cluster
@options.reading
def command(output: str, to: str | None, flat: bool, as_json: bool, **values: Any) -> None:
    """Fit tables and gates to data, which may have missing cells and columns.

    DATA is a CSV, Parquet, Excel or .cas file. In the format of MODEL, OUT is MODEL with new numbers.

    \b
    Examples:
      bpnc fit lawn.bn cases.csv -o fitted.bn
      bpnc fit plant.net log.csv --experience 20 -o plant.net
      bpnc fit weather.bn days.csv --id Town -o fitted.bn
    """
    from bpnc.inspection.convert import require_writable
    from bpnc.model.writing import format_for
    from bpnc.render.text import learning

    to_standard_output = descriptor_of(output) == 1
    if as_json and to_standard_output:
        raise UsageError("--json and -o - both want standard output: give -o a file")
    model = options.load(values)
    require_writable(model._loaded.document, format_for(output, to), flat)  # before the work, and not after it
    fitted = model.fit(
        values["cases"],
        tolerance=values["tolerance"],
        **fitoptions.settings(values, model),
        **options.work_options(values),
    )
    fitted.model.convert(output, to, flat=flat)
    if as_json:
        terminal.print_json(fitted.to_json())
    else:
        terminal.print_lines(learning.fit(fitted), sys.stderr if to_standard_output else None)
