"""The search for arcs, against every graph there is. The scores here are counted with no help from bpnc."""

import itertools
import math
import random
from collections import Counter
from functools import cache

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from support import randoms

import bpnc
from bpnc.structure.counts import Counts
from bpnc.structure.families import total_loss
from bpnc.structure.graphs import arcs_of, compelled, members
from bpnc.structure.knowledge import Knowledge
from bpnc.structure.orders import best_of_all_orders
from bpnc.structure.search import families_of, search

pytestmark = pytest.mark.filterwarnings("ignore::bpnc.ModelWarning")


def random_rows(rng, count, rows=None):
    """From a network with tables of all kinds: noisy, nearly certain, copies, and sums that no pair gives away."""
    generator = np.random.default_rng(rng.getrandbits(32))
    rows = rows or rng.choice([12, 60, 300, 1000])
    columns = {}
    for name in rng.sample("ABCDEFGHIJKLMNOPQRSTUVWXYZ", count):
        size = rng.choice([2, 2, 3, 4])
        parents = rng.sample([*columns], min(len(columns), rng.randint(0, 3)))
        if parents and rng.random() < 0.25:
            column = sum(columns[parent] for parent in parents) % size
        else:
            table = generator.dirichlet([rng.choice([0.2, 1])] * size, [4] * len(parents))
            chances = np.broadcast_to(table[tuple(columns[parent] for parent in parents)], (rows, size))
            column = (chances.cumsum(axis=1)[:, :-1] < generator.random((rows, 1))).sum(axis=1)
        if len(set(column)) == 1:
            column[:2] = 0, 1
        columns[name] = column
    return [{name: f"s{state}" for name, state in zip(columns, row)} for row in zip(*columns.values())]


def scorer(rows):
    @cache
    def family_score(child, parents):
        above = Counter(tuple(row[parent] for parent in parents) for row in rows)
        both = Counter((tuple(row[parent] for parent in parents), row[child]) for row in rows)
        sizes = [len({row[name] for row in rows}) for name in (child, *parents)]
        likelihood = sum(count * math.log(count / above[key]) for (key, _), count in both.items())
        return likelihood - (sizes[0] - 1) * math.prod(sizes[1:]) * math.log(len(rows)) / 2

    return lambda parents: sum(family_score(child, tuple(sorted(above))) for child, above in parents.items())


@cache
def every_graph(count):
    """Each as a set of arcs between positions."""
    graphs = set()
    for order in itertools.permutations(range(count)):
        pairs = [*itertools.combinations(order, 2)]
        for chosen in itertools.product([False, True], repeat=len(pairs)):
            graphs.add(frozenset(itertools.compress(pairs, chosen)))
    return graphs


def independences(arcs):
    """Graphs have the same ones just if they have the same skeleton and the same colliders."""
    skeleton = frozenset(map(frozenset, arcs))
    pairs = itertools.permutations(arcs, 2)
    colliders = ((frozenset((a, b)), c) for (a, c), (b, d) in pairs if c == d and frozenset((a, b)) not in skeleton)
    return skeleton, frozenset(colliders)


@cache
def common_arcs(count):
    """For each class of equivalent graphs, the arcs that all of them have."""
    common = {}
    for arcs in every_graph(count):
        key = independences(arcs)
        common[key] = common.get(key, arcs) & arcs
    return common


def best_score(rows, names, admits=lambda arcs: True):
    score, best = scorer(rows), -math.inf
    for arcs in filter(admits, every_graph(len(names))):
        parents = {name: [] for name in names}
        for parent, child in arcs:
            parents[names[child]].append(names[parent])
        best = max(best, score(parents))
    return best


def test_directed_arcs_are_those_of_every_equivalent_graph():
    assert len(every_graph(5)) == 29281
    for arcs in every_graph(5):
        graph = [sum(1 << parent for parent, other in arcs if other == child) for child in range(5)]
        assert set(arcs_of(compelled(graph))) == common_arcs(5)[independences(arcs)]


@given(randoms)
@settings(max_examples=30)
def test_the_search_finds_the_best_of_all_graphs(rng):
    rows = random_rows(rng, rng.choice([1, 2, 3, 4, 4, 5]))
    names = [*rows[0]]
    learned = bpnc.learn(rows, effort=rng.choice([0, 1]), seed=rng.randrange(9))
    assert learned.bic == pytest.approx(scorer(rows)(learned.model.parents), rel=1e-12)
    assert learned.bic == pytest.approx(best_score(rows, names), rel=1e-12)
    arcs = {(names.index(arc.parent), names.index(arc.child)): arc.directed for arc in learned.arcs}
    assert {arc for arc, directed in arcs.items() if directed} == common_arcs(len(names))[independences(arcs)]


def random_constraints(rng, count):
    order, most = rng.sample(range(count), count), rng.randint(1, 3)
    required = {tuple(order[at] for at in sorted(rng.sample(range(count), 2))) for _ in range(rng.randint(0, most))}
    forbidden = {tuple(rng.sample(range(count), 2)) for _ in range(rng.randint(0, 2 * count))} - required
    return required, forbidden, most


def spelt(arcs, names):
    return [f"{names[parent]}->{names[child]}" for parent, child in sorted(arcs)]


