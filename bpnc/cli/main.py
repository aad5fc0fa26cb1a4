"""The `bpnc` command, and the one place where errors become messages and exit codes."""

from __future__ import annotations

import errno
import io
import os
import sys
import warnings
from collections.abc import Sequence
from contextlib import suppress
from importlib import import_module
from importlib.util import find_spec
from types import ModuleType

import click

import bpnc
from bpnc.cli import commands, terminal
from bpnc.cli.help import Context

_HEADINGS = ("Start", "Ask", "Understand and decide", "Fit and test", "Share", "Work with the proof")
INTERRUPTED, CLOSED_PIPE = 130, 141
_EPILOG = """MODEL is a .bn, BIF, XMLBIF, NET, XDSL, DSC, DNE, UAI or Open-PSA file or a stored net, gzipped or not,
or - for standard input. `bpnc COMMAND --help` says more.

\b
Exit codes:
  0  success
  1  the model or the question is at fault
  2  a bad command line
  3  over a limit of size, memory or time
"""


def _module(name: str) -> ModuleType:
    return import_module(f"{commands.__name__}.{name}")


class _Commands(click.Group):
    """Imports a command only when it is run."""

    context_class = Context

    def list_commands(self, ctx: click.Context) -> list[str]:
        from pkgutil import iter_modules

        def place(name: str) -> tuple[int, int]:
            heading, rank = _module(name).PLACE
            return _HEADINGS.index(heading), rank

        return sorted((module.name for module in iter_modules(commands.__path__)), key=place)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if not cmd_name.isalpha() or find_spec(f"{commands.__name__}.{cmd_name}") is None:
            from bpnc.base.names import quoted, suggestion

            if ctx.resilient_parsing or cmd_name.startswith("-"):
                return None
            hint = suggestion(cmd_name, self.list_commands(ctx)).capitalize()
            ctx.fail(f"No such command {quoted(cmd_name)}. {hint}".strip())
        command: click.Command = _module(cmd_name).command
        command.context_class = Context
        return command

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        names = self.list_commands(ctx)
        longest = max(map(len, names))  # so that the summaries under all headings start in one column
        rows: dict[str, list[tuple[str, str]]] = {heading: [] for heading in _HEADINGS}
        for name in names:
            module = _module(name)
            rows[module.PLACE[0]].append((name.ljust(longest), module.command.get_short_help_str(200)))
        for heading in _HEADINGS:
            with formatter.section(heading):
                formatter.write_dl(rows[heading])

    def invoke(self, ctx: click.Context) -> object:
        try:
            with terminal.showing_progress():
                status = super().invoke(ctx)
            sys.stdout.flush()
            return status
        except OSError as error:  # Click would make a closed pipe exit 1, which here means that the model is at fault
            as_windows_says_it = sys.platform.startswith("win") and error.errno == errno.EINVAL and not error.filename
            if isinstance(error, BrokenPipeError) or as_windows_says_it:
                return CLOSED_PIPE
            raise


@click.group(
    cls=_Commands, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100}, epilog=_EPILOG
)
@click.version_option(bpnc.__version__, prog_name="bpnc", message="%(prog)s %(version)s")
def cli() -> None:
    """Exact inference on Bayesian networks, compiled to proof-nets of linear logic.

    \b
    Examples, for a first answer:
      bpnc example lawn -o lawn.bn
      bpnc marginal lawn.bn --var Rain --given Wet=yes
    """


def _dispatch(arguments: Sequence[str]) -> int:
    try:
        return int(cli.main(list(arguments), prog_name="bpnc", standalone_mode=False) or 0)
    except click.ClickException as error:
        message = io.StringIO()
        error.show(message)
        click.echo(terminal.within_width(message.getvalue(), sys.stderr), nl=False, err=True)
        return error.exit_code
    except click.Abort:
        terminal.say("error", "interrupted")
        return INTERRUPTED
    except bpnc.Error as error:
        terminal.say("error", str(error))
        return error.exit_code
    except MemoryError:
        terminal.say("error", "out of memory\n  help: pass a --max-memory that is below what is really free")
        return bpnc.LimitError.exit_code
    except OSError as error:
        terminal.say("error", f"{error.filename or 'input or output failed'}: {error.strerror or error}")
        return 1


def run(arguments: Sequence[str]) -> int:
    """Run one command line, flush its output, and return its exit code."""
    terminal.prepare_streams()
    with warnings.catch_warnings():
        warnings.simplefilter("always", bpnc.ModelWarning)
        warnings.showwarning = lambda message, *_, **__: terminal.say("warning", str(message))
        status = _dispatch(arguments)
    for stream in (sys.stdout, sys.stderr):
        try:
            stream.flush()
        except OSError:  # what cannot be written is dropped, or the interpreter would complain at exit
            with suppress(OSError):
                os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
    return status
