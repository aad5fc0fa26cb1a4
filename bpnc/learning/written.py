"""A learned network as a .bn file for a person to read and edit."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Sequence

import numpy as np

from bpnc.base.dag import sort_or_cycle
from bpnc.errors import printable
from bpnc.network import Floats, Network, Table
from bpnc.syntax import printer

NOT_A_CAUSE = (
    "An arc is not a cause. It says that two variables tell of each other in this data, and not that to change one "
    "would change the other."
)
_DECIMALS = 4
_DIGITS = 3  # that the smallest number of a row keeps
_LINE = 100


def _rounded(row: Floats) -> Floats:
    """Short decimals that sum to exactly 1. Those that lose most by rounding down are rounded up."""
    scale = 10 ** max(_DECIMALS, _DIGITS - 1 - math.floor(math.log10(row.min())))
    units = np.floor(row * scale + 1e-6)
    units[np.argsort(units - row * scale, kind="stable")[: round(scale - units.sum())]] += 1
    return np.asarray(units / scale)


def _tidy(table: Table) -> Table:
    distinct, positions = np.unique(table.rows(), axis=0, return_inverse=True)
    return table.with_rows(np.array([*map(_rounded, distinct)])[positions.ravel()])


def text_of(network: Network, remarks: Sequence[str]) -> str:
    """The `remarks` are comments at the top. Each table comes after those of its parents."""
    order, _ = sort_or_cycle(network.parents())
    tables = network.tables()
    tidy = network._replace(
        definitions={name: _tidy(tables[name]) for name in order},
        experience={name: cases.round(2) for name, cases in network.experience.items()},
    )
    lines = (line for remark in remarks for line in textwrap.wrap(printable(remark), _LINE))
    return "".join(f"# {line}\n" for line in lines) + "\n" + printer.write(tidy)
