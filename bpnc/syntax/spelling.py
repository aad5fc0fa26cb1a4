"""Names and formulas as .bn writes them."""

from __future__ import annotations

import re
from collections.abc import Mapping

from bpnc.net.formula import Formula
from bpnc.network import Internal, Rule

_WORDS = ("if", "then", "else", "and", "or", "not", "true", "false")
_LEVELS = {"if": 0, "or": 1, "and": 2, "not": 3, "+": 5, "*": 6, "negative": 7}
_COMPARISON, _ATOM = 4, 8


def spell_name(name: str) -> str:
    """A name as .bn writes it: bare if it can be, and else quoted."""
    if isinstance(name, Internal):
        return f"{spell_name(name.owner)}~{name.role}"
    return name if name != "_" and re.fullmatch(r"\w+", name) else _in_quotes(name)


def _in_quotes(name: str) -> str:
    return '"' + name.replace("\\", "\\\\").replace('"', '\\"') + '"'


def spell_formula(formula: Formula) -> str:
    """A formula of the calculus for people to read, with an awkward name quoted."""
    return formula.spell(lambda leaf: spell_name(leaf.atom) + leaf.kind)


def spell_rule(name: str, rule: Rule, states: Mapping[str, tuple[str, ...]]) -> str:
    """The right side of `:=`. A variable that is named like a state stands in parentheses, which tells them apart."""
    every_state = {state for variable in (name, *rule.parents) for state in states[variable]}
    spelt: list[tuple[str, int]] = []

    def word(text: str) -> str:
        return _in_quotes(text) if text in _WORDS or text[:1].isdigit() else spell_name(text)

    def part(at: int, least: int) -> str:
        text, level = spelt[at]
        return text if level >= least else f"({text})"

    def run(operands: tuple[int, ...], sign: str, opposite: str, undone: str) -> str:
        level = _LEVELS[sign] + 1
        rest = (
            f" {opposite} {part(rule.terms[at][1][0], level)}"
            if rule.terms[at][0] == undone
            else f" {sign} {part(at, level)}"
            for at in operands[1:]
        )
        return part(operands[0], level) + "".join(rest)

    for kind, operands, text in rule.terms:
        level = _LEVELS.get(kind, _ATOM)
        if kind == "variable":
            text = rule.parents[operands[0]]
            text = f"({word(text)})" if text in every_state else word(text)
        elif kind == "state":
            text = text if re.fullmatch(r"[0-9]+(?:\.[0-9]+)?", text) else word(text)
        elif kind == "number":
            level = _LEVELS["*"] if "/" in text or "-" in text else _ATOM
        elif kind == "if":
            text = f"if {part(operands[0], 1)} then {part(operands[1], 1)} else {part(operands[2], 0)}"
        elif kind in ("and", "or", "truth") and len(operands) == 1:
            text, level = f"all({part(operands[0], 0)})", _ATOM
        elif kind in ("and", "or"):
            text = f" {kind} ".join(part(at, level + 1) for at in operands)
        elif kind in ("+", "*"):
            text = run(operands, kind, *(("-", "negative") if kind == "+" else ("/", "inverse")))
            text, level = (f"sum({text})", _ATOM) if len(operands) == 1 else (text, level)
        elif kind in ("not", "negative"):
            text = ("not " if kind == "not" else "-") + part(operands[0], level)
        elif kind == "inverse":
            text, level = f"1 / {part(operands[0], _ATOM)}", _LEVELS["*"]
        elif kind.isalpha():
            text = f"{kind}({', '.join(part(at, 0) for at in operands)})"
        else:
            text, level = f" {kind} ".join(part(at, _COMPARISON + 1) for at in operands), _COMPARISON
        spelt.append((text, level))
    return spelt[-1][0]
