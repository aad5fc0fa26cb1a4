"""Reading assignments back from an evaluated plan, from the root up: the best one, or random ones.

When a step is reached, the labels that it keeps have their values. The labels that it summed are then
distributed as the product of its two operands.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from bpnc.network import Floats, Ints
from bpnc.semantics.plan import Plan
from bpnc.tensors.factor import Factor

if TYPE_CHECKING:
    from numpy.random import Generator

_BLOCK_CELLS = 2**20


def closed_at(plan: Plan, slot: int, values: Mapping[int, Factor]) -> tuple[list[Factor], list[int]]:
    """The operands of a slot's step, and the labels that it closes. A sliced label is not among those."""
    left, right, _ = plan.steps[slot - len(plan.tables)]
    operands = [values[side] for side in (left, right) if side >= 0]
    return operands, sorted(set(operands[0].labels) - plan.scopes[slot])


def log_weights(operands: list[Factor], closed: list[int], known: Mapping[int, Ints], cells: int) -> Floats:
    """One row for each case in `known`, or a single row if no operand depends on the case."""
    total = np.zeros((1, cells))
    for operand in operands:
        others = [label for label in operand.labels if label not in closed]
        total = total + operand.logs(others + closed, tuple(known[label] for label in others)).reshape(-1, cells)
    return total


def most_probable(plan: Plan, slot: int, values: Mapping[int, Factor], known: Mapping[int, Ints]) -> dict[int, Ints]:
    """The best values of the labels that a slot's step maximizes. The first wins a tie."""
    operands, closed = closed_at(plan, slot, values)
    if not closed:
        return {}
    best = log_weights(operands, closed, known, plan.cells(closed)).argmax(axis=1)
    return dict(zip(closed, np.unravel_index(best, [plan.sizes[label] for label in closed])))


def ladder(weights: Floats) -> Floats:
    """The running sums of each row, scaled to end in exactly 1."""
    sums = np.cumsum(weights, axis=1)
    sums /= sums[:, -1:].copy()
    return sums


def draw(ladders: Floats, rows: Ints, uniform: Floats) -> Ints:
    """For each of `rows`, a column drawn in proportion to its weight in that row. A zero is never drawn."""
    width = ladders.shape[1]
    flat, start = ladders.reshape(-1), rows * width
    found = np.zeros(len(rows), dtype=np.intp)
    while width > 1:  # a binary search in every row at once
        half = width // 2
        found += half * (flat[start + found + (half - 1)] <= uniform)
        width -= half
    return found


def sample(plan: Plan, values: Mapping[int, Factor], count: int, generator: Generator) -> dict[int, Ints]:
    """`count` independent draws of all the plan's labels, from the distribution that it sums."""
    known: dict[int, Ints] = {}
    for slot in reversed(range(len(plan.tables), len(plan.scopes))):
        operands, closed = closed_at(plan, slot, values)
        if not closed:
            continue
        others = sorted({label for operand in operands for label in operand.labels}.difference(closed))
        case = np.zeros(count, dtype=np.intp)
        for label in others:
            case = case * plan.sizes[label] + known[label]
        # Samples that agree on the other labels share one row of weights.
        _, firsts, rows = np.unique(case, return_index=True, return_inverse=True)
        cells, uniform = plan.cells(closed), generator.random(count)
        drawn = np.empty(count, dtype=np.intp)
        stride = max(1, _BLOCK_CELLS // cells)
        for start in range(0, len(firsts), stride):
            cases = {label: known[label][firsts[start : start + stride]] for label in others}
            logs = log_weights(operands, closed, cases, cells)
            inside = (rows >= start) & (rows < start + stride)
            weights = np.exp(logs - logs.max(axis=1, keepdims=True))
            drawn[inside] = draw(ladder(weights), rows[inside] - start, uniform[inside])
        known.update(zip(closed, np.unravel_index(drawn, [plan.sizes[label] for label in closed])))
    return known
