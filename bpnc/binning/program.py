"""An expression over floats, for many rows and many points at once.

Every array has an axis for the rows and one for the points, of which either may have the length 1. What has no value,
such as the logarithm of 0, is NaN, and is an error only if it reaches the result.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping, Sequence
from functools import reduce
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from bpnc.drafts.values import DISTRIBUTIONS
from bpnc.errors import Error
from bpnc.network import NOTHING, Floats, Ints

if TYPE_CHECKING:
    from bpnc.binning.distributions import Distribution

Points = Mapping[int, Floats]
"""For some sources of chance, by their nodes, a number between 0 and 1 at each point."""

CELLS_AT_ONCE = 2**16  # so that the arrays stay in the cache
ROUNDING = 1e-12
_RESIDUE = 2e-15  # of a sum, as a share of its largest term
_DIGITS_OF_A_POINT = 11
_PROBES = 24
_RAREST_PROBE = 1e-4


class Fault(Error):
    """An expression has no value in some `row`, for a `reason` that can follow "as"."""

    def __init__(self, reason: str, row: int, hint: str = "") -> None:
        super().__init__(reason)
        self.reason, self.row, self.hint = reason, row, hint


class Node(NamedTuple):
    """An operation on earlier nodes, or a draw from a `distribution`.

    A node that is `known` has its numbers in `leaves`, and a parent that is `spread` has the two ends of its bins.
    """

    operation: str
    operands: tuple[int, ...]
    leaves: tuple[Floats, ...] = ()
    distribution: Distribution | None = None

    @property
    def is_chance(self) -> bool:
        return self.operation == "spread" or self.distribution is not None

    @property
    def is_count(self) -> bool:
        return self.distribution is not None and self.distribution.is_discrete


def is_below(value: Floats, limit: Floats, or_equal: Any) -> Any:
    """Two floats that differ only by rounding are equal, so that 0.1 + 0.2 lies in the bin that starts at 0.3."""
    is_equal = np.abs(value - limit) <= ROUNDING * np.minimum(np.abs(limit), np.finfo(float).max)
    return np.where(is_equal, or_equal, value < limit)


def snapped(value: Floats) -> Floats:
    """A number that is whole but for rounding, as that whole number."""
    whole = np.round(value)
    return np.where(np.abs(value - whole) <= np.minimum(ROUNDING * np.abs(whole), 1e-3), whole, value)


def _unless_undefined(result: Any, *operands: Floats) -> Floats:
    return np.where(reduce(np.logical_or, map(np.isnan, operands)), np.nan, result)


def _truth(value: Floats) -> Floats:
    return np.where((value == 0) | (value == 1), value, np.nan)


def _connective(decisive: float) -> Callable[..., Floats]:
    def operation(*operands: Floats) -> Floats:
        truths = [*map(_truth, operands)]
        is_decided = reduce(np.logical_or, (truth == decisive for truth in truths))
        return np.where(is_decided, decisive, _unless_undefined(1 - decisive, *truths))

    return operation


def _equal(left: Floats, right: Floats) -> Floats:
    return _unless_undefined(is_below(left, right, True) & ~is_below(left, right, False), left, right)


def _above_zero(value: Floats) -> Floats:
    return np.where(value > 0, value, np.nan)


OPERATIONS: dict[str, Callable[..., Floats]] = {
    "+": lambda *operands: reduce(np.add, operands),
    "count": lambda *operands: reduce(np.add, map(_truth, operands)),
    "*": lambda *operands: reduce(np.multiply, operands),
    "min": lambda *operands: reduce(np.minimum, operands),
    "max": lambda *operands: reduce(np.maximum, operands),
    "or": _connective(1),
    "and": _connective(0),
    "not": lambda value: 1 - _truth(value),
    "truth": _truth,
    "negative": np.negative,
    "inverse": lambda value: np.where(value == 0, np.nan, 1 / value),
    "abs": np.abs,
    "exp": np.exp,
    "log": lambda value: np.log(_above_zero(value)),
    "expm1": np.expm1,
    "log1p": lambda value: np.log1p(np.where(value > -1, value, np.nan)),
    "log10": lambda value: np.log10(_above_zero(value)),
    "sqrt": np.sqrt,
    "floor": lambda value: np.floor(snapped(value)),
    "ceil": lambda value: np.ceil(snapped(value)),
    "^": lambda base, power: _unless_undefined(np.where((base == 0) & (power < 0), np.nan, base**power), base, power),
    "==": _equal,
    "!=": lambda left, right: 1 - _equal(left, right),
    "<": lambda left, right: _unless_undefined(is_below(left, right, False), left, right),
    "<=": lambda left, right: _unless_undefined(is_below(left, right, True), left, right),
    ">": lambda left, right: _unless_undefined(is_below(right, left, False), left, right),
    ">=": lambda left, right: _unless_undefined(is_below(right, left, True), left, right),
    "if": lambda truth, one, other: np.where(truth == 1, one, np.where(truth == 0, other, np.nan)),
}
JUMPING = ("==", "!=", "<", "<=", ">", ">=", "floor", "ceil")
TURNING = ("inverse", "abs", "^")  # a result can be below a limit in two stretches of their operand
_REASONS = {
    "inverse": "a number is divided by zero",
    "log": "only a number above 0 has a logarithm",
    "log1p": "only a number above 0 has a logarithm",
    "log10": "only a number above 0 has a logarithm",
    "sqrt": "a negative number has no square root",
    "^": "a negative number has only whole powers, and 0 no negative ones",
    **dict.fromkeys(("or", "and", "not", "truth", "count", "if"), "a condition is neither true nor false"),
}


def _has_shared_chance(nodes: Sequence[Node]) -> bool:
    """Whether something that depends on chance is used twice, so that it can work against itself."""
    varies: list[bool] = []
    for node in nodes:
        varies.append(node.is_chance or any(varies[at] for at in node.operands))
    used = [at for node in nodes for at in node.operands if varies[at]]
    return len(used) > len(set(used))


def _sum_without_residue(operands: Sequence[Floats]) -> Floats:
    """Where large terms cancel, as in `X - max(0, X - 0.1)`, their rounding would move the result off its point."""
    total, size = reduce(np.add, operands), reduce(np.maximum, map(np.abs, operands))
    unit = 10 ** (np.floor(np.log10(size)) - _DIGITS_OF_A_POINT)
    tidy = np.round(total / unit) * unit
    return np.where(np.abs(total - tidy) < _RESIDUE * size, tidy, total)


class Program:
    """The `nodes`, of which the last is the result, for the rows that are its `members` among all rows."""

    def __init__(self, nodes: Sequence[Node], members: Ints) -> None:
        self.nodes = nodes
        self.members = members
        self.chances = [at for at, node in enumerate(nodes) if node.is_chance]
        self.has_shared_chance = _has_shared_chance(nodes)

    def leaves(self, at: int, rows: Ints) -> list[Floats]:
        return [leaf if len(leaf) == 1 else leaf[rows] for leaf in self.nodes[at].leaves]

    def run(self, rows: Ints, points: Points, given: Points = NOTHING, skipped: Collection[int] = ()) -> list[Floats]:
        """The value of each node in some of the program's rows. Those that are `given` have that value."""
        values: list[Floats] = []
        for at, (operation, operands, _, distribution) in enumerate(self.nodes):
            arguments = [values[operand] for operand in operands]
            if at in skipped or at in given:
                values.append(given.get(at, np.full((1, 1), np.nan)))
            elif distribution is not None:
                drawn = distribution.quantile(points[at], *arguments)
                values.append(np.where(distribution.valid(*arguments), drawn, np.nan))
            elif operation == "spread":
                low, high = self.leaves(at, rows)
                values.append(low + points[at] * (high - low))
            elif operation == "+" and self.has_shared_chance and len(arguments) > 1:
                values.append(_sum_without_residue(arguments))
            else:
                values.append(self.leaves(at, rows)[0] if operation == "known" else OPERATIONS[operation](*arguments))
        return values

    def results(self, rows: Ints, points: Points, count: int) -> Floats:
        return np.broadcast_to(self.run(rows, points)[-1], (len(rows), count))

    def pieces(self, points: int, rows: Ints | None = None) -> list[Ints]:
        """Some rows or all, in pieces that go well with so many points."""
        rows = np.arange(len(self.members)) if rows is None else rows
        step = max(1, CELLS_AT_ONCE // points)
        return [rows[start : start + step] for start in range(0, len(rows), step)]

    def probes(self, count: int = _PROBES) -> dict[int, Floats]:
        """Points that show how the program behaves: some at random, and for half of them an extreme in each source."""
        shares = np.random.default_rng(0).random((len(self.chances), 1, count))
        shares[..., : count // 2] = np.round(shares[..., : count // 2])
        shares[..., :2] = 0, 1
        return dict(zip(self.chances, np.clip(shares, _RAREST_PROBE, 1 - _RAREST_PROBE)))

    def _reason(self, values: Sequence[float]) -> str:
        """Why the result is NaN, given the value of each node at one point."""
        node = self.nodes[-1]
        while True:
            operands = node.operands
            if node.operation == "if" and values[operands[0]] in (0, 1):
                operands = (operands[1 if values[operands[0]] else 2],)
            undefined = [at for at in operands if np.isnan(values[at])]
            if not undefined:
                break
            node = self.nodes[undefined[0]]
        if node.distribution is None:
            return _REASONS.get(node.operation, "a number is too large")
        arguments = ", ".join(f"{values[at]:.6g}" for at in node.operands[: len(DISTRIBUTIONS[node.operation])])
        return f"{node.operation}({arguments}) needs {node.distribution.needs}"

    def require_defined(self) -> None:
        """What has no value only further out than any probe counts as falling outside the variable's states."""
        probes = self.probes()
        for rows in self.pieces(_PROBES):
            values = self.run(rows, probes)
            # A tail may overflow, and then lies past every edge.
            is_infinite = np.isinf(values[-1])
            is_undefined = np.isnan(values[-1]) | (is_infinite & (is_infinite.mean(axis=1, keepdims=True) > 0.5))
            if is_undefined.any():
                shape = len(rows), _PROBES
                row, point = np.argwhere(np.broadcast_to(is_undefined, shape))[0]
                at_the_point = [float(np.broadcast_to(value, shape)[row, point]) for value in values]
                reason = self._reason(at_the_point) if np.isnan(at_the_point[-1]) else "a number is too large"
                raise Fault(reason, int(self.members[rows[row]]))
