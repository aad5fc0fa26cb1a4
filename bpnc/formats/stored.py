"""The stored net: JSON of the format `bpnc-net`. It is data, and is checked like any other input."""

from __future__ import annotations

import json
import re
from collections.abc import Sequence
from typing import Any, TypeVar

import numpy as np

from bpnc.base import limits
from bpnc.base.names import nfc, quoted
from bpnc.document import STAGES, Document, Name, ReadOptions
from bpnc.drafts.draft import Draft
from bpnc.errors import ModelError, Source, Span
from bpnc.formats import jsontext
from bpnc.net import formula
from bpnc.net.formula import Formula
from bpnc.net.graph import KINDS, Fault, Net, Node
from bpnc.net.wellformed import structure_faults
from bpnc.network import Valuation

FORMAT = "bpnc-net"
VERSION = 1

T = TypeVar("T")
_TYPES = {str: "a string", int: "an integer", list: "a list", dict: "an object"}


class _Reader:
    def __init__(self, source: Source) -> None:
        self.source = source

    def wrong(self, path: str, wanted: str) -> ModelError:
        return self.source.error(f"{path} must be {wanted}", None)

    def typed(self, value: Any, kind: type[T], path: str) -> T:
        if type(value) is not kind:
            raise self.wrong(path, _TYPES[kind])
        return value

    def list_of(self, holder: dict[str, Any], key: str, kind: type[T], path: str = "") -> list[T]:
        values: list[T] = self.typed(holder.get(key), list, path + key)
        for index, value in enumerate(values):
            if type(value) is not kind:
                raise self.wrong(f"{path}{key}[{index}]", _TYPES[kind])
        return values

    def names(self, holder: dict[str, Any], key: str, path: str = "") -> list[str]:
        return [nfc(name) for name in self.list_of(holder, key, str, path)]

    def spans(self, key: str, count: int, inside: str) -> list[Span]:
        """Where the `count` objects with this key are written, for messages."""
        text = self.source.text
        start = re.search(rf'"{inside}"\s*:', text)
        found = re.compile(rf'"{key}"\s*:\s*"(?>(?:[^"\\]++|\\.)*)"').finditer(text, start.end() if start else 0)
        spans = [match.span() for _, match in zip(range(count), found)]
        return spans + [(0, 1)] * (count - len(spans))

    def formula(self, value: Any, path: str) -> Formula:
        done: list[Formula] = []
        work = [(value, False)]
        while work:
            item, parts_done = work.pop()
            match item:
                case ["+", str(atom)]:
                    done.append(formula.positive(nfc(atom)))
                case ["-", str(atom)]:
                    done.append(formula.negative(nfc(atom)))
                case ["one" | "bot" as unit]:
                    done.append(formula.ONE if unit == "one" else formula.BOT)
                case ["tensor" | "par" as kind, _, _] if parts_done:
                    done[-2:] = [(formula.tensor if kind == "tensor" else formula.par)(*done[-2:])]
                case ["tensor" | "par", left, right]:
                    work += [(item, True), (right, False), (left, False)]
                case _:
                    raise self.wrong(path, 'a formula, such as ["+", "Rain"]')
        return done[0]

    def node(self, item: dict[str, Any], path: str) -> Node:
        if item.get("kind") not in KINDS:
            raise self.wrong(path + "kind", f"one of {', '.join(KINDS)}")
        component = item.get("component")
        return Node(
            item["kind"],
            tuple(self.list_of(item, "premises", int, path)),
            tuple(self.list_of(item, "conclusions", int, path)),
            None if component is None else self.typed(component, int, path + "component"),
        )

    def valuation(self, top: dict[str, Any], draft: Draft) -> None:
        variables = self.list_of(top, "variables", dict)
        for index, (item, span) in enumerate(zip(variables, self.spans("name", len(variables), "variables"))):
            name = nfc(self.typed(item.get("name"), str, f"variables[{index}].name"))
            draft.declare(Name(name, span), self.names(item, "states", f"variables[{index}]."))
        tables = self.list_of(top, "tables", dict)
        for index, (item, span) in enumerate(zip(tables, self.spans("variable", len(tables), "tables"))):
            path = f"tables[{index}]."
            child = Name(nfc(self.typed(item.get("variable"), str, path + "variable")), span)
            values = self.typed(item.get("values"), list, path + "values")
            if not set(map(type, values)) <= {int, float} or any(type(v) is int and abs(v) > 1e300 for v in values):
                raise self.wrong(path + "values", "a list of numbers")
            if table := draft.table(child, [Name(parent, span) for parent in self.names(item, "parents", path)]):
                table.set_all(np.array(values, dtype=np.float64), span)
                table.close()


