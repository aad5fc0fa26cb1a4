"""An expression over some parents, and what is left of it in each row of their states.

Whatever the states alone decide is worked out exactly, as it is in a formula. That settles most conditions, so the rows
fall into a few groups, each with a shorter program over floats.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from bpnc.base.dag import ancestors, sort_or_cycle
from bpnc.base.names import quoted
from bpnc.base.scale import Scale
from bpnc.base.written import as_written
from bpnc.binning.program import OPERATIONS as FLOAT_OPERATIONS
from bpnc.binning.program import Fault, Node, Program
from bpnc.binning.rewording import EXACTLY, keeping_digits
from bpnc.definitions.formula import operands_of
from bpnc.drafts import values
from bpnc.drafts.values import OPERATIONS, State, Undefined, Value
from bpnc.network import NOTHING, Floats, Ints, Term

if TYPE_CHECKING:
    from bpnc.binning.distributions import Distribution

Rows = Mapping[int, Ints]
"""For each parent, by its position, its state in each of some rows."""

_MOST_EXACT_CASES = 4096  # of one term. A larger one is left to floats.
_MOST_COMPARED_CASES = 2**20  # floats cannot compare names, so those get more
_TAKE_BINS = ("==", "!=", "<", "<=", ">", ">=", "if")
_ARITHMETIC = ("+", "*", "negative", "inverse", "min", "max", "abs", "floor", "ceil")
_NEVER_ROUNDING = ("variable", "number", "state", "not", "truth", *_ARITHMETIC, *_TAKE_BINS, *values.OVER_TRUTHS)


class Input(NamedTuple):
    """A parent, with the ends of each of its states. A number is both ends, and a state that is none has NaN."""

    name: str
    lows: Floats
    highs: Floats
    states: Sequence[State] = ()

    @classmethod
    def of_variable(cls, name: str, names: tuple[str, ...], scale: Scale | None) -> Input:
        """The ends of a bin have no weight, so a bin that starts at 400 is above 400."""
        states = [
            state._replace(bin=((state.bin[0][0], 1), (state.bin[1][0], -1))) if state.bin else state
            for state in values.states_of(names, scale)
        ]
        ends = np.array([[*map(values.as_float, values.edges_of(state) or [_number(state)] * 2)] for state in states])
        return cls(name, ends[:, 0], ends[:, 1], states)

    @classmethod
    def of_numbers(cls, name: str, numbers: Floats) -> Input:
        return cls(name, numbers, numbers)

    @classmethod
    def of_written_numbers(cls, name: str, numbers: Floats) -> Input:
        """They are exact, so that 0.3 - 0.1 - 0.2 is 0 as it is in a formula, unless they are too many for that."""
        if len(numbers) > _MOST_EXACT_CASES:
            return cls.of_numbers(name, numbers)
        return cls(name, numbers, numbers, [State(f"{number:.6g}", as_written(number)) for number in numbers.tolist()])

    def has_bins(self) -> bool:
        return bool((self.lows < self.highs).any())

    def spelt(self, state: int) -> str:
        middle = self.lows[state] / 2 + self.highs[state] / 2
        return f"{self.name} = {self.states[state].name if self.states else format(middle, '.6g')}"


def _number(value: Value) -> float:
    """Here a truth counts as 1 or 0. What is no single number is NaN."""
    if isinstance(value, Undefined):
        return math.nan if value.nearest is None else float(value.nearest)
    if isinstance(value, State):
        if value.number is None:
            return math.nan if value.truth is None or value.bin else float(value.truth)
        value = value.number
    return values.as_float(value)


def _truth(value: Value) -> float:
    truth = values.as_truth(value)
    return math.nan if isinstance(truth, Undefined) else float(truth)


class _Exact(NamedTuple):
    """The value of a term for each combination of the states of some `parents`, and that as a number and a truth."""

    parents: tuple[int, ...]
    values: np.ndarray
    numbers: Floats
    truths: Floats

    @classmethod
    def of(cls, parents: tuple[int, ...], shape: Sequence[int], listed: Sequence[Value]) -> _Exact:
        held = np.fromiter(listed, dtype=object, count=len(listed)).reshape(shape)
        return cls(parents, held, *(np.reshape([*map(convert, listed)], shape) for convert in (_number, _truth)))

    def at(self, table: Floats, rows: Rows) -> Floats:
        return np.asarray(table[tuple(rows[parent] for parent in self.parents)])


def all_rows(inputs: Sequence[Input], parents: Sequence[int]) -> tuple[dict[int, Ints], int]:
    """Every combination of the states of some parents, the first changing slowest, and how many there are."""
    rows, count = {}, math.prod(len(inputs[parent].lows) for parent in parents)
    rest = np.arange(count)
    for parent in reversed(parents):
        rest, rows[parent] = np.divmod(rest, len(inputs[parent].lows))
    return rows, count


class Expression:
    """The term `whole`, over the `inputs`. `own` has distributions that only this expression knows."""

    def __init__(
        self, terms: Sequence[Term], whole: int, inputs: Sequence[Input], own: Mapping[str, Distribution] = NOTHING
    ) -> None:
        self.terms = terms = keeping_digits(terms)
        self.whole, self.inputs = whole, inputs
        self._own = own
        operands = operands_of(terms)
        used = ancestors(operands, [whole])
        self._order = [at for at in sort_or_cycle(operands)[0] if at in used]
        self._uses = Counter(operand for at in used for operand in operands[at])
        self.parents = sorted({terms[at][1][0] for at in used if terms[at][0] == "variable"})
        self.shape = [len(inputs[parent].lows) for parent in self.parents]
        self._exact: dict[int, _Exact] = {}
        for at in self._order:
            if (exact := self._worked_out(*terms[at])) is not None:
                self._exact[at] = exact

    def _is_rounded(self, term: Term) -> bool:
        states = self.inputs[term[1][0]].states if term[0] == "variable" else ()
        return any(state.number is not None and values.is_long_decimal(state.number) for state in states)

    def _worked_out(self, operation: str, operands: tuple[int, ...], text: str) -> _Exact | None:
        if operation == "variable":
            states = self.inputs[operands[0]].states
            return _Exact.of(operands, [len(states)], states) if states else None
        if operation in ("number", "state"):
            return _Exact.of((), (), [values.exact(text) if operation == "number" else values.named_state(text)])
        if operation not in (*OPERATIONS, *EXACTLY) or not all(at in self._exact for at in operands):
            return None
        parts = [self._exact[at] for at in operands]
        # A state such as 0.3333333333333333 is meant as a third. Among floats it equals one.
        is_by_name = any(self.terms[at][0] == "state" for at in operands)
        if not is_by_name and any(self._is_rounded(self.terms[at]) for at in operands):
            return None
        if operation not in _TAKE_BINS and any(np.isnan(part.numbers).all() for part in parts):
            return None
        parents = tuple(sorted({parent for part in parts for parent in part.parents}))
        shape = [len(self.inputs[parent].lows) for parent in parents]
        if math.prod(shape) > (_MOST_COMPARED_CASES if operation in ("==", "!=") else _MOST_EXACT_CASES):
            return None
        rows, count = all_rows(self.inputs, parents)
        evaluate = EXACTLY.get(operation) or partial(values.evaluate, operation)
        columns = [
            part.at(part.values, rows).tolist() if part.parents else [part.values.item()] * count for part in parts
        ]
        return _Exact.of(parents, shape, [evaluate(list(case)) for case in zip(*columns)])

    def merges_results(self) -> bool:
        """Whether two exact results are one as floats, as 1e20 and 1e20 + 1 are."""
        if self.whole not in self._exact or any(self.terms[at][0] not in _NEVER_ROUNDING for at in self._order):
            return False
        results = {value for value in self._exact[self.whole].values.flat if isinstance(value, values.Number)}
        return len({*map(values.as_float, results)}) < len(results)

    def described(self, rows: Rows, row: int) -> list[str]:
        return [self.inputs[p].spelt(int(rows[p][row])) for p in self.parents if self.inputs[p].name]

    def _settled(self, rows: Rows, count: int) -> Ints:
        """For each row a number, which is the same for rows in which the same terms are known and the same are true."""
        conditions = {self.terms[at][1][0] for at in self._order if self.terms[at][0] == "if"}
        kinds = np.zeros(count, dtype=np.intp)
        for at, exact in self._exact.items():
            status = np.isnan(exact.numbers) + 2 * np.nan_to_num(exact.truths, nan=2) * (at in conditions)
            if status.min() < status.max():
                kinds = np.unique(6 * kinds + exact.at(status, rows).astype(np.intp), return_inverse=True)[1]
        return kinds

    def programs(self, rows: Rows, count: int) -> Iterator[tuple[Ints, Program]]:
        """The positions of the rows of each group, with its program."""
        kinds = self._settled(rows, count)
        order = np.argsort(kinds, kind="stable")
        for members in np.split(order, np.flatnonzero(np.diff(kinds[order])) + 1):
            yield members, self._program({parent: states[members] for parent, states in rows.items()}, members)

    def _known(self, at: int, rows: Rows, as_truth: bool) -> Floats | None:
        """The value of a term in the rows of a group, if their states decide it."""
        if at not in self._exact:
            return None
        exact = self._exact[at]
        known = exact.at(exact.truths if as_truth else exact.numbers, rows).reshape(-1, 1)
        if np.isnan(known).any():
            return None
        return known[:1] if (known == known[0]).all() else known

    def _variable(self, parent: int, rows: Rows, members: Ints) -> Node:
        source = self.inputs[parent]
        lows, highs = source.lows[rows[parent], None], source.highs[rows[parent], None]
        if len(faulty := np.flatnonzero(~np.isfinite(highs - lows))):
            row = int(faulty[0])
            state = quoted(source.states[rows[parent][row]].name)
            if np.isnan(lows[row]):
                raise Fault(f"the state {state} of {quoted(source.name)} is not a number", int(members[row]))
            hint = "end that bin at the most extreme value that can occur"
            reason = f"{quoted(source.name)} cannot be spread evenly over its bin {state}, which has an infinite end"
            raise Fault(reason, int(members[row]), hint)
        return Node("spread", (), (lows, highs)) if (lows < highs).any() else Node("known", (), (lows,))

    def _event(self, at: int, rows: Rows) -> tuple[Node, list[tuple[int, bool]]] | None:
        """A comparison such as `exponential(1e-6) < 10` as one count, since those are summed exactly, however rare."""
        operation, sides, _ = self.terms[at]
        draw, limit = sides if self.terms[sides[0]][0] in values.DISTRIBUTIONS else sides[::-1]
        name, arguments, _ = self.terms[draw]
        if name not in values.DISTRIBUTIONS or self._uses[draw] > 1:
            return None
        from bpnc.binning.distributions import DISTRIBUTIONS, compared

        distribution, known = DISTRIBUTIONS[name], [self._known(part, rows, False) for part in (*arguments, limit)]
        if distribution.is_discrete or any(part is None for part in known):
            return None
        if distribution.is_point is not None and np.any(distribution.is_point(*known[:-1])):
            return None
        truth = compared(distribution, is_true_below=(operation[0] == "<") == (draw == sides[0]))
        return Node(name, (), distribution=truth), [(part, False) for part in (*arguments, limit)]

    def _node(self, at: int, as_truth: bool, rows: Rows, members: Ints) -> tuple[Node, list[tuple[int, bool]]]:
        """A term as a node that lacks its operands, and those operands, each with whether it is wanted as a truth."""
        operation, operands, text = self.terms[at]
        if (known := self._known(at, rows, as_truth)) is not None:
            return Node("known", (), (known,)), []
        if operation == "variable":
            return self._variable(operands[0], rows, members), []
        if operation in ("number", "state"):
            value = self._exact[at].values.item()
            if as_truth and not isinstance(value, Undefined):
                raise Fault(f"{values.spelt(value)} is neither true nor false", int(members[0]))
            reason = value.reason if isinstance(value, Undefined) else f"the state {quoted(text)} is not a number"
            raise Fault(reason, int(members[0]))
        if operation == "if":
            if (truth := self._known(operands[0], rows, True)) is not None:
                return Node("+", ()), [(operands[1 if truth.all() else 2], as_truth)]
            return Node("if", ()), [(operands[0], True), (operands[1], as_truth), (operands[2], as_truth)]
        if operation in ("<", "<=", ">", ">=") and (event := self._event(at, rows)):
            return event
        if operation not in FLOAT_OPERATIONS:
            from bpnc.binning.distributions import DISTRIBUTIONS

            distribution = self._own.get(operation) or DISTRIBUTIONS[operation]
            return Node(operation, (), distribution=distribution), [(operand, False) for operand in operands]
        takes_truths = operation in (*values.OVER_TRUTHS, "not", "truth")
        return Node(operation, ()), [(operand, takes_truths) for operand in operands]

    def _program(self, rows: Rows, members: Ints) -> Program:
        def identity(at: int, as_truth: bool) -> tuple[object, ...]:
            """A parent has one value, however often it is named, and so has a draw."""
            operation, operands, _ = self.terms[at]
            is_a_truth = as_truth and self._known(at, rows, True) is not None
            return (operation, operands, is_a_truth) if operation == "variable" else (at, is_a_truth)

        root = identity(self.whole, False)
        waiting, nodes, operands = [(self.whole, False)], {}, {}
        while waiting:
            at, as_truth = waiting.pop()
            if (key := identity(at, as_truth)) not in nodes:
                nodes[key], wanted = self._node(at, as_truth, rows, members)
                operands[key] = [identity(*operand) for operand in wanted]
                waiting += wanted
        order = sort_or_cycle({root: operands[root], **operands})[0]
        places = {key: place for place, key in enumerate(order)}
        listed = [nodes[key]._replace(operands=tuple(places[operand] for operand in operands[key])) for key in order]
        return Program(listed, members)
