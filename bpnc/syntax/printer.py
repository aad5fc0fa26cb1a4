"""A network, and a net over it, as .bn text that reads back the same."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import groupby, product

from bpnc.base import limits
from bpnc.base.names import quoted
from bpnc.errors import Error, display_width
from bpnc.net.formula import Formula
from bpnc.net.graph import Net, Node
from bpnc.network import Valuation

_LINE = 100
_ASCII = {"one": "1", "bot": "bot", "tensor": " * ", "par": " | "}


def spell_name(name: str) -> str:
    """A name as .bn writes it: bare if it can be, and else quoted."""
    if name != "_" and re.fullmatch(r"\w+", name):
        return name
    return '"' + name.replace("\\", "\\\\").replace('"', '\\"') + '"'


def spell_number(value: float) -> str:
    """The shortest decimal that reads back as exactly `value`."""
    return repr(value).removesuffix(".0")


def spell_formula(formula: Formula) -> str:
    """A formula for people to read, with an awkward name quoted."""
    return formula.spell(lambda leaf: spell_name(leaf.atom) + leaf.kind)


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
    return spell_name(child) + " | " * bool(parents) + ", ".join(map(spell_name, parents))


def _declarations(valuation: Valuation) -> Iterator[str]:
    for states, group in groupby(valuation.states, key=valuation.states.__getitem__):
        names = [spell_name(name) for name in group]
        step = max(1, 60 // (2 + max(map(len, names))))
        for start in range(0, len(names), step):
            yield _wrapped(f"var {', '.join(names[start : start + step])}: ", [*map(spell_name, states)])


def _table(name: str, valuation: Valuation) -> str:
    table, states = valuation.tables[name], valuation.states[name]
    rows = [tuple(row) for row in table.rows().tolist()]
    if not table.parents:
        return _wrapped(f"P({spell_name(name)}) = ", [*map(spell_number, rows[0])])
    keys = product(*([spell_name(state) for state in valuation.states[parent]] for parent in table.parents))
    entries = [(", ".join(key), row) for key, row in zip(keys, rows)]
    [(usual, count)] = Counter(rows).most_common(1)
    if len(rows) >= 8 and 2 * count > len(rows):
        entries = [
            *(entry for entry in entries if entry[1] != usual),
            (", ".join("_" * len(table.parents)), usual),
        ]
    width = max(display_width(key) for key, _ in entries)
    lines = [f"P({_family(name, table.parents)}) {{"]
    for key, row in entries:
        pad = " " * (width - display_width(key))
        if 1.0 in row and row.count(0.0) == len(row) - 1:
            lines.append(f"  {key}{pad} -> {spell_name(states[row.index(1.0)])}")
        else:
            lines.append(f"  {key}:{pad} {', '.join(map(spell_number, row))}")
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
    width = max((len(made) for made, _ in links if len(made) <= 32), default=0)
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


def write(
    name: str,
    valuation: Valuation,
    net: Net | None = None,
    order: Sequence[str] | None = None,
    expectations: Sequence[str] = (),
) -> str:
    sections = [
        f"network {spell_name(name)}" if name else "",
        "\n".join(_declarations(valuation)),
        *(_table(variable, valuation) for variable in valuation.tables),
        _net_block(net, order) if net else "",
        "\n".join(expectations),
    ]
    text = "\n\n".join(filter(None, sections)) + "\n"
    if found := re.search('[^\n"]*[\r\ud800-\udfff][^\n"]*', text) if "\r" in text or not text.isascii() else None:
        raise Error(f"a .bn file cannot hold the name {quoted(found[0])}: store the net as .json")
    return text
