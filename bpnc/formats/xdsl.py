"""GeNIe's XDSL: `cpt`, `deterministic` and `noisymax` nodes."""

from __future__ import annotations

import numpy as np

from bpnc.base.dag import sort_or_cycle
from bpnc.base.names import counted, quoted
from bpnc.document import Document, Name, ReadOptions
from bpnc.drafts.draft import Draft
from bpnc.drafts.table import Layout, TableDraft
from bpnc.errors import ModelError, Source, warn
from bpnc.formats import aliases, xmltree
from bpnc.formats.xmltree import Element, escape
from bpnc.network import Valuation

_READ = ("cpt", "deterministic", "noisymax")
_SAMPLES = 'numsamples="10000" discsamples="10000"'  # GeNIe expects them, although only its sampling uses them
_REFUSED = {"equation": "a continuous (equation)", "mau": "a utility", "noisyadder": "a noisy-adder"}


def _noisy_max(table: TableDraft, element: Element) -> None:
    """Expand a noisy-MAX node. The first state is the strongest, so the tails of the causes multiply."""
    source, child = table.draft.source, table.child
    parameters = element.only(source, "parameters")
    rows = parameters.numbers(source, child)
    needed = (sum(table.shape) + 1) * table.size
    if rows.size != needed:
        message = f"{quoted(child.text)} has {counted(rows.size, 'parameter')}, but needs {needed:,}"
        raise source.error(message, parameters.span, kind="table")
    rows = rows.reshape(-1, table.size)
    before = len(table.draft.problems)
    table.rescale(rows, lambda _: parameters.span, lambda row: f"{row + 1} in the parameters")
    if len(table.draft.problems) > before:
        return
    listed = element.optional(source, "strengths")
    strengths = listed.text.split() if listed else [str(k) for size in table.shape for k in range(size)]
    tails = np.cumsum(rows[:, ::-1], axis=1)[:, ::-1]
    # The product of the tails is never subtracted from its neighbour, which would lose a tiny probability.
    mass, tail = rows[-1], tails[-1]
    start = 0
    for parent, size in zip(table.parents, table.shape):
        owners = strengths[start : start + size]
        if sorted(owners) != sorted(map(str, range(size))) or len(strengths) != sum(table.shape):
            message = f"the strengths of {quoted(child.text)} do not list each state of {quoted(parent)} once"
            raise source.error(message, (listed or element).span, kind="table")
        chosen = start + np.argsort([*map(int, owners)])
        beyond = np.concatenate([tail[..., 1:], np.zeros_like(tail[..., :1])], axis=-1)
        mass = mass[..., None, :] * tails[chosen] + beyond[..., None, :] * rows[chosen]
        tail = tail[..., None, :] * tails[chosen]
        start += size
    table.set_all(mass, parameters.span)


def _fill(table: TableDraft, element: Element, layout: Layout) -> None:
    source = table.draft.source
    if element.tag == "cpt":
        numbers = element.only(source, "probabilities")
        table.set_all(numbers.numbers(source, table.child), numbers.span, layout)
    elif element.tag == "deterministic":
        results = element.only(source, "resultingstates")
        table.set_certain(results.words(), results.span, layout)
    else:
        _noisy_max(table, element)
    table.close()


def _identifier(source: Source, element: Element) -> Name:
    if "id" not in element.attributes:
        raise source.error(f"<{element.tag}> has no id", element.span)
    return Name(element.attributes["id"], element.span)


def read(source: Source, options: ReadOptions) -> Document:
    draft = Draft(source, options)
    root = xmltree.parse(source)
    if root.tag != "smile":
        raise source.error(f"this is not XDSL: its root is <{root.tag}>, not <smile>", root.span)
    apps = {genie.attributes.get("app", ""): genie for part in root.all("extensions") for genie in part.all("genie")}
    # Nodes come parents first. In a file of ours, the list of positions keeps the model's own order.
    rank = {node.attributes.get("id"): i for i, node in enumerate(apps["bpnc"].children if "bpnc" in apps else ())}
    from_agrum = options.dialect is None and any("agrum" in app.lower() for app in apps)
    layout: Layout = "first-parent-fastest" if from_agrum or options.dialect == "agrum" else "usual"
    temporal = {node.attributes.get("id") for part in root.all("dynamic") for node in part.children}
    real_names = {}
    nodes = []
    for element in sorted(root.only(source, "nodes").children, key=lambda e: rank.get(e.attributes.get("id"), 0)):
        name = _identifier(source, element)
        if element.tag not in _READ:
            draft.refuse(name, f"is {_REFUSED.get(element.tag, 'a ' + element.tag)} node")
        elif name.text in temporal:
            draft.refuse(name, "is a temporal node of a dynamic network")
        else:
            draft.declare(name, [_identifier(source, state).text for state in element.all("state")])
            nodes.append((name, element))
            for child in element.all("property"):
                if child.attributes.get("id") == aliases.PROPERTY:
                    real_names[name.text] = child.text
    for name, element in nodes:
        try:
            parents = element.optional(source, "parents")
            if table := draft.table(name, parents.words() if parents else []):
                _fill(table, element, layout)
        except ModelError as error:
            draft.problems += error.problems
    document = draft.finish(root.attributes.get("id", ""))
    if from_agrum and not document.problems:
        warn(
            f"{source.name} was written by aGrUM, so its tables are read with the first parent fastest. "
            "--dialect agrum or --dialect standard settles the order"
        )
    return aliases.restore(document, real_names)


def write(name: str, valuation: Valuation) -> str:
    valuation, real_names = aliases.disguise(valuation, "XDSL", aliases.is_identifier, aliases.is_identifier)
    title = aliases.identifier(name, "unnamed")
    lines = ['<?xml version="1.0" encoding="UTF-8"?>', f'<smile version="1.0" id="{title}" {_SAMPLES}>', "  <nodes>"]
    # SMILE needs each parent before its children.
    for variable in sort_or_cycle(valuation.families())[0]:
        table = valuation.tables[variable]
        lines.append(f'    <cpt id="{variable}">')
        lines += (f'      <state id="{state}" />' for state in valuation.states[variable])
        if table.parents:
            lines.append(f"      <parents>{' '.join(table.parents)}</parents>")
        lines.append(f"      <probabilities>{' '.join(map(repr, table.values.ravel().tolist()))}</probabilities>")
        if variable in real_names:
            lines.append(f'      <property id="{aliases.PROPERTY}">{real_names[variable]}</property>')
        lines.append("    </cpt>")
    lines += [
        "  </nodes>",
        "  <extensions>",
        f'    <genie version="1.0" app="bpnc" name="{escape(name or title)}">',
    ]
    for index, variable in enumerate(valuation.states):
        left, top = 40 + 160 * (index % 8), 40 + 100 * (index // 8)
        lines += [
            f'      <node id="{variable}">',
            f"        <name>{variable}</name>",
            '        <interior color="e5f6f7" />',
            '        <outline color="000080" />',
            '        <font color="000000" name="Arial" size="8" />',
            f"        <position>{left} {top} {left + 120} {top + 50}</position>",
            "      </node>",
        ]
    return "\n".join([*lines, "    </genie>", "  </extensions>", "</smile>"]) + "\n"