def read(source: Source, options: ReadOptions) -> Document:
    top = jsontext.parse(source)
    if not isinstance(top, dict) or top.get("format") != FORMAT:
        raise source.error(f'this JSON is not a stored net: it lacks "format": "{FORMAT}"', None)
    reader = _Reader(source)
    version = reader.typed(top.get("version"), int, "version")
    if version != VERSION:
        message = f"this net is stored in format version {version}, and this bpnc reads version {VERSION}"
        raise source.error(message, None, "upgrade bpnc" if version > VERSION else "")
    if top.get("stage") not in STAGES:
        raise reader.wrong("stage", f"one of {', '.join(STAGES)}")
    draft = Draft(source, options)
    reader.valuation(top, draft)
    net = Net(
        tuple(reader.formula(item, f"edges[{i}]") for i, item in enumerate(reader.list_of(top, "edges", list))),
        tuple(reader.node(item, f"nodes[{i}].") for i, item in enumerate(reader.list_of(top, "nodes", dict))),
        tuple(reader.list_of(top, "conclusions", int)),
    )
    last = max(0, source.text.rfind('"conclusions"'))
    document = draft.finish(nfc(reader.typed(top.get("name") or "", str, "name")), is_network=False)._replace(
        net=net, spans=[*reader.spans("kind", len(net.nodes), "nodes"), (last, last + len('"conclusions"'))]
    )
    if top["stage"] == "factorized":
        order = tuple(reader.names(top, "order"))
        document = document._replace(order=order, width=reader.typed(top.get("width"), int, "width"))
    faults = structure_faults(net)
    if not faults and draft.families and not document.problems:
        admitted = {*draft.families, *(reader.names(top, "missing_tables") if "missing_tables" in top else ())}
        faults = [Fault("table", f"the table of {quoted(a)} is missing") for a in net.families() if a not in admitted]
    return document._replace(problems=(*document.problems, *map(document.locate, faults)))


def _dump(value: object) -> str:
    return json.dumps(value, allow_nan=False)


def formula_json(whole: Formula) -> str:
    out: list[str] = []
    work: list[Formula | str] = [whole]
    while work:
        item = work.pop()
        if isinstance(item, str):
            out.append(item)
        elif item.parts:
            work += ["]", item.parts[1], ", ", item.parts[0], f'["{item.kind}", ']
        else:
            out.append(f'["{item.kind}", {_dump(item.atom)}]' if item.is_atomic else f'["{item.kind}"]')
    return "".join(out)


def _lines(items: Sequence[str]) -> str:
    return "[\n  " + ",\n  ".join(items) + "\n ]" if items else "[]"


def write(name: str, valuation: Valuation, net: Net, stage: str, order: Sequence[str] | None, width: int | None) -> str:
    """The net as JSON, with one variable, table, edge or node on a line."""
    depth = max((edge.depth for edge in net.edges), default=0)
    limits.require(depth + 3, limits.NESTING, "the nesting of this net as JSON")
    variables = [_dump({"name": variable, "states": states}) for variable, states in valuation.states.items()]
    tables = [
        _dump({"variable": variable, "parents": table.parents, "values": table.values.ravel().tolist()})
        for variable, table in valuation.tables.items()
    ]
    nodes = [
        f'{{"kind": "{kind}", "premises": {[*premises]}, "conclusions": {[*conclusions]}'
        + ("}" if component is None else f', "component": {component}}}')
        for kind, premises, conclusions, component in net.nodes
    ]
    spelt = {edge: formula_json(edge) for edge in set(net.edges)}
    fields = [
        f'"format": "{FORMAT}", "version": {VERSION}, "name": {_dump(name)}, "stage": "{stage}"',
        f'"variables": {_lines(variables)}',
        f'"tables": {_lines(tables)}',
        f'"edges": {_lines([spelt[edge] for edge in net.edges])}',
        f'"nodes": {_lines(nodes)}',
        f'"conclusions": {_dump(net.conclusions)}',
    ]
    if tables and (missing := [atom for atom in net.families() if atom not in valuation.tables]):
        fields.append(f'"missing_tables": {_dump(missing)}')
    if stage == "factorized":
        fields += [f'"order": {_dump(order)}', f'"width": {width}']
    return "{" + ",\n ".join(fields) + "}\n"
