"""The ands and ors among some pieces, as a circuit that can be rewritten.

A node is a positive number, and a literal is a node or its negative, which stands for its negation. Every gate is an
`or` of literals, since an `and` is the negation of one. A gate has a higher number than its inputs.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable, Mapping

from bpnc.base.dag import sort_or_cycle
from bpnc.gates.pieces import OR, Input, Pieces, fold_of

TRUE, FALSE = 1, -1
Literals = frozenset[int]


class Circuit:
    """`leaves` are the nodes that are no gates. `outputs` has the literal of each atom that something else reads."""

    def __init__(self, leaves: Mapping[int, Input]) -> None:
        self.leaves = leaves
        self.gates: dict[int, Literals] = {}
        self.outputs: dict[str, int] = {}
        self._nodes: dict[Literals, int] = {}
        self._last = max(leaves, default=TRUE)

    def any_of(self, inputs: Iterable[int]) -> int:
        """The literal of an `or`. Gates with the same inputs are one, and a trivial gate is none."""
        literals = frozenset(inputs) - {FALSE}
        if TRUE in literals or any(-literal in literals for literal in literals):
            return TRUE
        if len(literals) < 2:
            return max(literals, default=FALSE)
        if literals not in self._nodes:
            self._last += 1
            self._nodes[literals], self.gates[self._last] = self._last, literals
        return self._nodes[literals]

    def size(self) -> int:
        return sum(map(len, self.gates.values()))

    def uses(self) -> Counter[int]:
        """How often each node is read."""
        uses = Counter(abs(literal) for inputs in self.gates.values() for literal in inputs)
        uses.update(map(abs, self.outputs.values()))
        return uses

    def _drop_unused_gates(self) -> None:
        used = set(map(abs, self.outputs.values()))
        for gate in reversed(list(self.gates)):
            if gate in used:
                used.update(map(abs, self.gates[gate]))
            else:
                del self._nodes[self.gates.pop(gate)]

    def rebuilt(
        self, gates: Mapping[int, Iterable[int]], make: Callable[[Circuit, dict[int, int]], int] | None = None
    ) -> Circuit:
        """The circuit whose gates have these inputs instead. Each is listed after the gates that it reads.

        `make` adds one gate to the new circuit, given the new literal of each of its old inputs.
        """
        circuit, renamed = Circuit(self.leaves), dict[int, int]()
        for gate, inputs in gates.items():
            literals = {literal: renamed.get(literal, literal) for literal in inputs}
            renamed[gate] = circuit.any_of(literals.values()) if make is None else make(circuit, literals)
            renamed[-gate] = -renamed[gate]
        circuit.outputs = {atom: renamed.get(literal, literal) for atom, literal in self.outputs.items()}
        circuit._drop_unused_gates()
        return circuit


def _negated(elements: Iterable[int]) -> tuple[int, ...]:
    return tuple(1 - element for element in elements)


def circuit_of(pieces: Pieces) -> Circuit:
    families = pieces.families()
    ors = {atom: pieces.folds[atom] for atom in sort_or_cycle(families)[0] if atom in pieces.folds}
    ors = {atom: fold for atom, fold in ors.items() if fold.operation == OR}
    leaves: dict[Input, int] = {}
    for fold in ors.values():
        for atom, elements in fold.inputs:
            if atom not in ors and len(set(elements)) > 1:
                leaves.setdefault(Input(atom, _negated(elements) if elements[0] else elements), TRUE + 1 + len(leaves))
    circuit = Circuit({node: leaf for leaf, node in leaves.items()})
    literals: dict[str | None, int] = {}

    def literal_of(atom: str | None, elements: tuple[int, ...]) -> int:
        if len(set(elements)) == 1:
            return TRUE if elements[0] else FALSE
        if elements[0]:
            return -literal_of(atom, _negated(elements))
        return literals[atom] if atom in ors else leaves[Input(atom, elements)]

    for atom, fold in ors.items():
        literals[atom] = circuit.any_of(literal_of(*source) for source in fold.inputs)
    for atom, parents in families.items():
        if atom not in ors:
            circuit.outputs.update((parent, literals[parent]) for parent in parents if parent in ors)
    return circuit.rebuilt(circuit.gates)


def with_circuit(pieces: Pieces, circuit: Circuit) -> Pieces:
    """The pieces, with the gates of a circuit in the place of their ands and ors."""
    pieces = pieces.copy()
    pieces.folds = {atom: fold for atom, fold in pieces.folds.items() if fold.operation != OR}
    atoms = {literal: atom for atom, literal in circuit.outputs.items() if literal in circuit.gates}
    sources = {TRUE: Input(None, (1,)), **circuit.leaves}

    def input_of(literal: int) -> Input:
        atom, elements = sources[abs(literal)]
        return Input(atom, elements if literal > 0 else _negated(elements))

    for gate, inputs in circuit.gates.items():
        if gate not in atoms:
            atoms[gate] = pieces.new_atom(next(iter(circuit.outputs)), 2)
        pieces.folds[atoms[gate]] = fold_of(OR, map(input_of, sorted(inputs)))
        sources[gate] = Input(atoms[gate], (0, 1))
    for atom, literal in circuit.outputs.items():
        if atom not in pieces.folds:
            pieces.folds[atom] = fold_of(OR, [input_of(literal)])
    return pieces
