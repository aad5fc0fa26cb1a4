"""A network, and a net over it, as .bn text that reads back the same."""

from __future__ import annotations

import math
import re
from collections import Counter
from collections.abc import Hashable, Iterator, Sequence
from fractions import Fraction
from itertools import groupby, product
from typing import assert_never

from bpnc.base import limits
from bpnc.base.names import listing, quoted
from bpnc.base.scale import Scale, bin_names, spell_number
from bpnc.definitions.table import FIXED
from bpnc.drafts.declarations import exact_type
from bpnc.errors import Error, display_width, warn
from bpnc.net.graph import Net, Node
from bpnc.network import Decision, Drawn, Floats, Network, NoisyMax, Rule, States, Table, Unknown, Utility
from bpnc.syntax.spelling import spell_name, spell_rule

_LINE = 100
_NAMES_IN_A_LINE = 60  # columns, which leaves the rest of a `var` line to the states
_ROWS_FOR_A_WILDCARD = 8  # a shorter table reads better with all its rows
_ALIGNED = 32  # one longer list of edges does not push the other lines of a net to the right
_ROUNDING = 1e-15  # relative: a few steps of the last bit
_ASCII = {"one": "1", "bot": "bot", "tensor": " * ", "par": " | "}


def _wrapped(start: str, words: Sequence[str], indent: str = "    ") -> str:
    lines = [start + ", ".join(words[:1])]
    for word in words[1:]:
        if len(lines[-1]) + len(word) > _LINE:
            lines[-1] += ","
            lines.append(indent + word)
        else:
            lines[-1] += ", " + word
    return "\n".join(lines).rstrip()


def _family(child: str, parents: Sequence[str]) -> str:
    if not parents:
        return spell_name(child)
    return f"{spell_name(child)} | {', '.join(map(spell_name, parents))}"


def _call(function: str, numbers: Sequence[float], scale: Scale, names: Sequence[str]) -> list[str]:
    pieces = [*map(scale.spell, numbers)]
    pieces[0] = f"{function}({pieces[0]}"
    pieces[-1] += f") as {names[0]}" if names else ")"
    return [*pieces, *names[1:]]


def _states(states: tuple[str, ...], stated: Scale | None) -> list[str]:
    """What follows the colon of a declaration, in pieces between which a line may break."""
    names = [*map(spell_name, states)]
    scale = stated or (Scale.of_names(states) if ".." in states[0] else None)
    if scale is None:
        return names
    edges = scale.edges()
    if edges and edges[0] < edges[-1] and bin_names(edges) == states:
        return _call("bins", edges, scale, ())
    if stated and (values := scale.values()):
        return _call("values", values, scale, names)
    if stated and edges:
        return _call("bins", edges, scale, names)
    return names


