"""The mean of an expression in each row, where each parent is spread evenly over its bin."""

from __future__ import annotations

import numpy as np

from bpnc.binning import roughness
from bpnc.binning.expression import Expression, Rows
from bpnc.binning.program import JUMPING, Program
from bpnc.binning.quadrature import Rule, Rules, corners
from bpnc.binning.tabulate import MOST_WORK, POINTS_IF_ROUGH, TooMuchWork
from bpnc.network import Floats, Ints

_TOLERANCE = 1e-6  # as a share of the size of the values
_ACCEPTABLE = 4e-4
_WORK_OF_A_LEVEL = 2**23  # unless a mean is still further off than is acceptable
_MOST_POINTS_AT_FIRST = 2**16
_SMALL_BESIDE_THE_TABLE = 1e-3  # a row whose values are smaller than this share of the table's is judged by those


class _Means:
    """For each row of a program: the mean that was `found`, the mean `sizes` of its values, and two signs of error.

    `changes` says by what share the last rule moved it. `unseen` is about what a corner could add that has a value
    beyond all that the last rule met, such as a large penalty for a rare case.
    """

    def __init__(self, program: Program) -> None:
        self._program = program
        rows = np.arange(len(program.members))
        self.found, self.sizes, self.changes, self.unseen = np.zeros((4, len(rows)))
        self._work = 0
        self._lowest_corners, self._highest_corners = self._extremes_of_corners()
        has_jumps = any(node.operation in JUMPING for node in program.nodes)
        are_rough = np.full(len(rows), True) if has_jumps else roughness.turns(program, rows, program.chances)
        self._settle(rows[~are_rough], Rules(len(program.chances)))
        affordable = _WORK_OF_A_LEVEL / 16 / max(1, int(are_rough.sum()))
        least_points = max(POINTS_IF_ROUGH, min(affordable, _MOST_POINTS_AT_FIRST))
        self._settle(rows[are_rough], Rules(len(program.chances), least_points))

    def _results(self, rows: Ints, points: Floats) -> Floats:
        program = self._program
        return program.results(rows, dict(zip(program.chances, points[:, None, :])), points.shape[1])

    def _extremes_of_corners(self) -> tuple[Floats, Floats]:
        """The least and the greatest result of each row, among those of its corners that have one."""
        points = corners(len(self._program.chances))
        lowest, highest = np.empty((2, len(self.found)))
        for piece in self._program.pieces(points.shape[1]):
            results = self._results(piece, points)
            lowest[piece], highest[piece] = np.fmin.reduce(results, axis=1), np.fmax.reduce(results, axis=1)
        return lowest, highest

    def _apply(self, rule: Rule, rows: Ints) -> None:
        results = self._results(rows, rule.points)
        # Taken from one of them, the mean of equal results is exact.
        middle = results[:, len(rule.weights) // 2, None]
        mean = middle[:, 0] + (results - middle) @ rule.weights
        self.sizes[rows] = sizes = np.abs(results) @ rule.weights
        self.changes[rows] = np.abs(mean - self.found[rows]) / np.where(sizes > 0, sizes, 1)
        self.found[rows] = mean
        above = self._highest_corners[rows] - results.max(axis=1)
        below = results.min(axis=1) - self._lowest_corners[rows]
        self.unseen[rows] = np.fmax(np.maximum(above, below), 0) / len(rule.weights)

    def _settle(self, rows: Ints, rules: Rules) -> None:
        agreements = np.zeros(len(self.found), dtype=int)
        for level, size in enumerate(rules.sizes):
            if level > 1 and len(rows) * size > _WORK_OF_A_LEVEL:
                rows = rows[self.changes[rows] > _ACCEPTABLE]
            if not len(rows):
                break
            self._work += len(rows) * size
            if self._work > MOST_WORK:
                raise TooMuchWork
            rule = rules[level]
            for piece in self._program.pieces(size, rows):
                self._apply(rule, piece)
            if level == 0:
                self.changes[rows] = 0
                continue
            agreements[rows] = np.where(self.changes[rows] <= _TOLERANCE, agreements[rows] + 1, 0)
            rows = rows[agreements[rows] < 2]


def means(expression: Expression, rows: Rows, count: int) -> tuple[Floats, float]:
    """That of each row, and by what share one may still be off."""
    found, sizes, changes, unseen = np.empty((4, count))
    with np.errstate(all="ignore"):
        for members, program in expression.programs(rows, count):
            program.require_defined()
            of_group = _Means(program)
            found[members], sizes[members] = of_group.found, of_group.sizes
            changes[members], unseen[members] = of_group.changes, of_group.unseen
        shares = unseen / np.maximum(sizes, _SMALL_BESIDE_THE_TABLE * sizes.mean())
    return found.copy(), float(np.fmax(changes, shares).max())
