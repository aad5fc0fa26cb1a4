"""The `--help` of a command, which keeps the options that few people need apart from the everyday ones."""

from __future__ import annotations

import sys

import click

from bpnc.cli import terminal


class ForFormats(click.Option):
    """An option that says how a file is read or written."""


class ForLarge(click.Option):
    """An option for a question that takes much time or memory."""


_HEADINGS: dict[type, str] = {click.Option: "Options", ForFormats: "Formats", ForLarge: "Large questions"}


class Context(click.Context):
    def get_help(self) -> str:
        text = super().get_help() if isinstance(self.command, click.Group) else self._help_under_headings()
        return terminal.within_width(text, sys.stdout)

    def _help_under_headings(self) -> str:
        formatter = self.make_formatter()
        self.command.format_usage(self, formatter)
        self.command.format_help_text(self, formatter)
        rows: dict[str, list[tuple[str, str]]] = {heading: [] for heading in _HEADINGS.values()}
        for option in self.command.get_params(self):
            if isinstance(option, click.Option) and (row := option.get_help_record(self)):
                rows[_HEADINGS.get(type(option), "Options")].append(row)
        for heading, listed in rows.items():
            if listed:
                with formatter.section(heading):
                    formatter.write_dl(listed)
        return formatter.getvalue().rstrip("\n")
