"""Random programs, each with the flat network that it means.

They have components, loops, gates, formulas, distributions, bins, fractions, rare numbers, truths in several spellings,
states that are named like variables, constants and other numbers, one variable at two ports, and on request decisions
and utilities. The flat network is worked out here, from the definitions in the manual, and without bpnc.
"""

import itertools
import math
import operator
import pickle
import re
from bisect import bisect_right
from fractions import Fraction

import numpy as np
from support import Network, quote, random_table

import bpnc

WAYS = {
    "as read": lambda model: model,
    "own form": lambda model: bpnc.parse(model.text()),
    "bn": lambda model: bpnc.parse(model.text(flat=True)),
    "stored": lambda model: bpnc.parse(model.compile().text()),
    "net block": lambda model: bpnc.parse(model.compile().text("bn")),
    "pickle": lambda model: pickle.loads(pickle.dumps(model)),
}
"""The ways of writing a model down and reading it back that must keep all its numbers."""

CONSTANTS = "const K = 1\n"
RARE = (1e-20, 3e-13)
ARITHMETIC = {"+": operator.add, "-": operator.sub, "*": operator.mul, "min": min, "max": max}
RELATIONS = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "==": operator.eq,
    "!=": operator.ne,
}


def spelt(state):
    return state if re.fullmatch(r"\w+", state) else quote(state)


class Type(tuple):
    """The names of some states, with how they are declared and what they stand for.

    `numbers` has a number for each state, `edges` the edges between bins, and `true` the state that is true.
    """

    def __new__(cls, names, declared=None, numbers=(), edges=(), true=None):
        states = super().__new__(cls, names.split())
        states.declared = declared or ", ".join(map(spelt, states))
        states.numbers = dict(zip(states, map(Fraction, numbers)))
        states.edges = [*map(Fraction, edges)]
        states.true = true
        return states

    def __eq__(self, other):
        """Two types may have the same names, and other numbers."""
        return tuple(self) == tuple(other) and self.declared == getattr(other, "declared", self.declared)

    __hash__ = tuple.__hash__


RENUMBERED = Type("1 2 3", "values(10, 2, 1) as 1, 2, 3", numbers=[10, 2, 1])
OPEN_BINS = Type("cold mild hot", "bins(-inf, 1/3, 2, inf) as cold, mild, hot", edges=["1/3", 2])
TYPES = [
    Type("yes no", true="yes"),
    Type("false true", true="true"),
    Type("0 1", numbers=[0, 1], true="1"),
    Type("yes no", "values(100, 0) as yes, no", numbers=[100, 0], true="yes"),
    Type("0 1 2", "0..2", numbers=[0, 1, 2]),
    Type("low mid high"),
    Type("V0 V3 K"),  # named like variables, and like the constant
    Type("1/3 2/3"),  # only names
    Type("a b c", "values(1/3, 2/3, 1) as a, b, c", numbers=["1/3", "2/3", 1]),
    Type("0..0.5 0.5..400", "bins(0, 1/2, 400)", edges=["1/2"]),
    RENUMBERED,
    OPEN_BINS,
]


def random_row(rng, size, zeros, is_whole=True):
    """Probabilities that sum to 1, and how each is written."""
    kind = rng.random()
    if kind < 0.15:
        weights = [rng.randint(1, 5) for _ in range(size)]
        return np.array(weights) / sum(weights), [f"{weight}/{sum(weights)}" for weight in weights]
    if kind < 0.3:
        rare, (unlikely, likely) = rng.choice(RARE), rng.sample(range(size), 2)
        row, texts = np.zeros(size), ["0"] * size
        row[unlikely], texts[unlikely] = rare, repr(rare)
        row[likely], texts[likely] = 1 - rare, "_" if is_whole and rng.random() < 0.5 else f"1 - {rare}"
        return row, texts
    row = random_table(rng, [size], zeros)
    return row, [*map(repr, row.tolist())]


