"""What a plan will cost for one goal, before anything is allocated, and which steps each slice repeats."""

from __future__ import annotations

from collections.abc import Sequence
from math import prod
from typing import NamedTuple

from bpnc.semantics.plan import ROW, Plan
from bpnc.units import as_float

_SECONDS_PER_STEP = 1e-5
_SECONDS_PER_PRODUCT = 2e-10
_SECONDS_PER_MAXIMUM = 2e-9
_SECONDS_PER_CELL = 2e-9


class Goal(NamedTuple):
    """What is wanted of a plan besides its result.

    The reverse pass gives the marginals of the `targets`. With `trace`, the tables are kept from which an
    assignment can be read back: by the maximizing steps if there are any, and else by all.
    """

    targets: frozenset[int] = frozenset()
    trace: bool = False
    rows: int = 1


class Demand:
    """Which slots a goal needs again after the forward pass. Slicing does not change that."""

    def __init__(self, plan: Plan, goal: Goal) -> None:
        self.plan = plan
        self.goal = goal
        first, scopes = len(plan.tables), plan.scopes
        self.has_rows = ROW in scopes[-1]
        size_of = ([goal.rows, *plan.sizes[1:]] if self.has_rows else plan.sizes).__getitem__
        self.cells = [prod(map(size_of, scope)) for scope in scopes]
        self.work = [
            self.cells[left]
            if right < 0
            else self.cells[slot] * prod(map(size_of, scopes[left] - scopes[slot]))
            for slot, (left, right, _) in enumerate(plan.steps, first)
        ]
        self.sources: dict[int, list[int]] = {}
        """The targets whose marginal is read at each slot: the smallest slot that has them."""
        placed: set[int] = set()
        for slot in sorted(range(len(scopes)), key=self._adjoint_cells) if goal.targets else ():
            if not scopes[slot] <= placed:
                if found := (scopes[slot] - placed) & goal.targets:
                    self.sources[slot] = sorted(found)
                placed |= scopes[slot]
        self.adjoint = [slot in self.sources for slot in range(len(scopes))]
        """Whether the reverse pass reaches each slot."""
        self.retained = list(self.adjoint)
        maximizes = any(step.maximize for step in plan.steps)
        for slot, (left, right, maximize) in enumerate(plan.steps, first):
            traced = goal.trace and (maximize or not maximizes)
            self.adjoint[slot] |= self.adjoint[left] or (right >= 0 and self.adjoint[right])
            self.retained[left] |= traced or (right >= 0 and self.adjoint[right])
            if right >= 0:
                self.retained[right] |= traced or self.adjoint[left]

    def _adjoint_cells(self, slot: int) -> int:
        return self.cells[slot] * self.row_factor(slot)

    def row_factor(self, slot: int) -> int:
        """In a batch the adjoint of a slot has the axis of the rows, even if the slot has not."""
        return self.goal.rows if self.has_rows and ROW not in self.plan.scopes[slot] else 1


class Schedule:
    """A plan with the values of the `sliced` labels fixed in turn.

    `once` and `each` are the slots of the steps that are done once and for every slice. The `frontier` is
    the slots that are made once and used by every slice.
    """

    def __init__(self, demand: Demand, sliced: Sequence[int] = ()) -> None:
        plan = demand.plan
        self.demand = demand
        self.sliced = tuple(sliced)
        self.slices = plan.cells(sliced)
        first, fixed = len(plan.tables), frozenset(sliced)
        self.cells, work = list(demand.cells), list(demand.work)
        self.varies = [False] * len(plan.scopes)
        self.frontier: list[int] = []
        if sliced:
            share = [1 if fixed.isdisjoint(scope) else plan.cells(fixed & scope) for scope in plan.scopes]
            self.cells = [cells // part for cells, part in zip(self.cells, share)]
            self.varies = [part > 1 for part in share]
            for slot, (left, right, _) in enumerate(plan.steps, first):
                if self.varies[left] or (right >= 0 and self.varies[right]):
                    self.varies[slot] = True
                    self.frontier += [side for side in (left, right) if side >= 0 and not self.varies[side]]
                    both = plan.scopes[left] if right < 0 else plan.scopes[left] | plan.scopes[right]
                    work[slot - first] //= plan.cells(fixed & both)
        self.once = [slot for slot in range(first, len(plan.scopes)) if not self.varies[slot]]
        self.each = [slot for slot in range(first, len(plan.scopes)) if self.varies[slot]]
        self._count(work)
        self.peak_bytes = 8 * self._peak()

    def _count(self, work: list[int]) -> None:
        plan, adjoint, cells = self.demand.plan, self.demand.adjoint, self.cells
        first = len(plan.tables)
        self.operations = 0
        self.seconds = 0.0
        self.step_seconds = [0.0] * first
        """The predicted time of one pass through the step of each slot."""
        for slot, (left, right, maximize) in enumerate(plan.steps, first):
            passes = 1 if right < 0 else 1 + adjoint[left] + adjoint[right]
            passes *= self.slices if self.varies[slot] else 1
            amount = work[slot - first]
            moved = cells[slot] + cells[left] + (cells[right] if right >= 0 else 0)
            if amount > 2**900:
                amount = moved = 2**900
            rate = _SECONDS_PER_MAXIMUM if maximize else _SECONDS_PER_PRODUCT
            seconds = _SECONDS_PER_STEP + amount * rate + moved * _SECONDS_PER_CELL
            self.step_seconds.append(seconds)
            self.operations += passes * work[slot - first]
            self.seconds += seconds * (passes if passes < 2**60 else as_float(passes))
        self.seconds = min(self.seconds, 1e300)

    def _peak(self) -> int:
        """The most cells alive at once, found by going through the motions of `evaluate`.

        The model's own tables are not counted, but a rearranged copy of both operands of each step is.
        """
        demand, cells, varies = self.demand, self.cells, self.varies
        steps, first = demand.plan.steps, len(demand.plan.tables)
        # Index -1 is the missing operand of a projection.
        size = [*cells, 0]
        held = [0] * first + size[first:]
        adjoint = [
            cells[s] * demand.row_factor(s) if wanted else 0 for s, wanted in enumerate(demand.adjoint)
        ] + [0]
        retained, varies = [*demand.retained, True], [*varies, False]
        live = peak = 0
        for phase in (self.once, self.each):
            if phase is self.each:  # the sums over the slices, and room to add to them
                live += sum(2 * adjoint[slot] for slot in self.frontier) + 2 * cells[-1] * bool(phase)
            for slot in phase:
                left, right, maximize = steps[slot - first]
                live += size[slot]
                peak = max(peak, live + size[left] + size[right] + size[slot] * maximize)
                for side in (left, right):
                    if not retained[side] and varies[side] == varies[slot]:
                        live -= held[side]
        for slot in reversed(self.once + self.each):
            if adjoint[slot]:
                left, right, _ = steps[slot - first]
                live += adjoint[left] + adjoint[right]
                peak = max(
                    peak,
                    live + max(adjoint[slot], adjoint[left], adjoint[right]) + max(size[left], size[right]),
                )
                live -= adjoint[slot]
                for side in (left, right):
                    if varies[side] == varies[slot]:
                        live -= held[side] * retained[side]
        return peak
