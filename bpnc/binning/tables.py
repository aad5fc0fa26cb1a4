"""The table of one expression over the states of the variable that is drawn, and what is wrong or doubtful about it."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from functools import partial
from typing import NamedTuple

import numpy as np

from bpnc.base import limits
from bpnc.base.names import listing
from bpnc.binning.cuts import Cuts
from bpnc.binning.expression import Expression, Rows, all_rows
from bpnc.binning.program import Fault
from bpnc.binning.tabulate import TooMuchWork, samples, tabulated
from bpnc.definitions.drawn import Link, Product
from bpnc.drafts.values import DISTRIBUTIONS
from bpnc.errors import Error
from bpnc.network import Floats, Ints

PROMISED = 1e-3
_NOTABLE_LOSS = 0.01 + 1e-9
_NOTABLE_RARE_LOSS = 0.1
_LEAST_LOSS = 1e-10  # any less may be rounding
_RANDOM_ROWS, _NARROW_ROWS = 24, 12  # that are checked
_ROWS_CHECKED_CLOSELY = 3
_POINTS_OF_A_CHECK = 2**18
_NUMBERS_OF_A_CHECK = 2**22  # the points times the sources of chance
_FEW_CELLS = 2**18
_CELLS_ON_THE_WAY = 2**22
_SHOWN_PARENTS = 12


class NoTable(Error):
    """The message says why, and can follow "the expression of X"."""

    def __init__(self, message: str, hint: str = "") -> None:
        super().__init__(message)
        self.hint = hint


def _when(expression: Expression, rows: Rows, row: int) -> str:
    case = expression.described(rows, row)
    return f" when {listing(case, _SHOWN_PARENTS)}" if case else ""


def failure(fault: Fault, expression: Expression, rows: Rows) -> NoTable:
    return NoTable(f"fails{_when(expression, rows, fault.row)}, as {fault.reason}", fault.hint)


def percent(share: float) -> str:
    return "nearly all" if share > 0.995 else f"{100 * share:.2g}%"


def all_samples(expression: Expression, points: int) -> Floats:
    """The results of every row, at so many points."""
    rows, count = all_rows(expression.inputs, expression.parents)
    try:
        return samples(expression, rows, count, points)
    except Fault as fault:
        raise failure(fault, expression, rows) from None


def _narrow_rows(expression: Expression) -> dict[int, Ints]:
    """Every parent is in its narrowest state, such as a loss of 0, but for one or two in their narrowest bins."""
    rows, count = {}, len(expression.parents)
    chosen = np.unique(np.linspace(0, count - 1, _NARROW_ROWS).round())
    for place, parent in enumerate(expression.parents):
        widths = np.nan_to_num(expression.inputs[parent].highs - expression.inputs[parent].lows)
        is_in_a_bin = [*(chosen == place), place < 2, True]
        rows[parent] = np.where(is_in_a_bin, np.where(widths > 0, widths, np.inf).argmin(), widths.argmin())
    return rows


def _rows_to_check(expression: Expression) -> tuple[Rows, int]:
    """Rows are narrowest at the parents' ends and at their bins of one point, so most of these keep near those."""
    generator, rows = np.random.default_rng(0), _narrow_rows(expression)
    for parent, size in zip(expression.parents, expression.shape):
        source = expression.inputs[parent]
        point = int(np.argmin(np.nan_to_num(source.highs - source.lows)))
        states = generator.integers(size, size=_RANDOM_ROWS)
        usual = np.resize([0, size - 1, point], _RANDOM_ROWS // 2)
        is_usual = generator.random(len(usual)) > 1.5 / len(expression.parents)
        is_usual[:3] = True
        states[: len(usual)][is_usual] = usual[is_usual]
        rows[parent] = np.concatenate([states, rows[parent]])
    return rows, max(map(len, rows.values()), default=1)


class Chain(NamedTuple):
    """Some `links`, and then the table of the expression `last`, which is `arranged` to have these `inputs`.

    Only the rows of that table that `matter` get a warning. Unless the chain is exact, `row_of` gives the row of the
    whole for that table and the parents' states. `all_rows_of` may have a quick way to all of them.
    """

    links: list[Link]
    last: Expression
    inputs: tuple[int, ...]
    arranged: Callable[[Floats], Floats] = np.asarray
    matter: np.ndarray | None = None
    row_of: Callable[[Floats, Mapping[int, int]], Floats] | None = None
    all_rows_of: Callable[[Floats], Floats | None] = lambda table: None


def _multiplied_out(whole: Expression, chain: Chain, table: Floats) -> Floats | None:
    product = Product([*chain.links, Link(chain.inputs, chain.arranged(table))], dict(zip(whole.parents, whole.shape)))
    return product.table() if product.largest <= _CELLS_ON_THE_WAY else chain.all_rows_of(table)


class Tables:
    """Makes tables over the states that are the `cuts`. `doubts` then has what to warn of, by topic."""

    def __init__(self, cuts: Cuts) -> None:
        self.cuts = cuts
        self.doubts: dict[str, str] = {}

    def doubt_error(self, error: float) -> None:
        if error > PROMISED:
            advice = "To do better, give some parts variables of their own"
            self.doubts["error"] = f"some probabilities may be off by about {error:.1g}. {advice}"

    def _masses(self, expression: Expression) -> Floats:
        """A row for each row, which lacks what falls outside the states."""
        if math.prod(expression.shape) * self.cuts.states > limits.TABLE_CELLS:
            raise TooMuchWork
        rows, count = all_rows(expression.inputs, expression.parents)
        try:
            masses, error = tabulated(expression, rows, count, self.cuts)
        except Fault as fault:
            raise failure(fault, expression, rows) from None
        self.doubt_error(error)
        return masses

    def _doubt_rare_loss(self, expression: Expression, rows: Rows, lost: Floats, in_bins: Floats) -> None:
        """A loss that is nearly always 0 can lose all that matters of it, and yet less than 1%."""
        shares = np.where(lost > _LEAST_LOSS, lost / (lost + in_bins), 0)
        if shares.max() > _NOTABLE_RARE_LOSS:
            worst = int(shares.argmax())
            what = f"apart from its states of one number, {percent(shares[worst])} of the result"
            self.doubts["outside"] = f"{what} falls outside its states{_when(expression, rows, worst)}, and is left out"

    def _rescaled(self, expression: Expression, masses: Floats, matter: np.ndarray | None = None) -> Floats:
        rows, count = all_rows(expression.inputs, expression.parents)
        inside, matter = masses.sum(axis=1), np.full(count, True) if matter is None else matter
        empty = np.flatnonzero(inside == 0)
        some_results = np.zeros(0)
        if len(empty):
            some_results = samples(expression, {parent: rows[parent][empty] for parent in rows}, len(empty), 2)[:, 0]
        if matter.any() and not inside[matter].any():
            hint = "widen its bins. For states that are single numbers, use floor or ceil, or for a chance, bernoulli"
            result = some_results[matter[empty]][0]
            raise NoTable(f"gives results such as {result:.6g}, and none is among its states", hint)
        lost = np.where(matter, 1 - inside, 0)
        if lost.max() > _NOTABLE_LOSS:
            worst, others = int(lost.argmax()), int((lost > _NOTABLE_LOSS).sum()) - 1
            what = f"{percent(lost[worst])} of the result falls outside its states{_when(expression, rows, worst)}"
            fate = "is left out" if inside[worst] else "goes to the nearest state"
            also = f". Over 1% does in {others:,} more of its {matter.sum():,} rows" if others else ""
            self.doubts["outside"] = f"{what}, and {fate}{also}"
        elif self.cuts.points.any() and not self.cuts.points.all():
            self._doubt_rare_loss(expression, rows, lost, masses[:, ~self.cuts.points].sum(axis=1))
        table = masses / np.where(inside > 0, inside, 1)[:, None]
        table[empty, self.cuts.nearest(some_results)] = 1
        return np.asarray(table.reshape(*expression.shape, -1))

    def of(self, expression: Expression) -> Floats:
        """With an axis for each parent. What falls outside the states is left out."""
        return self._rescaled(expression, self._masses(expression))

    def _errors(self, whole: Expression, rows: Rows, ours: Floats, points: int) -> Floats:
        """How far each of some rows is from a simulation."""
        try:
            simulated = np.array([*map(self.cuts.counted, samples(whole, rows, len(ours), points))])
        except Fault as fault:
            raise failure(fault, whole, rows) from None
        inside = simulated.sum(axis=1)
        errors = np.abs(ours - simulated / inside[:, None]).max(axis=1)
        return np.where(inside > 1 - _NOTABLE_LOSS, errors, 0)  # any other row has a warning of its own

    def _error(self, whole: Expression, row_of: Callable[[Mapping[int, int]], Floats]) -> float:
        """How far off some rows are, or 0 if that is within the promise and the noise of a simulation."""
        rows, count = _rows_to_check(whole)
        ours = np.array([row_of({p: int(rows[p][at]) for p in rows}) for at in range(count)])
        sources = len(rows) + sum(operation in DISTRIBUTIONS for operation, _, _ in whole.terms)
        points = min(_POINTS_OF_A_CHECK, 2 ** int(math.log2(_NUMBERS_OF_A_CHECK / sources)))
        # A rough look finds the rows that deserve a close one.
        worst = np.argsort(self._errors(whole, rows, ours, points // 16))[-_ROWS_CHECKED_CLOSELY:]
        rows = {parent: states[worst] for parent, states in rows.items()}
        error, noise = float(self._errors(whole, rows, ours[worst], points).max()), 0.75 / math.sqrt(points)
        return error if error > PROMISED + noise else 0.0

    def of_chain(self, whole: Expression, chain: Chain) -> tuple[list[Link], float]:
        """The links, and how far off they are. A small chain becomes one table, whose whole rows can be rescaled."""
        masses, row_of = self._masses(chain.last), chain.row_of
        if math.prod(whole.shape) * self.cuts.states <= _FEW_CELLS:
            product = _multiplied_out(whole, chain, masses.reshape(*chain.last.shape, -1))
            if product is not None:
                table = self._rescaled(whole, product.reshape(-1, self.cuts.states))
                error = self._error(whole, lambda states: table[tuple(states.values())]) if row_of else 0.0
                return [Link(tuple(whole.parents), table)], error
        table = self._rescaled(chain.last, masses, chain.matter)
        error = self._error(whole, partial(row_of, table)) if row_of else 0.0
        return [*chain.links, Link(chain.inputs, chain.arranged(table))], error