def cases(rng):
    """What may end a row, to say how many cases it rests on."""
    return rng.choice(["", "", " of 40", " of 2.5", " of 10 * K"])


def literal(rng, value, parents):
    """A number, written so that it is not taken for the state of that name."""
    if value == 1 and rng.random() < 0.5:
        return "K"
    if value.denominator > 1:
        return f"({value})"
    return f"+{value}" if RENUMBERED in parents.values() else str(value)


def quantity(rng, parents, depth):
    """A numeric expression: its text, and its value as a function of the parents' states."""
    kind = rng.choice([*ARITHMETIC, "count", "if"] if depth else ["leaf"])
    if kind == "leaf":
        if name := rng.choice([*(name for name, states in parents.items() if states.numbers), None]):
            text = rng.choice(["{}", "{}", "(+{})", "sum({})", "max({})"]).format(name)
            return text, lambda at: parents[name].numbers[at[name]]
        value = Fraction(rng.choice([0, 1, 1, 2, "1/3"]))
        return literal(rng, value, parents), lambda _: value
    if kind == "count":
        tests = [condition(rng, parents, depth - 1) for _ in range(rng.randint(1, 4))]
        return f"count({', '.join(text for text, _ in tests)})", lambda at: sum(test(at) for _, test in tests)
    (a, f), (b, g) = (quantity(rng, parents, rng.randrange(depth)) for _ in "ab")
    if kind == "if":
        text, test = condition(rng, parents, depth - 1)
        return f"(if {text} then {a} else {b})", lambda at: f(at) if test(at) else g(at)
    return f"{kind}({a}, {b})" if kind.isalpha() else f"({a} {kind} {b})", lambda at: ARITHMETIC[kind](f(at), g(at))


def simple_condition(rng, parents):
    name = rng.choice([*parents])
    states = parents[name]
    if states.edges and rng.random() < 0.6:
        edge = rng.randrange(len(states.edges))
        return f"{name} >= {states.edges[edge]}", lambda at: states.index(at[name]) > edge
    if states.true and rng.random() < 0.5:
        other = rng.choice([other for other in parents if parents[other].true])
        # Two states that both stand for numbers are compared by these.
        if other == name or (states.numbers and parents[other].numbers):
            return rng.choice([name, f"{name} == true", f"false != {name}"]), lambda at: at[name] == states.true
        return f"{name} == {other}", lambda at: (at[name] == states.true) == (at[other] == parents[other].true)
    state, relation = rng.choice(states), rng.choice(["==", "==", "!="])
    text = f"{name} {relation} {spelt(state)}"
    if rng.random() < 0.4:
        # Only the main body has a variable V3, and only a component has inputs.
        is_plain = state != "V0" and (state != "V3" or name.startswith("I"))
        text = f"{spelt(state) if is_plain else f'state({state})'} {relation} {name}"
    return text, lambda at: RELATIONS[relation](at[name], state)


def condition(rng, parents, depth):
    if not depth:
        return simple_condition(rng, parents)
    kind = rng.choice(["and", "or", "not", *RELATIONS])
    make = condition if kind.isalpha() else quantity
    (a, f), (b, g) = (make(rng, parents, rng.randrange(depth)) for _ in "ab")
    if kind == "not":
        return f"(not {a})", lambda at: not f(at)
    meaning = {"and": operator.and_, "or": operator.or_, **RELATIONS}[kind]
    return f"({a} {kind} {b})", lambda at: meaning(f(at), g(at))


