"""The one source of chance that is integrated in closed form.

If it is named once, and each operation above it can be undone, then a threshold on the result is a threshold on that
source. Its distribution then gives the probability exactly, whatever values the other sources have.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from bpnc.binning.program import OPERATIONS, TURNING, Node, Program, is_below, snapped
from bpnc.network import Floats, Ints

Tails = tuple[Floats, Floats]

_UNDONE: dict[str, Callable[[Floats], Floats]] = {
    "exp": lambda limit: np.log(np.maximum(limit, 0)),
    "expm1": lambda limit: np.log1p(np.maximum(limit, -1)),
    "log": np.exp,
    "log1p": np.expm1,
    "log10": lambda limit: 10.0**limit,
}
_GIVE_A_TRUTH = ("<", "<=", ">", ">=", "not", "truth", "and", "or")
_INVERTIBLE = (
    "+",
    "*",
    "negative",
    "inverse",
    "abs",
    "sqrt",
    "min",
    "max",
    "floor",
    "ceil",
    "if",
    *_UNDONE,
    *_GIVE_A_TRUTH,
)
_SHIFTED_BY_THEIR_FIRST = ("normal", "lognormal")
_LONGEST_PATH = 60  # its steps recurse
_MOST_TURNING = 3  # each asks twice


def _is_positive(node: Node) -> bool:
    return node.operation == "known" and bool((node.leaves[0] > 0).all())


def path_to(nodes: Sequence[Node], source: int) -> list[int] | None:
    """The nodes from the result down to a source of chance, if it can be the pivot."""
    path = [source]
    while path[-1] != len(nodes) - 1:
        users = [at for at, node in enumerate(nodes) for operand in node.operands if operand == path[-1]]
        operation, operands, *_ = nodes[users[0]]
        is_shifted = operation in _SHIFTED_BY_THEIR_FIRST and operands[0] == path[-1]
        is_power = operation == "^" and all(_is_positive(nodes[at]) for at in operands if at != path[-1])
        if len(users) > 1 or len(path) > _LONGEST_PATH or not (operation in _INVERTIBLE or is_shifted or is_power):
            return None
        path.append(users[0])
    return path[::-1] if sum(nodes[at].operation in TURNING for at in path) <= _MOST_TURNING else None


def certain(value: Floats, limit: Floats, or_equal: Any) -> Tails:
    """The tails of a known value. One that has no value is in neither."""
    below = is_below(value, limit, or_equal)
    return np.asarray(below, dtype=float), np.asarray(~below & ~np.isnan(value), dtype=float)


def _where(condition: Any, one: Tails, other: Tails) -> Tails:
    return np.where(condition, one[0], other[0]), np.where(condition, one[1], other[1])


def _mixed(chances: Tails, one: Tails, other: Tails) -> Tails:
    return chances[0] * one[0] + chances[1] * other[0], chances[0] * one[1] + chances[1] * other[1]


class Pivot:
    """Some `rows` of a program at some points, where all nodes but those of the `path` have their `values`."""

    def __init__(
        self, program: Program, path: Sequence[int], rows: Ints, values: Sequence[Floats], points: dict[int, Floats]
    ) -> None:
        self._program, self._path, self._rows, self._values, self._points = program, path, rows, values, points

    def _others(self, depth: int) -> list[Floats]:
        operands = self._program.nodes[self._path[depth]].operands
        return [self._values[at] for at in operands if at != self._path[depth + 1]]

    def _of_source(self, limit: Floats, or_equal: Any) -> Tails:
        at = self._path[-1]
        _, operands, _, distribution = self._program.nodes[at]
        if distribution is None:
            low, high = self._program.leaves(at, self._rows)
            inside = np.clip(limit, low, high)
            tails = (inside - low) / (high - low), (high - inside) / (high - low)
            return tails if (low < high).all() else _where(low < high, tails, certain(low, limit, or_equal))
        arguments = [self._values[operand] for operand in operands]
        if distribution.is_discrete:
            limit = np.where(or_equal, np.floor(snapped(limit)), np.ceil(snapped(limit)) - 1)
        tails = distribution.tails(limit, *arguments)
        if distribution.is_point is not None and np.any(is_point := distribution.is_point(*arguments)):
            tails = _where(is_point, certain(distribution.quantile(0.5, *arguments), limit, or_equal), tails)
        is_valid = distribution.valid(*arguments)
        return tails if np.all(is_valid) else _where(is_valid, tails, (np.zeros(1), np.zeros(1)))

    def _chances(self, depth: int) -> Tails:
        """Those that a node of the path is true, and that it is false."""
        node = self._program.nodes[self._path[depth]]
        if node.operation not in _GIVE_A_TRUTH or depth == len(self._path) - 1:
            return self.tails(np.full(1, 0.5), False, depth)[::-1]
        if node.operation in ("<", "<=", ">", ">="):
            is_below_wanted = (node.operation[0] == "<") == (node.operands[0] == self._path[depth + 1])
            tails = self.tails(self._others(depth)[0], ("=" in node.operation) == is_below_wanted, depth + 1)
            return tails if is_below_wanted else tails[::-1]
        chances = self._chances(depth + 1)
        outcomes = [OPERATIONS[node.operation](np.full(1, truth), *self._others(depth)) for truth in (1.0, 0.0)]
        return _mixed(chances, *((outcome, 1 - outcome) for outcome in outcomes))

    def _of_choice(self, limit: Floats, or_equal: Any, depth: int) -> Tails:
        condition, one, other = self._program.nodes[self._path[depth]].operands
        following = self._path[depth + 1]
        if following == condition:
            branches = (certain(self._values[branch], limit, or_equal) for branch in (one, other))
            return _mixed(self._chances(depth + 1), *branches)
        is_taken = self._values[condition] == (following == one)
        passed_over = certain(self._values[other if following == one else one], limit, or_equal)
        return _where(is_taken, self.tails(limit, or_equal, depth + 1), passed_over)

    def _of_size(self, limit: Floats, or_equal: Any, depth: int) -> Tails:
        """Those of the absolute value of the next node."""
        below, above = self.tails(np.abs(limit), or_equal, depth + 1)
        under, over = self.tails(-np.abs(limit), np.logical_not(or_equal), depth + 1)
        inside = np.maximum(np.where(under < above, below - under, over - above), 0)
        is_empty = (limit < 0) | ((limit == 0) & np.logical_not(or_equal))
        return _where(is_empty, (np.zeros(1), below + above), (inside, under + above))

    def _of_power(self, limit: Floats, or_equal: Any, depth: int) -> Tails:
        [known] = self._others(depth)
        is_base = self._program.nodes[self._path[depth]].operands[0] == self._path[depth + 1]
        if not is_base:
            return self._of_product(np.log(known), _UNDONE["exp"](limit), or_equal, depth)
        root, is_even = np.sign(limit) * np.abs(limit) ** (1 / known), known % 2 == 0
        if is_even.all():
            return self._of_size(root, or_equal, depth)
        tails = self.tails(root, or_equal, depth + 1)
        return _where(is_even, self._of_size(root, or_equal, depth), tails) if is_even.any() else tails

    def _of_product(self, factor: Floats, limit: Floats, or_equal: Any, depth: int) -> Tails:
        if (factor > 0).all():
            return self.tails(limit / factor, or_equal, depth + 1)
        tails = self.tails(limit / factor, or_equal ^ (factor < 0), depth + 1)
        return _where(factor == 0, certain(factor, limit, or_equal), _where(factor < 0, tails[::-1], tails))

    def _of_inverse(self, limit: Floats, or_equal: Any, depth: int) -> Tails:
        negative, _ = self.tails(np.zeros(1), False, depth + 1)
        below, rest = self.tails(1 / (limit + 0.0), np.logical_not(or_equal), depth + 1)
        return _where(limit >= 0, (negative + rest, below - negative), (negative - below, 1 - negative + below))

    def tails(self, limit: Floats, or_equal: Any, depth: int = 0) -> Tails:
        """The probability that a node of the path is below a limit, `or_equal` to it, and that it is not."""
        if depth == len(self._path) - 1:
            return self._of_source(limit, or_equal)
        at = self._path[depth]
        operation, _, _, distribution = self._program.nodes[at]
        others, further = self._others(depth), depth + 1
        match operation:
            case "+":
                return self.tails(limit - sum(others), or_equal, further)
            case "*":
                return self._of_product(OPERATIONS["*"](np.ones(1), *others), limit, or_equal, depth)
            case "abs":
                return self._of_size(limit, or_equal, depth)
            case "^":
                return self._of_power(limit, or_equal, depth)
            case "negative":
                return self.tails(-limit, np.logical_not(or_equal), further)[::-1]
            case "inverse":
                return self._of_inverse(limit, or_equal, depth)
            case "exp" | "log" | "log10" | "expm1" | "log1p":
                return self.tails(_UNDONE[operation](limit), or_equal, further)
            case "sqrt":
                return self.tails(np.where(limit < 0, -np.inf, limit**2), or_equal, further)
            case "floor" | "ceil":
                most = np.where(or_equal, np.floor(snapped(limit)), np.ceil(snapped(limit)) - 1)
                return self.tails(most + 1, False, further) if operation == "floor" else self.tails(most, True, further)
            case "min" | "max" if others:
                known = certain(OPERATIONS[operation](*others), limit, or_equal)
                return _where(known[operation == "min"] == 1, self.tails(limit, or_equal, further), known)
            case "min" | "max":
                return self.tails(limit, or_equal, further)
            case "if":
                return self._of_choice(limit, or_equal, depth)
            case "normal" | "lognormal":
                assert distribution is not None
                noise = distribution.quantile(self._points[at], 0.0, others[0])
                if operation == "lognormal":
                    limit, noise = _UNDONE["exp"](limit), np.log(noise)
                return self.tails(limit - noise, or_equal, further)
        outcomes = (certain(np.full(1, truth), limit, or_equal) for truth in (1.0, 0.0))
        return _mixed(self._chances(depth), *outcomes)
