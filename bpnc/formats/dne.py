"""The model that a file in Netica's DNET format (.dne) describes."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping, Sequence
from itertools import chain, pairwise, repeat
from typing import TYPE_CHECKING

import numpy as np

from bpnc.base import limits
from bpnc.base.lexical import STRING
from bpnc.base.names import quoted
from bpnc.base.scale import Scale, number
from bpnc.document import Document, Name, ReadOptions
from bpnc.drafts.draft import Draft
from bpnc.drafts.table import TableDraft
from bpnc.errors import ModelError, Source
from bpnc.formats import scales, unkept
from bpnc.formats.dnetext import (
    BOILERPLATE,
    CAPTIONS,
    COMMENT,
    CONTINUATION,
    ESCAPE,
    FINDINGS,
    UNKEPT,
    WORD,
    Node,
    labels,
    read_body,
    unescaped,
)
from bpnc.formats.equations import Equations
from bpnc.formats.experience import read_experience
from bpnc.formats.noise import without_noise
from bpnc.formats.scanner import C_COMMENT, NumberList, Scanner, c_comments
from bpnc.network import Drawn, Floats, Rule

if TYPE_CHECKING:
    from bpnc.formats.dneequations import NodeEquation


def _declare(draft: Draft, node: Node, equations: Equations) -> bool:
    """Declare a node, or refuse it. Returns whether it has parents and numbers to be read."""
    if node.kind in CAPTIONS:
        return False
    if node.kind == "UTILITY":
        draft.note(node.name.text, node.note())
        return True
    if node.kind not in ("NATURE", "DECISION"):
        draft.refuse(node.name, f"is a {node.kind.lower()} node")
        return False
    if any(delay.strip("0.") for delay in node.words("delays")):
        draft.refuse(node.name, "has links with time delays")
        return False
    states, levels = node.words("states"), node.words("levels")
    if node.word("discrete") == "FALSE":
        if not levels and node.kind == "NATURE" and node.has("equation"):
            equations.declare_unbinned(node.name)
            draft.note(node.name.text, node.note())
            return True
        if len(levels) < 2 or len(states) not in (0, len(levels) - 1):
            draft.refuse(node.name, "is a continuous node whose levels are missing or do not fit its states")
            return False
        levels = [f"{low} to {high}" for low, high in pairwise(levels)]
    # States with no names go by their titles, or else by their levels, or else by their positions.
    if not states:
        titles = node.words("statetitles")
        states = scales.told_apart(titles if titles and all(titles) else levels)
    if not states and re.fullmatch(r"[0-9]{1,18}", node.word("numstates")):
        count = int(node.word("numstates"))
        draft.require(count, limits.STATES, "the number of states of {}", node.name)
        states = [f"state{index}" for index in range(count)]
    if not levels:
        equations.labelled.add(node.name.text)
    draft.declare(node.name, states, _scale(node, len(states)))
    draft.note(node.name.text, node.note())
    return True


def _scale(node: Node, count: int) -> Scale | None:
    """The numbers that the node's `levels` give its states: the edges of bins, or one value for each."""
    levels = [number(word) for word in node.words("levels")]
    if node.word("discrete") == "FALSE":
        return Scale.of_edges(levels) if len(levels) == count + 1 else None
    return Scale.of_values(levels) if len(levels) == count else None


def _rows_are_even(node: Node, length: int) -> bool:
    """Whether the innermost parentheses of `probs` each hold this many numbers, or there is only one pair."""
    text = re.sub(C_COMMENT, "", node.scan.source.text[slice(*node.fields["probs"])])
    groups = re.findall(r"\(([^()]*+)\)", text)
    return text.count("(") < 2 or all(len(group.replace(",", " ").split()) == length for group in groups)


def completed(rows: Floats) -> Floats:
    """Old versions of Netica leave out the last number of each row."""
    rest = 1 - rows.sum(axis=1, keepdims=True)
    return np.hstack([rows, np.where(rest > 1e-12, rest, 0)])


def _fill_function(table: TableDraft, node: Node) -> None:
    """Each result in a `functable` is the name of a state, `#k` for state number k, or a value."""
    states = table.draft.states[node.name.text]
    scale = _scale(node, len(states))
    positions = {f"#{index}": index for index in range(len(states))}
    positions.update((state, index) for index, state in enumerate(states))
    results = []
    for result in node.names("functable"):
        # In a node with levels a number is a value, even if it is also the title of some state.
        value = number(result.text)
        index = None
        if scale is not None and not math.isnan(value):
            index = scale.index(value)
        if index is None:
            index = positions.get(result.text)
        results.append(result if index is None else result._replace(text=states[index]))
    table.set_certain(results, node.fields["functable"])


def _unbroken(text: str) -> str:
    """The text with each number on one line. The padding keeps every number that follows at its offset."""
    if "\\" not in text:
        return text
    broken_number = rf"(?<!\S)\S*?{CONTINUATION}\S*"
    return re.sub(broken_number, lambda parts: re.sub(r"[\\\s]", "", parts[0]).ljust(len(parts[0])), text)


def _fill_probabilities(table: TableDraft, node: Node, text: str) -> None:
    text = _unbroken(text.replace("@imposs", "0      "))
    numbers = NumberList(node.scan.source, text, node.fields["probs"][0], f"the table of {quoted(node.name.text)}")
    values, row_length = numbers.values, table.size
    if values.size == table.rows * (table.size - 1) and _rows_are_even(node, table.size - 1):
        values, row_length = completed(values.reshape(table.rows, table.size - 1)), table.size - 1
    table.set_all(without_noise(values), numbers.span, row_span=numbers.row_spans(row_length))


