"""A network as plain data: the part of a stored net, and of a pickle, that is not the net."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import Any, TypeVar, assert_never

import numpy as np

from bpnc.base import limits
from bpnc.base.lexical import STRING
from bpnc.base.names import FirstSlice, nfc, quoted
from bpnc.base.scale import Scale, number
from bpnc.definitions.drawn import Drawn, Link
from bpnc.document import Asked, Name
from bpnc.drafts.draft import Draft
from bpnc.drafts.table import TableDraft
from bpnc.errors import ModelError, Source, Span
from bpnc.formats import notes
from bpnc.network import Decision, Definition, Floats, Network, NoisyMax, Note, Rule, States, Table, Term, Unknown

Fields = dict[str, Any]
T = TypeVar("T")
_TYPES = {str: "a string", int: "an integer", list: "a list", dict: "an object"}
_REQUIRED = ("variables", "tables")
_SINCE_VERSION_3 = {"^", "exp", "log", "log10", "sqrt", "floor", "ceil"}
_START_OF_FILE = (0, 1)
_LARGEST_INTEGER = 1e300  # JSON has integers of any size, and NumPy raises on one that no float holds


class ModelReader:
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

    def optional_list_of(self, holder: Fields, key: str, kind: type[T]) -> list[T]:
        return self.list_of(holder, key, kind) if key in holder else []

    def spans(self, key: str, count: int, inside: str) -> list[Span]:
        """Where the `count` objects with this key are written, for messages."""
        text = self.source.text
        start = re.search(rf'"{inside}"\s*:', text)
        matches = re.compile(rf'"{key}"\s*:\s*{STRING}').finditer(text, start.end() if start else 0)
        spans = [match.span() for match in islice(matches, count)]
        return spans + [_START_OF_FILE] * (count - len(spans))

    def numbers(self, holder: Fields, key: str, path: str) -> Floats:
        values = holder.get(key)
        if not isinstance(values, np.ndarray):  # as it is in a pickle
            kinds = set(map(type, self.typed(values, list, path + key)))
            if not kinds <= {int, float} or any(type(v) is int and abs(v) > _LARGEST_INTEGER for v in holder[key]):
                raise self.wrong(path + key, "a list of numbers")
        return np.array(values, dtype=np.float64)

    def _items(self, top: Fields, key: str, label: str = "variable") -> Iterator[tuple[Fields, str, Name]]:
        """The objects of one list, each with its path for messages and with its name."""
        items = self.list_of(top, key, dict) if key in _REQUIRED else self.optional_list_of(top, key, dict)
        if not items:
            return  # without searching the text for their places
        for index, (item, span) in enumerate(zip(items, self.spans(label, len(items), key))):
            path = f"{key}[{index}]."
            yield item, path, Name(nfc(self.typed(item.get(label), str, path + label)), span)

    def _families(
        self, top: Fields, key: str, label: str = "variable"
    ) -> Iterator[tuple[Fields, str, Name, list[Name]]]:
        for item, path, name in self._items(top, key, label):
            yield item, path, name, [Name(parent, name.span) for parent in self.names(item, "parents", path)]

    def _scale(self, item: Fields, path: str) -> Scale | None:
        for key, make, more in (("bins", Scale.of_edges, 1), ("values", Scale.of_values, 0)):
            if key in item:
                scale = make([number(str(value)) for value in self.typed(item[key], list, path + key)])
                if scale is None or len(item[key]) != len(item["states"]) + more:
                    raise self.wrong(path + key, "numbers that fit the states")
                return self._with_fractions(scale, item, path) if "fractions" in item else scale
        return None

    def _with_fractions(self, scale: Scale, item: Fields, path: str) -> Scale:
        from bpnc.drafts import values

        ends = {end for bin in scale.bins for end in (bin.low, bin.high)}
        fractions = []
        for text in self.list_of(item, "fractions", str, path):
            fraction = values.as_number(values.exact(text))
            if isinstance(fraction, values.Undefined) or values.as_float(fraction) not in ends:
                raise self.wrong(path + "fractions", 'the exact values of some bins or values, such as "1/3"')
            fractions.append(fraction)
        return values.with_fractions(scale, fractions)

    def _terms(self, item: Fields, path: str) -> Iterator[Term]:
        from bpnc.drafts.values import DISTRIBUTIONS

        for position, term in enumerate(self.list_of(item, "terms", list, path)):
            match term:
                case ["number" | "state" as kind, str(text)]:
                    yield kind, (), nfc(text)
                case [str(kind), *operands] if all(type(operand) is int for operand in operands):
                    yield kind, tuple(operands), str(position) if kind in DISTRIBUTIONS else ""
                case _:
                    raise self.wrong(path + "terms", "a list of terms")

    def _gate(self, item: Fields, path: str, child: Name, parents: tuple[str, ...], draft: Draft) -> None:
        strongest = self.typed(item.get("strongest"), int, path + "strongest")
        if strongest != 0 and (strongest, len(draft.states[child.text])) != (1, 2):
            raise self.wrong(path + "strongest", "0, or in a gate of two states 1")
        rows = draft.gate(child, parents, self.numbers(item, "values", path), lambda _: child.span)
        if rows is not None:
            draft.define_gate(child, parents, rows, strongest, self._written_with(item, path, rows))
            self._experience(item, path, child, len(rows), draft)

    def _written_with(self, item: Fields, path: str, rows: Floats) -> list[int]:
        if "written_with" not in item:
            return []
        firsts = self.list_of(item, "written_with", int, path)
        are_rows = len(firsts) == len(rows) and all(0 <= at < len(rows) and firsts[at] == at for at in firsts)
        if not are_rows or not np.array_equal(rows[firsts], rows):
            raise self.wrong(path + "written_with", "for each row, the position of one with the same numbers")
        return firsts

    def _experience(self, item: Fields, path: str, child: Name, rows: int, draft: Draft) -> None:
        if "experience" in item:
            listed = self.typed(item["experience"], list, path + "experience")
            cases = self.numbers({"experience": [0 if n is None else n for n in listed]}, "experience", path)
            cases[[n is None for n in listed]] = np.nan
            draft.set_experience(child, cases, rows, child.span)

    def _formula(self, item: Fields, path: str, child: Name, parents: tuple[str, ...], draft: Draft) -> None:
        from bpnc.drafts.formulas import compile_rule, is_well_formed

        terms = [*self._terms(item, path)]
        if not is_well_formed(terms, len(parents)):
            raise self.wrong(path + "terms", "a list of terms, each over earlier ones")
        if rule := compile_rule(draft, child, parents, terms, child.span):
            draft.definitions[child.text] = rule

    def _link(self, item: Fields, path: str, sizes: dict[int, int], child: Name, draft: Draft) -> Link:
        """`sizes` has the number of states of each parent and of each earlier link."""
        inputs = self.list_of(item, "inputs", int, path)
        if not sizes.keys() >= set(inputs) or len(set(inputs)) < len(inputs) or len(inputs) > limits.PARENTS:
            raise self.wrong(path + "inputs", "positions of parents, or -1 - k for an earlier link k, each once")
        shape, values = [sizes[at] for at in inputs], self.numbers(item, "values", path)
        if not values.size or values.size % math.prod(shape):
            raise self.wrong(path + "values", "a row for each combination of its inputs")
        draft.count_cells(values.size, child)
        rows = values.reshape(math.prod(shape), -1)
        TableDraft(draft, child, ()).rescale(rows, lambda _: child.span, lambda _: "")
        rows.flags.writeable = False
        return Link(tuple(inputs), rows.reshape(*shape, -1))

    def _drawn(self, item: Fields, path: str, child: Name, parents: tuple[str, ...], draft: Draft) -> None:
        """The numbers are taken as they are stored, and are never worked out from the terms again."""
        from bpnc.drafts.formulas import is_well_formed

        terms = [*self._terms(item, path)]
        if not is_well_formed(terms, len(parents), may_draw=True):
            raise self.wrong(path + "terms", "a list of terms, each over earlier ones")
        sizes, links = {at: len(draft.states[parent]) for at, parent in enumerate(parents)}, []
        for position, link in enumerate(self.list_of(item, "links", dict, path)):
            links.append(self._link(link, f"{path}links[{position}].", sizes, child, draft))
            sizes[-len(links)] = links[-1].values.shape[-1]
        if not links or sizes[-len(links)] != len(draft.states[child.text]):
            raise self.wrong(path + "links", "a list whose last item gives the states of the variable")
        draft.definitions[child.text] = Drawn(parents, tuple(terms), tuple(links))

    def _note(self, item: Fields) -> Note:
        def text(key: str) -> str:
            return self.typed(item.get(key, ""), str, f"a note's {key}")

        position, size = (notes.point(str(item.get(key))) for key in ("position", "size"))
        return Note(text("title"), text("description"), position, size, notes.colour(text("colour")))

    def _strength(self, item: Fields) -> tuple[tuple[str, str], float]:
        parent, child = (nfc(self.typed(item.get(end), str, "an end of an arc")) for end in ("from", "to"))
        share = item.get("strength")
        if not isinstance(share, (int, float)) or not 0 <= share <= 1:
            raise self.wrong("the strength of an arc", "a number from 0 to 1")
        return (parent, child), float(share)

    def _likelihood(self, weights: Fields, name: str, states: States) -> tuple[float, ...]:
        numbers = self.numbers(weights, name, "question.likelihood.").tolist()
        if len(numbers) != len(states[name]) or not all(0 <= weight < math.inf for weight in numbers):
            raise self.wrong(f"the likelihood of {quoted(name)}", "a finite weight, not negative, for each state")
        return tuple(numbers)

    def question(self, value: Any, states: States) -> Asked:
        top: Fields = self.typed(value, dict, "question")
        given, weights, do = (self.typed(top.get(k, {}), dict, f"question.{k}") for k in ("given", "likelihood", "do"))
        variables = self.names(top, "variables", "question.")
        if len(set(variables)) < len(variables) or not states.keys() >= {*given, *weights, *do, *variables}:
            raise self.wrong("question", "about variables of the model, each named once")
        # A finding is a state or a list of states, and an intervention is one state.
        findings = {name: tuple(finding) if isinstance(finding, list) else finding for name, finding in given.items()}
        for name, finding in (*findings.items(), *do.items()):
            if not all(state in states[name] for state in (finding if isinstance(finding, tuple) else [finding])):
                raise self.wrong(f"what the question says of {quoted(name)}", "among its states")
        return Asked(
            given=findings,
            likelihood={name: self._likelihood(weights, name, states) for name in weights},
            do=do,
            variables=tuple(variables),
            pruned=top.get("pruned") is True,
            unsimplified=top.get("unsimplified") is True,
        )

    def fill(self, top: Fields, draft: Draft) -> None:
        for item, path, name in self._items(top, "variables", "name"):
            if item.get("bare") is True:
                name = name._replace(text=FirstSlice(name.text))
            draft.declare(name, self.names(item, "states", path), self._scale(item, path))
        for key, start, label in (("tables", draft.table, "variable"), ("utilities", draft.utility, "name")):
            for item, path, child, parents in self._families(top, key, label):
                values = self.numbers(item, "values", path)
                if table := start(child, parents):
                    table.set_all(values, child.span)
                    table.close()
                    self._experience(item, path, child, table.rows, draft)
        for key, define in (("gates", self._gate), ("formulas", self._formula), ("distributions", self._drawn)):
            for item, path, child, parents in self._families(top, key):
                if (names := draft.family(child, parents)) is not None:
                    define(item, path, child, names, draft)
        for item, path, name, parents in self._families(top, "factors", "name"):
            draft.factor(name, parents, self.numbers(item, "values", path))
        for _, _, child, parents in self._families(top, "decisions"):
            draft.decision(child, parents)
        for _, _, child, parents in self._families(top, "unknown"):
            if table := draft.table(child, parents):
                draft.definitions[child.text] = Unknown(table.parents)
        for item in self.optional_list_of(top, "notes", dict):
            if "name" in item:
                draft.note(nfc(self.typed(item["name"], str, "a note's name")), self._note(item))
            else:
                draft.about = self._note(item)
        draft.strengths.update(map(self._strength, self.optional_list_of(top, "strengths", dict)))
        draft.tie([self.names({"tied": group}, "tied") for group in self.optional_list_of(top, "tied", list)])


def _variable(name: str, network: Network) -> Fields:
    fields: Fields = {"name": name, "states": [*network.states[name]]}
    if isinstance(name, FirstSlice):
        fields["bare"] = True
    if scale := network.scales.get(name):
        key, numbers = ("values", scale.values()) if scale.values() else ("bins", scale.edges())
        fields[key] = [end if math.isfinite(end) else str(end) for end in numbers or ()]  # JSON has no infinity
        if scale.fractions:
            fields["fractions"] = [*map(str, scale.fractions.values())]
    return fields


def _plain_terms(terms: Sequence[Term]) -> list[list[object]]:
    return [[kind, *operands] if operands else [kind, text] for kind, operands, text in terms]


def _definition(name: str, definition: Definition) -> tuple[str, Fields]:
    """The list that holds a definition, and its fields beside the variable and the parents."""
    match definition:
        case Table():
            return "tables", {"values": definition.values.ravel()}
        case NoisyMax():
            fields: Fields = {"strongest": definition.ranking[0], "values": definition.rows().ravel()}
            if definition.written_with:
                fields["written_with"] = [*definition.written_with]
            return "gates", fields
        case Rule():
            definition.require_written_by_terms(name)
            return "formulas", {"terms": _plain_terms(definition.terms)}
        case Drawn():
            links = [{"inputs": [*inputs], "values": values.ravel()} for inputs, values in definition.links]
            return "distributions", {"terms": _plain_terms(definition.terms), "links": links}
        case Decision():
            return "decisions", {}
        case Unknown():
            return "unknown", {}
        case _:
            assert_never(definition)


def _note(note: Note) -> Fields:
    return {key: value for key, value in note._asdict().items() if value}


def fields_of(network: Network) -> dict[str, list[Any]]:
    """The lists that hold a network, with flat arrays for its numbers. An empty list is left out where it may be."""
    lists: dict[str, list[Any]] = {"variables": [_variable(name, network) for name in network.states], "tables": []}

    def add(key: str, item: object) -> None:
        lists.setdefault(key, []).append(item)

    for name, definition in network.definitions.items():
        key, fields = _definition(name, definition)
        if name in network.experience:
            fields["experience"] = [None if math.isnan(n) else n for n in network.experience[name].tolist()]
        add(key, {"variable": name, "parents": [*definition.parents], **fields})
    for name, (parents, values) in network.utilities.items():
        add("utilities", {"name": name, "parents": [*parents], "values": values.ravel()})
    for place, (parents, values) in enumerate(network.factors, 1):
        add("factors", {"name": f"factor {place}", "parents": [*parents], "values": values.ravel()})
    for group in network.ties:
        if len(group) > 1:
            add("tied", [*group])
    for (parent, child), share in network.arc_strengths().items():
        add("strengths", {"from": parent, "to": child, "strength": share})
    if any(network.about):
        add("notes", _note(network.about))
    for name, note in network.notes.items():
        if any(note):
            add("notes", {"name": name, **_note(note)})
    return lists


def fits_version_2(network: Network) -> bool:
    """Whether the second release reads the same model."""
    rules = (rule for rule in network.definitions.values() if isinstance(rule, Rule))
    return not network.those(Drawn) and all(
        _SINCE_VERSION_3.isdisjoint(kind for kind, _, _ in rule.terms) for rule in rules
    )


def fits_version_1(network: Network) -> bool:
    """Whether the first release reads the same model. It passes over the keys that change no answer."""
    has_only_tables = len(network.those(Table, Unknown)) == len(network.definitions)
    return has_only_tables and not (network.utilities or network.scales or network.factors)
