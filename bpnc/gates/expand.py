"""Taking formulas and noisy gates apart into pieces.

Each term of a formula becomes a function of one atom. An operation on functions of the same atom is one more such
function, and costs nothing. Any other gets a new atom: a fold where the operation allows, and else a table.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import cached_property, lru_cache
from itertools import product
from typing import NamedTuple

import numpy as np

from bpnc.drafts import intervals, values
from bpnc.drafts.equality import compared_by_name
from bpnc.drafts.intervals import Interval
from bpnc.drafts.printed import PrintedFractions
from bpnc.drafts.results import Results
from bpnc.drafts.values import Number, State, Undefined, Value
from bpnc.gates.pieces import OR, PARITY, Input, Pieces, capped_sum, greatest, over
from bpnc.network import Floats, Network, NoisyMax, Rule, Table, one_hot

_MOST_ELEMENTS = 64  # a box that joins two partial results has the cube of this many cells
_KINDS_OF_STATES = 32  # that are remembered, as most variables of a large model have the same ones
_MOST_CASES = 1024  # of an operation that is no fold

Reader = Callable[[str], Input]
"""For a variable, the atom that decides it, and the position of its state for each value of that atom."""


class _Unsuited(Exception):
    """The definition is better left as the chain that it is."""


class _Signal(NamedTuple):
    """The value of a term for each value of an atom. A constant has no atom, and one value."""

    atom: str | None
    values: Sequence[Value]


@lru_cache(_KINDS_OF_STATES)
def _plain_states(names: tuple[str, ...]) -> list[State]:
    return values.states_of(names, None)


def _truths(signal: _Signal) -> list[bool]:
    truths = [*map(values.as_truth, signal.values)]
    if any(isinstance(truth, Undefined) for truth in truths):
        raise _Unsuited
    return [truth is True for truth in truths]


def _numbers(signal: _Signal) -> list[Number]:
    numbers = [number for number in map(values.as_number, signal.values) if not isinstance(number, Undefined)]
    if len(numbers) < len(signal.values):
        raise _Unsuited
    return [int(number) if isinstance(number, bool) else number for number in numbers]


def _whole_numbers(signal: _Signal) -> list[int]:
    numbers = _numbers(signal)
    if any(number.denominator > 1 for number in numbers):
        raise _Unsuited
    return [*map(int, numbers)]


class _Formula:
    """It sees the states and the numbers just as the formula's automaton did."""

    def __init__(self, pieces: Pieces, network: Network, name: str, rule: Rule) -> None:
        self._pieces = pieces
        self._name = name
        self._parents = rule.parents
        printed = PrintedFractions(network.scales.get(rule.parents[read]) for read in rule.reads)
        self._terms = [*map(printed.in_term, rule.terms)]
        self._states = {}
        for read in rule.reads:
            parent = rule.parents[read]
            scale = printed.in_scale(network.scales.get(parent))
            self._states[read] = (
                values.states_of(network.states[parent], scale) if scale else _plain_states(network.states[parent])
            )
        self._results = Results(network.states[name], network.scales.get(name), [*self._states.values()])

    @cached_property
    def _told_apart(self) -> list[Interval]:
        reachable = intervals.reachable(self._terms, dict(self._states))
        return intervals.told_apart(self._terms, reachable, self._results.told_apart())

    def expanded(self, read: Reader) -> Input:
        if compared_by_name(self._terms, self._states):
            raise _Unsuited
        signals: list[_Signal] = []
        for position, (operation, operands, text) in enumerate(self._terms):
            if operation == "variable":
                if operands[0] not in self._states:  # the result does not depend on this term
                    signals.append(_Signal(None, [0]))
                    continue
                atom, states = read(self._parents[operands[0]])
                signals.append(_Signal(atom, [self._states[operands[0]][state] for state in states]))
            elif operation == "number":
                signals.append(_Signal(None, [values.exact(text)]))
            elif operation == "state":
                signals.append(_Signal(None, [values.named_state(text)]))
            else:
                signals.append(self._operation(operation, [signals[at] for at in operands], position))
        # The formula was checked when it was read, so a value that is no state never comes about.
        atom, results = signals[-1]
        return Input(atom, tuple(self._results.index(result) or 0 for result in results))

    def _operation(self, operation: str, operands: list[_Signal], position: int) -> _Signal:
        if operation == "count":
            operands = [_Signal(operand.atom, [*map(int, _truths(operand))]) for operand in operands]
            operation = "+"
        atoms = [atom for atom in dict.fromkeys(operand.atom for operand in operands) if atom is not None]
        if len(atoms) > 1:
            try:
                if operation in ("and", "or"):
                    return self._connective(operands, decisive=operation == "or")
                if operation in ("min", "max"):
                    return self._extreme(operands, falling=operation == "min")
                if operation == "+":
                    return self._sum(operands, self._told_apart[position])
            except _Unsuited:
                pass
        return self._case_by_case(operation, operands, atoms)

    def _connective(self, operands: list[_Signal], decisive: bool) -> _Signal:
        """An `and` is false if any of its operands is, and so it is an `or` of those being false."""
        inputs = [
            Input(operand.atom, tuple(int(truth == decisive) for truth in _truths(operand))) for operand in operands
        ]
        return _Signal(self._pieces.add_fold(self._name, OR, inputs), [not decisive, decisive])

    def _extreme(self, operands: list[_Signal], falling: bool) -> _Signal:
        numbers = [*map(_numbers, operands)]
        ranking = sorted({number for choices in numbers for number in choices}, reverse=falling)
        if len(ranking) > _MOST_ELEMENTS:
            raise _Unsuited
        inputs = [
            Input(operand.atom, tuple(map(ranking.index, choices))) for operand, choices in zip(operands, numbers)
        ]
        return _Signal(self._pieces.add_fold(self._name, greatest(len(ranking)), inputs), ranking)

    def _sum(self, operands: list[_Signal], told_apart: Interval) -> _Signal:
        """It is counted up from its least value or down from its greatest, and only as far as makes a difference."""
        numbers = [*map(_whole_numbers, operands)]
        least, most = sum(map(min, numbers)), sum(map(max, numbers))
        upward, downward = min(most, told_apart.high + 1) - least, most - max(least, told_apart.low - 1)
        cap = max(0, int(min(upward, downward)))
        if cap >= _MOST_ELEMENTS:
            raise _Unsuited
        start, step = (least, 1) if upward <= downward else (most, -1)
        inputs = []
        for operand, choices in zip(operands, numbers):
            origin = min(choices) if step == 1 else max(choices)
            inputs.append(Input(operand.atom, tuple(min(cap, abs(number - origin)) for number in choices)))
        atom = self._pieces.add_fold(self._name, capped_sum(cap), inputs)
        return _Signal(atom, [start + step * element for element in range(cap + 1)])

    def _case_by_case(self, operation: str, operands: list[_Signal], atoms: list[str]) -> _Signal:
        shape = [self._pieces.sizes[atom] for atom in atoms]
        if len(atoms) > 1 and math.prod(shape) > _MOST_CASES:
            raise _Unsuited
        results = []
        for case in product(*map(range, shape)):
            value_of: dict[str | None, int] = {None: 0, **dict(zip(atoms, case))}
            results.append(values.evaluate(operation, [choices[value_of[atom]] for atom, choices in operands]))
        if len(atoms) < 2:
            return _Signal(atoms[0] if atoms else None, results)
        numbered: dict[tuple[type, Value], int] = {}  # Python takes True for 1, and a formula does not
        outcomes = [numbered.setdefault((type(result), result), len(numbered)) for result in results]
        if outcomes == [0, 1, 1, 0]:
            atom = self._pieces.add_fold(self._name, PARITY, [Input(atom, (0, 1)) for atom in atoms])
        else:
            table = Table(tuple(atoms), one_hot(outcomes, len(numbered)).reshape(*shape, -1))
            atom = self._pieces.add_table(self._name, table)
        return _Signal(atom, [result for _, result in numbered])


