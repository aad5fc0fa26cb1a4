"""The options of `fit` and `score`."""

from __future__ import annotations

from typing import TYPE_CHECKING

import click

from bpnc.cli import options

if TYPE_CHECKING:
    import bpnc

fitting = options.together(
    click.option("--prior", type=float, metavar="A", help="Add A to each count. Default: 1."),
    click.option("--prior-size", type=float, metavar="S", help="Spread S cases evenly over each table instead."),
    click.option("--update", is_flag=True, help="Add the data to each row's experience, with no further prior."),
    click.option(
        "--experience", type=float, metavar="N", help="Update, and count a row with no experience as N cases."
    ),
    click.option("--only", multiple=True, metavar="X", help="Fit only the table of X. Repeatable."),
    click.option("--weight", metavar="COLUMN", help="The column that says how many cases each row stands for."),
    options.long_format,
    click.option("--seed", type=click.IntRange(0), default=0, metavar="K", help="The seed of all that is random."),
    click.option(
        "--restarts", type=click.IntRange(0), default=3, metavar="N", help="Random starts for hidden variables."
    ),
    click.option("--iterations", type=click.IntRange(1), default=1000, metavar="N", help="The most steps of EM."),
    click.option("--skip-bad-rows", is_flag=True, help="Warn of a bad row and go on without it."),
    options.sheet,
)
_SETTINGS = (
    "prior",
    "prior_size",
    "update",
    "experience",
    "weight",
    "id",
    "time",
    "seed",
    "restarts",
    "iterations",
    "skip_bad_rows",
    "sheet",
)


def is_long(values: options.Values) -> bool:
    """In long format a name has no step, so only the model's process can look it up."""
    return values["id"] is not None or values["time"] is not None


def settings(values: options.Values, model: bpnc.Model) -> options.Values:
    only = values["only"] if is_long(values) else options.names(values["only"], model.variables)
    return {"only": only or None, **{name: values[name] for name in _SETTINGS}}