def declarations(network: Network) -> Iterator[str]:
    """Neighbours with the same states share a `var` line."""
    decisions = set(network.those(Decision))

    def line_of(name: str) -> Hashable:
        return name if name in decisions else exact_type(network.states[name], network.scales.get(name))

    for _, (first, *others) in groupby(network.states, key=line_of):
        states = _states(network.states[first], network.scales.get(first))
        if first in decisions:
            yield _wrapped(f"decision {_family(first, network.definitions[first].parents)}: ", states)
            continue
        names = [spell_name(name) for name in (first, *others)]
        step = max(1, _NAMES_IN_A_LINE // (len(", ") + max(map(len, names))))
        for start in range(0, len(names), step):
            yield _wrapped(f"var {', '.join(names[start : start + step])}: ", states)


def spell_chance(row: Sequence[float], gate: NoisyMax) -> str:
    """The number of a noisy-OR, from which the reader works out the rest of its row. A tiny rest must not be lost."""
    chance, rest = (row[state] for state in gate.ranking)
    rest_as_read = float(1 - Fraction(repr(chance)))
    if chance < rest or math.isclose(rest_as_read, rest, rel_tol=_ROUNDING):
        return spell_number(chance)
    return f"1 - {spell_number(rest)}"


def spell_experience(cases: float) -> str:
    """What ends a row that rests on so many cases."""
    return "" if math.isnan(cases) else f" of {spell_number(cases)}"


def spell_numbers(row: Sequence[float], cases: float) -> str:
    return ", ".join(map(spell_number, row)) + spell_experience(cases)


def certain_state(row: Sequence[float]) -> int | None:
    """The position of the state that a row makes certain, if it does."""
    return row.index(1.0) if 1.0 in row and row.count(0.0) == len(row) - 1 else None


def _gate(name: str, gate: NoisyMax, experience: Floats, states: States) -> str:
    is_or = len(gate.ranking) == 2
    strongest = gate.ranking[0]
    subject = f"{spell_name(name)} = {spell_name(states[name][strongest])}" if is_or else spell_name(name)
    head = _wrapped(f"P({subject} | ", [*map(spell_name, gate.parents)]) if gate.parents else f"P({subject}"
    causes = [f"{spell_name(parent)} = {spell_name(state)}" for parent in gate.parents for state in states[parent]]
    lines = [f"{head}) = {'noisy_or' if is_or else 'noisy_max'} {{"]
    rows = zip([*causes, "leak"], gate.rows().tolist(), experience.tolist(), gate.row_owners(experience))
    for cause, row, cases, owner in rows:
        if owner != FIXED:
            numbers = spell_chance(row, gate) + spell_experience(cases) if is_or else spell_numbers(row, cases)
            lines.append(f"  {cause}: {numbers}")
    return "\n".join([*lines, "}"])


def _utility(name: str, utility: Utility, states: States) -> str:
    numbers = [*map(spell_number, utility.values.ravel().tolist())]
    if not utility.parents:
        return f"U({spell_name(name)}) = {numbers[0]}"
    keys = product(*([*map(spell_name, states[parent])] for parent in utility.parents))
    rows = (f"  {', '.join(key)}: {number}" for key, number in zip(keys, numbers))
    return "\n".join([f"U({_family(name, utility.parents)}) {{", *rows, "}"])


def spell_definition(name: str, network: Network, beside_a_net: bool = False) -> str:
    match definition := network.definitions[name]:
        case Table():
            return _table(name, definition, network.experience_of(name), network.states)
        case NoisyMax():
            return _gate(name, definition, network.experience_of(name), network.states)
        case Rule():
            definition.require_written_by_terms(name)
            return f"{spell_name(name)} := {spell_rule(name, definition, network.states, network.scales)}"
        case Drawn():
            return f"{spell_name(name)} ~ {spell_rule(name, definition, network.states, network.scales)}"
        case Unknown():
            # A box says by itself that it has no table yet.
            return "" if beside_a_net else f"P({_family(name, definition.parents)}) = ?"
        case Decision():
            return ""  # it is all in its declaration
        case _:
            assert_never(definition)


def definitions(network: Network, beside_a_net: bool = False) -> Iterator[str]:
    """The statement of each variable, which may be empty, and then that of each utility."""
    for name in network.definitions:
        yield spell_definition(name, network, beside_a_net)
    for name, utility in network.utilities.items():
        yield _utility(name, utility, network.states)


def _strengths(network: Network) -> Iterator[str]:
    for (parent, child), share in network.arc_strengths().items():
        yield f"strength {spell_name(parent)} -> {spell_name(child)} = {spell_number(share)}"


def _table(name: str, table: Table, experience: Floats, every: States) -> str:
    states = every[name]
    rows = [(tuple(row), spell_experience(cases)) for row, cases in zip(table.rows().tolist(), experience.tolist())]
    if not table.parents:
        [(numbers, ending)] = rows
        return _wrapped(f"P({spell_name(name)}) = ", [*map(spell_number, numbers)]) + ending
    keys = product(*([spell_name(state) for state in every[parent]] for parent in table.parents))
    entries = [(", ".join(key), row) for key, row in zip(keys, rows)]
    [(usual, count)] = Counter(rows).most_common(1)
    if len(rows) >= _ROWS_FOR_A_WILDCARD and 2 * count > len(rows):
        entries = [
            *(entry for entry in entries if entry[1] != usual),
            (", ".join("_" * len(table.parents)), usual),
        ]
    width = max(display_width(key) for key, _ in entries)
    lines = [f"P({_family(name, table.parents)}) {{"]
    for key, (numbers, ending) in entries:
        pad = " " * (width - display_width(key))
        if (certain := certain_state(numbers)) is not None:
            lines.append(f"  {key}{pad} -> {spell_name(states[certain])}{ending}")
        else:
            lines.append(f"  {key}:{pad} {', '.join(map(spell_number, numbers))}{ending}")
    return "\n".join([*lines, "}"])


def _edge_names(net: Net) -> list[str]:
    """Names such as `rain` and `rain_2`, after the atom on each edge."""
    counts: Counter[str] = Counter()
    names = []
    for formula in net.edges:
        stem = formula.atom.lower() if re.fullmatch(r"[A-Za-z][A-Za-z0-9]{0,15}", formula.atom) else "e"
        counts[stem] += 1
        names.append(stem if counts[stem] == 1 else f"{stem}_{counts[stem]}")
    return names


def _link(net: Net, node: Node, names: list[str]) -> tuple[str, str]:
    labels = [net.edges[edge] for edge in node.conclusions]
    if node.kind == "box":
        argument = _family(labels[0].atom, [label.atom for label in labels[1:]])
    elif node.kind in ("ax", "weaken"):
        limits.require(labels[0].depth, limits.NESTING, "the nesting of a formula")
        argument = labels[0].spell(lambda leaf: spell_name(leaf.atom) + leaf.kind, _ASCII)
    else:
        argument = _wrapped("", [names[edge] for edge in node.premises], " " * 8)
    return ", ".join(names[edge] for edge in node.conclusions), f"{node.kind}({argument})"


def _aligned(links: list[tuple[str, str]], indent: str) -> Iterator[str]:
    width = max((len(made) for made, _ in links if len(made) <= _ALIGNED), default=0)
    return (f"{indent}{made:<{width}} = {node}" if made else indent + node for made, node in links)


def _net_block(net: Net, order: Sequence[str] | None) -> str:
    names = _edge_names(net)
    wirings: dict[int, list[Node]] = {}
    entries: list[Node | int] = []
    for node in net.nodes:
        if node.component is None or node.kind == "box":
            entries.append(node)
        else:
            if node.component not in wirings:
                entries.append(node.component)
            wirings.setdefault(node.component, []).append(node)
    lines = ["net {"]
    for is_wiring, run in groupby(entries, key=lambda entry: isinstance(entry, int)):
        if not is_wiring:
            lines += _aligned([_link(net, node, names) for node in run if isinstance(node, Node)], "  ")
            continue
        for members in (wirings[number] for number in run if isinstance(number, int)):
            lines += ["  wiring {", *_aligned([_link(net, node, names) for node in members], "    "), "  }"]
    lines.append(_wrapped("  conclude ", [names[edge] for edge in net.conclusions]))
    if order is not None and wirings:
        lines.append(_wrapped("  order ", [*map(spell_name, order)]))
    return "\n".join([*lines, "}"])


def _warn_of_unused_parents(network: Network) -> None:
    """A formula of Hugin may have parents that it does not name, and one in a .bn file cannot."""
    arcs = []
    for name, definition in network.definitions.items():
        if isinstance(definition, (Rule, Drawn)):
            read = {operands[0] for operation, operands, _ in definition.terms if operation == "variable"}
            if isinstance(definition, Rule):
                read = set(definition.reads)
            arcs += [f"{parent} -> {name}" for at, parent in enumerate(definition.parents) if at not in read]
    if arcs:
        warn(f"a formula's parents are those that it names, so the result lacks the arcs {listing(arcs)}")


def write(
    network: Network,
    net: Net | None = None,
    order: Sequence[str] | None = None,
    expectations: Sequence[str] = (),
) -> str:
    _warn_of_unused_parents(network)
    sections = [
        f"network {spell_name(network.name)}" if network.name else "",
        "\n".join(declarations(network)),
        *definitions(network, beside_a_net=net is not None),
        "\n".join(_strengths(network)),
        _net_block(net, order) if net else "",
        "\n".join(expectations),
    ]
    text = "\n\n".join(filter(None, sections)) + "\n"
    # Reading turns a carriage return into a line end, and no encoding has half of a surrogate pair.
    may_be_unfit = "\r" in text or not text.isascii()
    if may_be_unfit and (unfit := re.search('[^\n"]*[\r\ud800-\udfff][^\n"]*', text)):
        raise Error(f"a .bn file cannot hold the name {quoted(unfit[0])}: store the net as .json")
    return text
