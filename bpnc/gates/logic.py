"""Laws of logic that leave a circuit with fewer wires, and each of its outputs the same function of its leaves."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Iterable, Iterator
from functools import reduce
from heapq import heapify, heappop, heappush
from operator import or_

from bpnc.base.dag import sort_or_cycle
from bpnc.gates.circuit import TRUE, Circuit

_MOST_ROUNDS = 12
_MOST_NODES = 20_000  # the sets of literals take memory in proportion to the square of this
_WIDEST_ABSORBING = 200  # which compares each two inputs of a gate
_DEEPEST_FACTORING = 50  # which recurses


def merged(circuit: Circuit) -> Circuit:
    """`a or (b or c)` is `a or b or c`, where nothing else reads the inner gate."""
    uses, gates = circuit.uses(), dict[int, set[int]]()
    for gate, inputs in circuit.gates.items():
        inner = [literal for literal in inputs if literal in gates and uses[literal] == 1]
        # The largest set is kept and grows, so that a long chain of gates takes no square time.
        largest, *others = sorted([set(inputs).difference(inner), *map(gates.pop, inner)], key=len, reverse=True)
        largest.update(*others)
        gates[gate] = largest
    return circuit.rebuilt(gates)


def _bit(literal: int) -> int:
    """A set of literals is a whole number with a bit for each."""
    return 1 << (2 * abs(literal) + (literal < 0))


class _Disjuncts(dict[int, int]):
    """For each literal, the set of those whose `or` it is, once every `or` within it is opened."""

    def __init__(self, circuit: Circuit) -> None:
        for gate, inputs in circuit.gates.items():
            self[gate] = reduce(or_, map(self.__getitem__, inputs))

    def __missing__(self, literal: int) -> int:
        return _bit(literal)

    def are_among(self, literal: int, literals: int) -> bool:
        return not self[literal] & ~literals


def in_context(circuit: Circuit) -> Circuit:
    """In `a or f(a)`, the value of f matters only where a is false, so that is `a or f(false)`.

    A gate may take as false whatever all its readers may, and the inputs that they list before it.
    """
    disjuncts = _Disjuncts(circuit)
    false_at = {abs(literal): 0 for literal in circuit.outputs.values()}
    gates: dict[int, list[int]] = {}

    def ands_last(literal: int) -> tuple[bool, int]:
        """To know that an `or` is false says more."""
        return -literal in circuit.gates, abs(literal)

    for gate in reversed(circuit.gates):
        if (false := false_at.pop(gate, None)) is None:
            continue
        gates[gate] = []
        for literal in sorted(circuit.gates[gate], key=ands_last):
            if disjuncts.are_among(-literal, false):
                gates[gate] = [TRUE]
                break
            if not disjuncts.are_among(literal, false):
                gates[gate].append(literal)
                if abs(literal) in circuit.gates:
                    false_at[abs(literal)] = false_at.get(abs(literal), false) & false
                false |= disjuncts[literal]
    return circuit.rebuilt(dict(reversed(gates.items())))


def absorbed(circuit: Circuit) -> Circuit:
    """`(a and b) or (a and b and c)` is `a and b`, and `a or (a or b)` is `a or b`."""
    disjuncts, gates = _Disjuncts(circuit), {}
    for gate, inputs in circuit.gates.items():
        kept = gates[gate] = set(inputs)
        for literal in sorted(inputs) if len(inputs) <= _WIDEST_ABSORBING else ():
            others = kept - {literal}
            is_part_of_an_or = any(disjuncts.are_among(literal, disjuncts[other]) for other in others if other in gates)
            is_stricter_and = -literal in gates and any(
                disjuncts.are_among(-other, disjuncts[-literal]) for other in others
            )
            if is_part_of_an_or or is_stricter_and:
                kept.remove(literal)
    return circuit.rebuilt(gates)


def _factored(circuit: Circuit, terms: Iterable[int], depth: int = 0) -> list[int]:
    """Literals whose `or` is that of the `terms`. Each of those is an `and`, if it is the negation of a gate."""
    literals, parts = [], {}
    for term in sorted(terms):
        if -term in circuit.gates and depth < _DEEPEST_FACTORING:
            parts[term] = circuit.gates[-term]
        else:
            literals.append(term)
    holders: dict[int, list[int]] = {}
    for term, inputs in parts.items():
        for literal in inputs:
            holders.setdefault(literal, []).append(term)
    queue = [(-len(group), literal) for literal, group in holders.items() if len(group) > 1]
    heapify(queue)
    while queue:
        count, literal = heappop(queue)
        group = [term for term in holders[literal] if term in parts]
        if len(group) == -count:
            members = [parts.pop(term) for term in group]
            common = frozenset.intersection(*members)
            rests = {-circuit.any_of(inputs - common) for inputs in members}
            literals.append(-circuit.any_of([*common, -circuit.any_of(_factored(circuit, rests, depth + 1))]))
        elif len(group) > 1:
            heappush(queue, (-len(group), literal))
    return [*literals, *parts]


def factored(circuit: Circuit, also_shared: bool) -> Circuit:
    """`(a and b) or (a and c)` is `a and (b or c)`. An `and` that is shared has to stay too, so it may not pay."""
    uses = circuit.uses()

    def make(new: Circuit, literals: dict[int, int]) -> int:
        terms = {literal for old, literal in literals.items() if also_shared or uses[abs(old)] == 1}
        return new.any_of([*(set(literals.values()) - terms), *_factored(new, terms)])

    return circuit.rebuilt(circuit.gates, make)


class _Sharing:
    """Gives a gate of their own to inputs that several gates have, starting with those that most gates have."""

    def __init__(self, circuit: Circuit) -> None:
        self.gates = {gate: set(inputs) for gate, inputs in circuit.gates.items()}
        self._last = max(self.gates, default=0)
        self._readers: dict[int, set[int]] = {}
        for gate, inputs in self.gates.items():
            for literal in inputs:
                self._readers.setdefault(literal, set()).add(gate)
        # A count is at first too high, and is put right when it comes up.
        self._queue = [(-len(readers), literal) for literal, readers in self._readers.items() if len(readers) > 1]
        heapify(self._queue)

    def _with_best_partner(self, literal: int) -> set[int]:
        """The gates that have a literal together with the one that is most often beside it."""
        if len(self._readers[literal]) < 2:
            return set()
        beside: Counter[int] = Counter()
        for gate in self._readers[literal]:
            beside.update(self.gates[gate])
        del beside[literal]
        if not beside:
            return set()
        return self._readers[literal] & self._readers[max(beside, key=beside.__getitem__)]

    def _share(self, readers: Collection[int]) -> None:
        common = set.intersection(*(self.gates[gate] for gate in readers))
        self._last += 1
        for gate in readers:
            self.gates[gate] -= common
            self.gates[gate].add(self._last)
        for literal in common:
            self._readers[literal].difference_update(readers)
            self._readers[literal].add(self._last)
        self.gates[self._last], self._readers[self._last] = common, set(readers)
        heappush(self._queue, (-len(readers), self._last))

    def run(self) -> None:
        while self._queue:
            count, literal = heappop(self._queue)
            readers = self._with_best_partner(literal)
            if len(readers) >= -count:
                self._share(readers)
            if len(readers) > 1:
                heappush(self._queue, (-len(readers), literal))


def shared(circuit: Circuit) -> Circuit:
    """With `a or b or c` and `a or b or d`, there is one gate for `a or b`."""
    sharing = _Sharing(circuit)
    sharing.run()
    order, _ = sort_or_cycle({gate: sorted(map(abs, inputs)) for gate, inputs in sharing.gates.items()})
    return merged(circuit.rebuilt({gate: sharing.gates[gate] for gate in order}))


def _settled(circuit: Circuit, also_shared: bool) -> Circuit:
    for _ in range(_MOST_ROUNDS):
        before = circuit.size()
        circuit = merged(factored(absorbed(merged(in_context(circuit))), also_shared))
        if circuit.size() == before:
            break
    return shared(circuit)


def forms_of(circuit: Circuit) -> Iterator[Circuit]:
    """Some circuits with the same outputs. Fewer wires need not mean less work, so the caller has to compare them."""
    circuit = merged(circuit)
    yield shared(circuit)
    if len(circuit.leaves) + len(circuit.gates) <= _MOST_NODES:
        # Once inputs are shared, the other laws find more to do.
        circuit = _settled(_settled(circuit, also_shared=False), also_shared=False)
        yield circuit
        yield _settled(circuit, also_shared=True)