def formula(rng, states, parents):
    """A formula for a variable with these states: its text, and the position of its result."""
    if states == OPEN_BINS and rng.random() < 0.7:
        text, value = quantity(rng, parents, 3)
        nudge = rng.choice(["0", "1e-30"])  # too small for a float to notice, yet it moves a result off an edge
        return f"{text} - {nudge}", lambda at: bisect_right(states.edges, value(at) - Fraction(nudge))
    if states.true and rng.random() < 0.5:
        text, test = condition(rng, parents, rng.choice([0, 3]))
        true = states.index(states.true)
        return text, lambda at: true if test(at) else 1 - true
    (a, f), (b, g) = (condition(rng, parents, rng.choice([0, 3])) for _ in "ab")
    if states[0] == "0" and rng.random() < 0.6:
        return f"min({len(states) - 1}, count({a}, {b}))", lambda at: min(len(states) - 1, f(at) + g(at))
    results = [*map(spelt, states)]
    if states.numbers and rng.random() < 0.5:
        results = [literal(rng, number, {"": states}) for number in states.numbers.values()]
    text = f"if {a} then {results[0]} else if {b} then {results[1]} else {results[-1]}"
    return text, lambda at: 0 if f(at) else 1 if g(at) else len(states) - 1


def distribution(rng, states, parents):
    """What may follow `~` for a variable with these states: its text, and its row. None if they are only names."""
    (a, test), (b, value) = condition(rng, parents, rng.choice([0, 2])), quantity(rng, parents, 1)
    if states == OPEN_BINS:

        def row(at):
            mean = max(-1, min(3, value(at))) if test(at) else 0
            return np.diff([0, *(math.erfc((mean - edge) / math.sqrt(2)) / 2 for edge in states.edges), 1])

        return f"normal(if {a} then max(-1, min(3, {b})) else 0, 1)", row
    if states.edges:
        return (
            f"if {a} then uniform(0, 2) else 400 * beta(1, 1)",
            lambda at: [0.25, 0.75] if test(at) else [1 / 800, 799 / 800],
        )
    if states.declared == "0..2":
        return f"binomial(2, if {a} then 1/4 else 1)", lambda at: [9 / 16, 6 / 16, 1 / 16] if test(at) else [0, 0, 1]
    if states.true and "values" not in states.declared:
        order = 1 if states[0] == states.true else -1
        return f"({a}) and bernoulli(1e-20)", lambda at: [1e-20, 1][::order] if test(at) else [0, 1][::order]
    return None


def gate(rng, child, states, parents):
    """A noisy gate, and its rows for each combination of the parents' states."""
    size = len(states)
    first = rng.randrange(2) if size == 2 and rng.random() < 0.8 else None
    ranked = [*range(size)] if first is None else [first, 1 - first]
    causes = [(name, state) for name in parents for state in parents[name] if rng.random() < 0.6]
    if rng.random() < 0.5:
        causes.append("leak")
    rows, lines = {}, []
    for cause in causes:
        rows[cause], texts = random_row(rng, size, 0.2, is_whole=first is None)
        label = cause if cause == "leak" else f"{cause[0]} = {spelt(cause[1])}"
        lines.append(f"{label}: {', '.join(texts) if first is None else texts[first]}{cases(rng)}")
    table = []
    for key in itertools.product(*parents.values()):
        table.append(line := np.zeros(size))
        active = [row for cause, row in rows.items() if cause == "leak" or cause in zip(parents, key)]
        for drawn in itertools.product(range(size), repeat=len(active)):
            line[min(drawn, key=ranked.index, default=ranked[-1])] += np.prod([r[d] for r, d in zip(active, drawn)])
    if first is None:
        head = f"P({family(child, parents)}) = noisy_max"
    else:
        head = f"P({family(f'{child} = {spelt(states[first])}', parents)}) = noisy_or"
    return f"{head} {{ {'; '.join(lines)} }}", table


def family(child, parents):
    return f"{child} | {', '.join(parents)}" if parents else child


def keyed(parents, rows):
    """The body of a table, from the text of each row."""
    if not parents:
        return f"{{ {rows[0]} }}"
    keys = itertools.product(*(map(spelt, states) for states in parents.values()))
    return "{ " + "; ".join(f"{', '.join(key)}: {row}" for key, row in zip(keys, rows)) + " }"


