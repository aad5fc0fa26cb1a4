"""Paths, random models, and answers that are worked out without bpnc."""

import gzip
import itertools
import json
import math
import random
from pathlib import Path
from typing import NamedTuple

import networkx as nx
import numpy as np
import pytest
from hypothesis import strategies as st

import bpnc
from bpnc.calculus import BOT, ONE, Builder, negative, par, positive, tensor
from bpnc.engine.tuning import Tuning

ROOT = Path(__file__).parent.parent
SAMPLES = ROOT / "samples"
LAWN = SAMPLES / "lawn.bn"
SHARED = ROOT.parent / "shared"
needs_shared = pytest.mark.skipif(not SHARED.is_dir(), reason="the third-party networks in ../shared are absent")

AWKWARD = [
    "a,b", 'say "hi"', "two words", "(1,999, 20]", "table", "node", "variable", "net", "P", "var", "3rd", "0", "1",
    "<5", ">=7.5", "a b", "a_b", "a-b", "a_b_2", "A", "a", "back\\", "50%", "// no", "/* no", "a&b;", "Größe", "雨",
    "雪", " padded ", "", "_", "x}", "line\nbreak", "tab\there", "]]>", "=1+1", "#hash", "it's", "s0", "a|b",
    "0.5", "-1", "1e5", "(0, 5]", "[0,5)", "my_variable", "mynode", "data", "states", "default", "A [m]", "R&D",
]  # fmt: skip

# Small networks run their whole program, and are never pruned, divided or redone in wide arithmetic. These force each.
OWN_NET = Tuning(quick_atoms=0, plannings_before_whole=math.inf)
_PRUNED = OWN_NET._replace(pruning_per_table=0, pruning_per_cell=0)
REBRACKETED = OWN_NET._replace(rebracketing_per_table=0, gain_of_rebracketing=0)
TUNINGS = {
    "as is": Tuning(),
    "large steps": Tuning(listed_products=6),
    "specialized": OWN_NET,
    "pruned": _PRUNED,
    "simplified": _PRUNED._replace(simplifying_per_table=0),
    "divided": OWN_NET._replace(cost_per_atom=0, worth_dividing=0, gain_of_dividing=1e-9),
    "wide": REBRACKETED._replace(trusted=math.inf),
}

randoms = st.integers(0, 2**32).map(random.Random)


def cases_of(network):
    return json.loads(gzip.decompress((SHARED / "networks/answers" / f"{network}.json.gz").read_bytes()))


def quote(name):
    return '"' + name.replace("\\", "\\\\").replace('"', '\\"') + '"'


class Network(NamedTuple):
    states: dict
    parents: dict
    tables: dict

    def text(self):
        lines = [f"var {quote(name)}: {', '.join(map(quote, states))}" for name, states in self.states.items()]
        for name, parents in self.parents.items():
            rows = [", ".join(map(repr, row)) for row in self.tables[name].reshape(-1, len(self.states[name])).tolist()]
            if not parents:
                lines.append(f"P({quote(name)}) = {rows[0]}")
                continue
            keys = itertools.product(*(map(quote, self.states[parent]) for parent in parents))
            body = "\n".join(f"{', '.join(key)}: {row}" for key, row in zip(keys, rows))
            lines.append(f"P({quote(name)} | {', '.join(map(quote, parents))}) {{\n{body}\n}}")
        return "\n".join(lines) + "\n"

    def model(self, tuning=None):
        return bpnc.parse(self.text())._tuned(tuning)

    def joint(self, given=None, likelihood=None, do=None):
        """P(every variable, evidence), by multiplying everything out."""
        names = list(self.states)
        whole = np.ones([len(states) for states in self.states.values()])

        def multiply(values, scope):
            return np.einsum(whole, range(len(names)), values, [*map(names.index, scope)], range(len(names)))

        for name in names:
            if name not in (do or {}):
                whole = multiply(self.tables[name], [*self.parents[name], name])
        for name, state in [*(given or {}).items(), *(do or {}).items()]:
            whole = multiply(np.array([float(other == state) for other in self.states[name]]), [name])
        for name, weights in (likelihood or {}).items():
            whole = multiply(np.array(weights), [name])
        return whole

    def project(self, whole, variables):
        names = list(self.states)
        return np.einsum(whole, range(len(names)), [*map(names.index, variables)])


def random_table(rng, shape, zeros):
    values = np.array([0.0 if rng.random() < zeros else rng.random() + 0.01 for _ in range(int(np.prod(shape)))])
    rows = values.reshape(-1, shape[-1])
    for row in rows:
        if not row.any():
            row[rng.randrange(len(row))] = 1
    return (rows / rows.sum(axis=1, keepdims=True)).reshape(shape)


def random_network(rng, most=7, names=None, least=1):
    """Unconnected parts, single states, zeros and children declared before their parents all occur."""
    count = rng.randint(least, most)
    variables = rng.sample(names, count) if names else [f"V{i}" for i in range(count)]
    sizes = {name: rng.choice([1, 2, 2, 2, 3, 3, 4]) for name in variables}
    states = {name: rng.sample(names, n) if names else [f"s{i}" for i in range(n)] for name, n in sizes.items()}
    downward = rng.sample(variables, count)
    density, zeros = rng.choice([0.15, 0.4, 0.7]), rng.choice([0, 0.2, 0.5])
    parents = {name: [p for p in downward[:i] if rng.random() < density][-4:] for i, name in enumerate(downward)}
    tables = {name: random_table(rng, [sizes[v] for v in (*parents[name], name)], zeros) for name in variables}
    return Network(states, parents, tables)