def _effect(pieces: Pieces, name: str, atom: str | None, rows: Floats) -> Input:
    """What one cause gives by itself. Unless that is it is an atom of its own."""
    if np.isin(rows, (0, 1)).all():
        return Input(atom, tuple(rows.argmax(axis=1).tolist()))
    return Input(pieces.add_table(name, over(atom, rows)), tuple(range(rows.shape[1])))


def _gate(pieces: Pieces, name: str, gate: NoisyMax, read: Reader) -> Input:
    weakest_first = gate.ranking[::-1]
    if len(weakest_first) > _MOST_ELEMENTS:
        raise _Unsuited
    effects = [_effect(pieces, name, None, gate.leak[None, weakest_first])]
    for parent, cause in zip(gate.parents, gate.causes):
        atom, states = read(parent)
        effects.append(_effect(pieces, name, atom, cause[np.ix_(states, weakest_first)]))
    return Input(pieces.add_fold(name, greatest(len(weakest_first)), effects), weakest_first)


def expand(pieces: Pieces, network: Network, name: str, read: Reader) -> Input | None:
    """Add the pieces of a gate or a formula, and give what its variable is then read from. None if it has none."""
    definition = network.definitions[name]
    try:
        if isinstance(definition, NoisyMax):
            return _gate(pieces, name, definition, read)
        assert isinstance(definition, Rule)
        return _Formula(pieces, network, name, definition).expanded(read)
    except _Unsuited:
        return None