def definition(rng, child, states, parents):
    """A statement that defines `child`, and its full table over all of `parents`."""
    keys = [dict(zip(parents, key)) for key in itertools.product(*parents.values())]
    kind = rng.choice(["table", "gate", "gate", "formula", "formula", "drawn"] if parents else ["table"])
    if kind == "drawn" and (drawn := distribution(rng, states, parents)):
        text, rows = f"{child} ~ {drawn[0]}", [*map(drawn[1], keys)]
    elif kind in ("table", "drawn"):
        zeros = rng.choice([0, 0.3])
        rows, texts = zip(*(random_row(rng, len(states), zeros) for _ in keys))
        text = f"P({family(child, parents)}) {keyed(parents, [', '.join(row) + cases(rng) for row in texts])}"
    elif kind == "formula":
        right_side, result = formula(rng, states, parents)
        text, rows = f"{child} := {right_side}", np.eye(len(states))[[*map(result, keys)]]
    else:
        text, rows = gate(rng, child, states, parents)
    return text, np.reshape(rows, [*map(len, parents.values()), len(states)])


class Body:
    """Some statements, with the states, and the parents and table, of each variable that they make.

    `decisions` has what is known at each decision, in their order, and `utilities` the parents and the array of each
    utility. Among the `families`, a decision has no parents and a uniform table.
    """

    def __init__(self, rng, types, library, inputs):
        self.rng, self.types, self.library = rng, types, library
        self.states = dict(inputs)
        self.lines = [f"var {name}: {states.declared}" for name, states in inputs.items()]
        self.families, self.decisions, self.utilities = {}, {}, {}
        self.uses = []

    def add(self, name, states, parents, table):
        """Two parents may be the same variable, which keeps only the rows on which they agree."""
        distinct = [*dict.fromkeys(parents)]
        axes = [*map(distinct.index, parents), len(distinct)]
        self.states[name], self.families[name] = states, (distinct, np.einsum(table, axes, range(len(distinct) + 1)))

    def some_of(self, known, least, most):
        return {name: known[name] for name in self.rng.sample([*known], min(len(known), self.rng.randint(least, most)))}

    def statement(self, library, name, use, known, add, states=None):
        rng = self.rng
        fitting = [c for c in library if all(wanted in known.values() for wanted in c.inputs.values())]
        fitting = [c for c in fitting if states is None or (len(c.outputs) == 1 and c.states[c.outputs[0]] == states)]
        if fitting and rng.random() < 0.6:
            component = rng.choice(fitting)
            ports = {
                port: rng.choice([n for n in known if known[n] == wanted]) for port, wanted in component.inputs.items()
            }
            outputs = {port: name + "x" * index for index, port in enumerate(component.outputs)}
            for inner, (parents, table) in component.families.items():
                outer = [{**ports, **outputs}.get(variable, f"{use}.{variable}") for variable in (inner, *parents)]
                add(outer[0], component.states[inner], outer[1:], table)
            self.uses.append(f"{use} = {component.name}({family(', '.join(outputs.values()), ports.values())})")
            return self.uses[-1:]
        lines = []
        if states is None:
            states = rng.choice(self.types)
            lines.append(f"var {name}: {states.declared}")
        parents = self.some_of(known, 0, 4)
        text, table = definition(rng, name, states, parents)
        add(name, states, [*parents], table)
        return [text, *lines]

    def variable(self, step):
        self.lines += self.statement(self.library, f"V{step}", f"u{step}", self.states, self.add)

    def loop(self, step):
        name, states, last, made = f"L{step}", self.rng.choice(self.types), self.rng.randint(0, 2), []
        known = {**dict([*self.states.items()][:1]), f"{name}[t-1]": states}
        start, table = definition(self.rng, f"{name}[0]", states, {})
        self.add(f"{name}[0]", states, [], table)
        small = [component for component in self.library if len(component.families) < 3]
        body = self.statement(small, f"{name}[t]", f"u{step}[t]", known, lambda *parts: made.append(parts), states)
        for t, (child, child_states, parents, table) in itertools.product(range(1, last + 1), made):
            child, *parents = (v.replace("[t-1]", f"[{t - 1}]").replace("[t]", f"[{t}]") for v in (child, *parents))
            self.add(child, child_states, parents, table)
        self.lines += [f"const N{step} = {last}", f"var {name}[0..N{step}]: {states.declared}", start]
        self.lines.append(f"for t in 1..N{step} {{\n{body[0]}\n}}")

    def decision(self, step):
        """Each decision knows the one before it, which puts them in order."""
        name, states = f"D{step}", self.rng.choice(self.types)
        known = [*dict.fromkeys([*[*self.decisions][-1:], *self.some_of(self.states, 0, 2)])]
        self.decisions[name] = known
        self.add(name, states, [], np.full(len(states), 1 / len(states)))
        self.lines.append(f"decision {family(name, known)}: {states.declared}")

    def utility(self, name):
        parents = self.some_of(self.states, 1, 3)
        shape = [*map(len, parents.values())]
        if self.rng.random() < 0.3:
            text, value = quantity(self.rng, parents, 2)
            payoffs = [float(value(dict(zip(parents, key)))) for key in itertools.product(*parents.values())]
            self.utilities[name] = [*parents], np.reshape(payoffs, shape)
            self.lines.append(f"U({family(name, parents)}) = {text}")
            return
        texts = [f"{self.rng.randint(-90, 90)}/{self.rng.choice([1, 1, 3, 10])}" for _ in range(np.prod(shape))]
        self.utilities[name] = [*parents], np.reshape([float(Fraction(text)) for text in texts], shape)
        self.lines.append(f"U({family(name, parents)}) {keyed(parents, texts)}")

    def text(self):
        return "\n".join(self.rng.sample(self.lines, len(self.lines)))


