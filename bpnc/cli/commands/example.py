"""`bpnc example`."""

from __future__ import annotations

import os
from pathlib import Path

import click

from bpnc.base import examples
from bpnc.base.output import write_file
from bpnc.cli import terminal
from bpnc.errors import UsageError

PLACE = "Start", 1


@click.command("example")
@click.argument("name", required=False)
@click.option("-o", "--output", metavar="FILE", help="Write the model to a new file.")
def command(name: str | None, output: str | None) -> None:
    """List the sample models, or print one.

    \b
    Examples:
      bpnc example
      bpnc example lawn -o lawn.bn
    """
    if name is None:
        from bpnc.render.text.lines import Facts, plain

        if output is not None:
            raise UsageError("say which example to write, as in `bpnc example lawn -o lawn.bn`")
        samples = Facts(list(examples.summaries().items()))
        hints = [
            plain("Get one with: bpnc example lawn -o lawn.bn", "dim"),
            plain(
                f"Get a table of made-up data to learn from with: bpnc example {examples.TABLE} -o {examples.TABLE}",
                "dim",
            ),
        ]
        terminal.print_lines([samples, [], *hints])
        return
    path = examples.folder("samples") / name if name == examples.TABLE else examples.path_of(name)
    text = path.read_text(encoding="utf-8")
    # The file may be an example that someone has gone on to edit.
    is_file = output is not None and output != "-" and os.path.isfile(output)
    if is_file and Path(str(output)).read_bytes() not in (b"", text.encode()):
        raise UsageError(f"{output} exists, and is not this example\n  help: remove it first, or choose another name")
    write_file(output or "-", text)