def some(rng, items):
    items = list(items)
    return rng.sample(items, rng.randint(0, len(items)))


def random_evidence(rng, network):
    def assignment(chance):
        return {name: rng.choice(states) for name, states in network.states.items() if rng.random() < chance}

    weights = {name: [rng.choice([0, 0.3, 1, 7.5]) for _ in network.states[name]] for name in assignment(0.1)}
    return {"given": assignment(0.25), "likelihood": weights, "do": assignment(0.1)}


def grid(side, rng=None):
    """A square grid of binary variables, whose width is about `side`."""
    rng = rng or random.Random(side)
    cells = list(itertools.product(range(side), repeat=2))
    parents = {f"g{i}_{j}": [f"g{a}_{b}" for a, b in ((i - 1, j), (i, j - 1)) if min(a, b) >= 0] for i, j in cells}
    tables = {name: random_table(rng, [2] * (len(above) + 1), 0) for name, above in parents.items()}
    return Network({name: ["a", "b"] for name in parents}, parents, tables)


def random_formula(rng, depth=2):
    if depth and rng.random() < 0.35:
        return rng.choice([tensor, par])(random_formula(rng, depth - 1), random_formula(rng, depth - 1))
    return rng.choice([ONE, BOT]) if rng.random() < 0.15 else rng.choice([positive, negative])(rng.choice("ABC"))


BOXES = {"A": (), "B": ("A",), "C": ("A", "B")}
BOX_TABLES = """
var A, B: t, f
var C: x, y, z
P(A) = 0.3, 0.7
P(B | A) { t: 0.9, 0.1; f: 0.2, 0.8 }
P(C | B, A) { t, t: 0.1, 0.2, 0.7; t, f: 0.5, 0.5, 0; f, t: 0.3, 0.3, 0.4; f, f: 0.6, 0.1, 0.3 }
"""


def random_structure(rng, size=10):
    """A well-typed proof structure with every kind of node, correct or not."""
    builder, loose = Builder(), []

    def take(formula=None):
        found = [edge for edge in loose if formula in (None, builder.edges[edge])]
        edge = rng.choice(found) if found else None
        return edge if edge is None else loose.pop(loose.index(edge))

    def make(formula):
        """An edge with this formula: a loose one, or one that is built for the purpose."""
        if rng.random() < 0.6 and (edge := take(formula)) is not None:
            return edge
        if formula.parts and rng.random() < 0.7:
            return getattr(builder, formula.kind)(*map(make, formula.parts))
        if formula.kind in ("one", "bot") and rng.random() < 0.7:
            return getattr(builder, formula.kind)()
        if formula.kind == "-" and rng.random() < 0.5:
            premises = [make(formula) for _ in range(rng.choice([0, 0, 1, 2, 2]))]
            return builder.contract(*premises) if premises else builder.weaken(formula.atom)
        from_box = formula.kind == "+" and rng.random() < 0.6
        edge, *rest = builder.box(formula.atom, BOXES[formula.atom]) if from_box else builder.ax(formula)
        loose.extend(rest)
        return edge

    for _ in range(rng.randint(1, size)):
        move = rng.choice(["new", "cut", "cut", "tensor", "par", "par"])
        if move == "cut" and loose:
            edge = take()
            builder.cut(edge, make(builder.edges[edge].dual))
        elif move in ("tensor", "par") and len(loose) > 1:
            loose.append(getattr(builder, move)(take(), take()))
        else:
            loose.append(make(random_formula(rng)))
    return builder.conclude(*loose)


def is_correct_by_switchings(net):
    """The definition: keep one premise of each par and contraction, in every way, and look for a cycle."""
    source = net.sources()
    choices = [[(p,) for p in n.premises] if n.kind in ("par", "contract") else [n.premises] for n in net.nodes]
    for switching in itertools.product(*choices):
        parts = nx.utils.UnionFind()
        for node, premises in enumerate(switching):
            for edge in premises:
                if parts[node] == parts[source[edge]]:
                    return False
                parts.union(node, source[edge])
    return True


def isomorphic(one, other):
    """Whether two nets are the same, up to numbering and the order of a cut's or a contraction's premises."""

    def graph(net):
        result = nx.DiGraph()
        for index, node in enumerate(net.nodes):
            result.add_node(("node", index), label=node.kind)
            for position, edge in enumerate(node.premises):
                result.add_edge(edge, ("node", index), port=position if node.kind in ("tensor", "par") else 0)
            for position, edge in enumerate(node.conclusions):
                result.add_edge(("node", index), edge, port=position if node.kind == "box" else 0)
        for edge, formula in enumerate(net.edges):
            result.add_node(edge, label=(formula, net.conclusions.index(edge) if edge in net.conclusions else None))
        return result

    return nx.is_isomorphic(graph(one), graph(other), node_match=dict.__eq__, edge_match=dict.__eq__)