def random_component(rng, types, library, name):
    # Most ports have one type, so that a use often has one variable at two of them.
    inputs = {f"I{port}": rng.choice([types[0], *types[:2]]) for port in range(rng.randint(0, 2))}
    body = Body(rng, types, [component for component in library if len(component.families) < 3], inputs)
    for step in range(rng.randint(1, 2)):
        body.variable(step)
    visible = [variable for variable in body.families if "." not in variable]
    body.name, body.inputs, body.outputs = name, inputs, rng.sample(visible, rng.randint(1, min(2, len(visible))))
    return body


def random_program(rng, decisions=False):
    """The text of the constants and components, the main body, and the flat network.

    With `decisions`, the main body has one or two decisions, and one to three utilities.
    """
    types, library = rng.sample(TYPES, 3), []
    for index in range(rng.randint(0, 3)):
        library.append(random_component(rng, types, library, f"C{index}"))
    main = Body(rng, types, library, {})
    deciding = {rng.randrange(2), rng.randrange(4)} if decisions else set()
    for step in range(rng.randint(2, 6)):
        if step in deciding:
            main.decision(step)
        if len(main.families) > 6:
            continue
        if rng.random() < 0.3:
            main.loop(step)
        else:
            main.variable(step)
    if decisions:
        for index in range(rng.randint(1, 3)):
            main.utility(f"Pay{index}")
    # The strength of an arc takes nothing from `rng`, so each seed keeps its program.
    arcs = re.findall(r"(?m)^P\((V\d+) \| (V\d+)[,)]", "\n".join(main.lines))
    parts = CONSTANTS + "".join(f"strength {parent} -> {child} = 3/4\n" for child, parent in arcs[:1])
    for component in rng.sample(library, len(library)):
        header = family(", ".join(component.outputs), component.inputs)
        parts += f"component {component.name}({header}) {{\n{component.text()}\n}}\n"
    states = {name: [*main.states[name]] for name in main.families}
    parents = {name: parents for name, (parents, _) in main.families.items()}
    tables = {name: table for name, (_, table) in main.families.items()}
    return parts, main, Network(states, parents, tables)