@given(randoms)
@settings(max_examples=30)
def test_it_finds_the_best_graph_that_keeps_the_constraints(rng):
    rows = random_rows(rng, rng.choice([3, 4, 4, 5]))
    names = [*rows[0]]
    required, forbidden, most = random_constraints(rng, len(names))

    def admits(arcs):
        parents = Counter(child for _, child in arcs)
        return required <= arcs and forbidden.isdisjoint(arcs) and max(parents.values(), default=0) <= most

    learned = bpnc.learn(rows, require=spelt(required, names), forbid=spelt(forbidden, names), max_parents=most)
    assert admits({(names.index(arc.parent), names.index(arc.child)) for arc in learned.arcs})
    assert learned.bic == pytest.approx(best_score(rows, names, admits), rel=1e-12)


@given(randoms)
@settings(max_examples=20)
def test_constraints_and_the_width_hold_in_any_order_of_the_columns(rng):
    rows = random_rows(rng, rng.randint(5, 16), rows=300)
    names = [*rows[0]]
    if rng.random() < 0.3:
        rows = [{name: state if rng.random() < 0.9 else None for name, state in row.items()} for row in rows]
    required, forbidden, most = random_constraints(rng, len(names))
    width = rng.choice([None, most, most + 1])
    options = {"require": spelt(required, names), "forbid": spelt(forbidden, names), "max_parents": most}
    options |= {"max_width": width, "target": rng.choice([None, names[-1]]), "effort": 0.3}
    learned = bpnc.learn(rows, **options)

    arcs = {(names.index(arc.parent), names.index(arc.child)) for arc in learned.arcs}
    assert required <= arcs
    assert forbidden.isdisjoint(arcs)
    assert nx.is_directed_acyclic_graph(nx.DiGraph(arcs))
    assert max(map(len, learned.model.parents.values())) <= most
    if width is not None:
        assert learned.model.cost().width <= width
        assert learned.model.compile().width <= width
    rng.shuffle(names)
    again = bpnc.learn([{name: row[name] for name in names} for row in rows], **options)
    assert set(again.arcs) == set(learned.arcs)
    assert again.bic == pytest.approx(learned.bic, rel=1e-9)


def coded(rows):
    columns = [np.unique([row[name] for row in rows], return_inverse=True) for name in rows[0]]
    return np.array([codes for _, codes in columns]), [len(states) for states, _ in columns]


@given(randoms)
@settings(max_examples=20)
def test_counts_of_many_sets_at_once_are_those_of_each(rng):
    rows = random_rows(rng, 7, rows=rng.choice([2, 63, 64, 65, 500]))
    codes, sizes = coded(rows)
    variables = rng.randrange(2**7)
    expected = [
        sum(n * math.log(n) for n in Counter(zip(*codes[[*members(variables | 1 << other)]].tolist())).values())
        for other in range(7)
    ]
    assert Counts(codes, sizes).extended(variables) == pytest.approx(expected)
    assert [Counts(codes, sizes).concentration(variables | 1 << other) for other in range(7)] == pytest.approx(expected)


def test_the_search_over_orders_reaches_the_best_graph_of_eleven_variables():
    """That is too many for it to try them all, so nothing promises this. A hill climb alone mostly falls short."""
    reached = 0
    for seed in range(5):
        counts = Counts(*coded(random_rows(random.Random(seed), 11, rows=500)))
        knowledge = Knowledge([0] * 11, [2**11 - 1 - 2**child for child in range(11)], 11)
        families = families_of(counts, knowledge)
        for candidates in families:
            candidates.add_every_set()
        best = total_loss(families, best_of_all_orders(families))
        reached += total_loss(families, search(counts, knowledge, effort=1, seed=0)) < best + 1e-6
    assert reached >= 4


def test_two_parents_that_tell_only_together_are_found_among_many_columns():
    columns = np.random.default_rng(0).integers(2, size=(25, 500))
    columns[0] = columns[7] ^ columns[19]
    learned = bpnc.learn([{f"c{at}": bit for at, bit in enumerate(row)} for row in columns.T.tolist()])
    assert {"c0", "c7", "c19"} in [{child, *parents} for child, parents in learned.model.parents.items()]


def test_arcs_are_not_split_between_a_column_and_its_copy():
    generator = np.random.default_rng(0)
    cause = generator.integers(3, size=2000)
    columns = {"cause": cause, "copy": 2 - cause}
    columns |= {
        f"e{at}": np.where(generator.random(2000) < 0.6, cause, generator.integers(3, size=2000)) for at in range(12)
    }
    learned = bpnc.learn([dict(zip(columns, row)) for row in zip(*columns.values())])
    assert {frozenset(arc[:2]) for arc in learned.arcs} == {frozenset(("cause", name)) for name in [*columns][1:]}


@pytest.mark.parametrize("width", [0, 1, 2, 3])
def test_a_width_of_one_gives_the_best_tree_and_a_larger_one_no_worse(width):
    rows = random_rows(random.Random(3), 14, rows=1000)
    score, names = scorer(rows), [*rows[0]]
    gains = nx.Graph()
    for one, other in itertools.combinations(names, 2):
        gains.add_edge(one, other, weight=max(0, score({one: [other]}) - score({one: []})))
    no_arcs = score(dict.fromkeys(names, ()))
    best_tree = no_arcs + nx.maximum_spanning_tree(gains).size("weight")
    learned = bpnc.learn(rows, max_width=width)
    assert learned.model.cost().width == width
    if width < 2:
        assert learned.bic == pytest.approx(best_tree if width else no_arcs)
    else:
        assert learned.bic > best_tree