def _fill(table: TableDraft, node: Node) -> None:
    field = "probs" if "probs" in node.fields else "functable"
    if field not in node.fields:
        table.set_uniform()
        table.close()
        return
    text = node.scan.bare(node.fields[field])
    if "@undef" in text or "*" in text:
        table.draft.refuse(node.name, "has a partial table, with undefined entries")
        return
    if field == "probs":
        _fill_probabilities(table, node, text)
    else:
        _fill_function(table, node)
    table.close()


def _fill_experience(table: TableDraft, node: Node) -> None:
    """Where all rows rest on as many cases, Netica writes that number once, with no parentheses."""
    if not node.has("numcases"):
        return
    span = node.fields["numcases"]
    numbers = re.sub(r"(?<!\S)(?:@undef|\*)(?!\S)", "0", _unbroken(node.scan.bare(span)))
    is_list = node.scan.raw(span).startswith("(")
    node.experience_is_read = read_experience(table, numbers, span, one_serves_all=not is_list)


def _utility(draft: Draft, node: Node, parents: list[Name]) -> None:
    """A utility that has `levels` may give its values by their positions, or by the names of its states."""
    if "functable" not in node.fields:
        draft.refuse(node.name, "is a utility with no table")
    elif table := draft.utility(node.name, parents):
        levels = node.words("levels") if node.word("discrete") != "FALSE" else []
        meanings = {f"#{index}": level for index, level in enumerate(levels)}
        meanings.update(zip(node.words("states"), levels))
        values = [number(meanings.get(word, word)) for word in node.words("functable")]
        table.set_all(np.array(values), node.fields["functable"])
        table.close()


def _constants(nodes: list[Node]) -> dict[str, str]:
    """The value of each constant node that has one."""
    written = {
        node.name.text: number(node.word("value")) for node in nodes if node.kind in CAPTIONS and node.has("value")
    }
    return {name: repr(value) for name, value in written.items() if math.isfinite(value)}


def _by_link_names(node: Node, parents: Sequence[str]) -> dict[str, str]:
    """The parents, by the names that an equation has for them. A link that has no name leaves a gap in `inputs`."""
    listed = re.sub(COMMENT, "", node.scan.raw(node.fields["inputs"])) if "inputs" in node.fields else ""
    links = chain(listed.strip("()").split(","), repeat(""))
    named = {link.strip() or parent: parent for parent, link in zip(parents, links)}
    if len(named) < len(parents):
        raise node.scan.source.error(f"two links of {quoted(node.name.text)} have one name", node.fields["inputs"])
    return named


def _equation(
    draft: Draft, node: Node, parents: Sequence[str], equations: Equations, constants: Mapping[str, str]
) -> NodeEquation:
    from bpnc.formats.dneequations import NodeEquation
    from bpnc.formats.expressions import Written

    string = re.compile(STRING).match(draft.source.text, *node.fields["equation"])
    if string is None:
        raise draft.source.error("an equation is a text in quotes", node.fields["equation"])
    written = Written.decoded(draft.source, (string.start() + 1, string.end() - 1), ESCAPE, unescaped)
    return NodeEquation(draft, equations, node.name, _by_link_names(node, parents), written, constants)


def _define_by_equation(draft: Draft, node: Node, equations: Equations, constants: Mapping[str, str]) -> None:
    parents = node.names("parents")
    try:
        if node.kind != "UTILITY":
            if (names := draft.family(node.name, parents)) is not None:
                _equation(draft, node, names, equations, constants).define_variable()
        elif table := draft.utility(node.name, parents):
            _equation(draft, node, table.parents, equations, constants).define_utility()
    except ModelError as error:
        draft.problems += error.problems


def _define(draft: Draft, node: Node, equations: Equations, constants: Mapping[str, str]) -> None:
    parents = node.names("parents")
    if node.kind == "DECISION":
        draft.decision(node.name, parents)
    elif node.has_only_an_equation() or node.name.text in equations.unbinned:
        _define_by_equation(draft, node, equations, constants)
    elif not equations.allow_table(node.name, parents):
        return
    elif node.kind == "UTILITY":
        _utility(draft, node, parents)
    elif table := draft.table(node.name, parents):
        _fill(table, node)
        _fill_experience(table, node)


def reading(source: Source, options: ReadOptions) -> tuple[Document, list[Node]]:
    """The document, and the nodes of its variables and utilities."""
    draft = Draft(source, options)
    scan = Scanner(source, COMMENT, WORD, any_case=True)
    scan.expect("bnet")
    name = scan.name("the name of the network").text
    nodes, nouns = read_body(scan, draft)
    declared, equations, constants = [], Equations(draft), _constants(nodes)
    for node in nodes:
        if node.name.text not in draft.excused and _declare(draft, node, equations):
            declared.append(node)
    for node in declared:
        _define(draft, node, equations, constants)
    equations.define()
    for node in nodes:
        if isinstance(draft.definitions.get(node.name.text), (Rule, Drawn)):
            nouns |= {unkept.FORMULAS, *node.unkept()} - {UNKEPT["equation"]}
        else:
            nouns |= node.unkept()
    if unkept.are_authored(c_comments(source.text), BOILERPLATE, labels(nodes)):
        nouns.add(unkept.COMMENTS)
    document = draft.finish(name)
    unkept.warn_of_findings(document, [node.name.text for node in declared if any(map(node.has, FINDINGS))])
    return unkept.with_unkept(document, nouns), declared


def read(source: Source, options: ReadOptions) -> Document:
    return reading(source, options)[0]
