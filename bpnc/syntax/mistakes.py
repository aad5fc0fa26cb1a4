"""A syntax error in a user's words: what was expected, what was found, and what was probably meant."""

from __future__ import annotations

import re
from collections.abc import Collection

from lark.exceptions import UnexpectedInput

from bpnc.base.lexical import DECIMAL_COMMA_HINT, STRING, has_decimal_comma
from bpnc.base.names import quoted, suggestion
from bpnc.drafts.draft import Draft
from bpnc.errors import Span
from bpnc.syntax.grammar import lark_parser

_NEARBY = 80  # characters to either side that a hint looks at
_ODD_NAME = re.compile(rf"[^:,(){{}};|#\n]{{1,{_NEARBY}}}")
_CURLY_QUOTES = "“”„‘’'"
_KEYWORDS = ("var", "network", "expect", "net", "const", "for", "component", "import", "decision", "strength")
_DESCRIBED = {
    **dict.fromkeys(("AMOUNT", "NUMERAL", "DECIMALS"), "a number"),
    **dict.fromkeys(("IF", "NEGATE", "_OF", "_DRAWN", "BINS", "VALUES", "TILDE", "BIN"), ""),
    **dict.fromkeys(("PLUS", "MINUS", "TIMES", "OVER", "_TO_THE", "COMPARISON", "_AND", "_OR"), "an operator"),
    **{name: f"'{name.strip('_').lower()}'" for name in ("_THEN", "_ELSE", "NOISY_OR", "NOISY_MAX", "FOR")},
    **dict.fromkeys(("NAME", "STRING", "SUBJECT"), "a name"),
    **dict.fromkeys(("BODY", "_OPEN"), "'{'"),
    **dict.fromkeys(("_SEP", "$END", "<END-OF-FILE>"), "the end of the line"),
    "_BY": "'by'",
    "_LEFT": "'('",
    "CLOSE": "')'",
    "_IS": "':='",
    "_COMMA": "','",
    "RELATION": "a comparison (=, <, <=, >, >=)",
    "_PLUS_MINUS": "'+-'",
}


def _described(terminal: str, beside: Collection[str]) -> str:
    """A terminal in a user's words, or "" if it is not worth naming."""
    # Where no `*` could stand, these are the sign of a number, or the polarity of an atom.
    if terminal in ("PLUS", "MINUS") and "TIMES" not in beside:
        if "AMOUNT" in beside:
            return ""
        return "'+'" if terminal == "PLUS" else "'-'"
    if terminal in _DESCRIBED:
        return _DESCRIBED[terminal]
    pattern = lark_parser().get_terminal(terminal).pattern.value
    return quoted(re.sub(r"\(\?[!:=].*|\\", "", pattern))  # a keyword, without the look ahead that ends it


def _either(choices: Collection[str]) -> str:
    *others, last = sorted(choices, key=lambda choice: (not choice.startswith("'"), choice)) or ["nothing"]
    return f"{', '.join(others)} or {last}" if others else last


def _misspelling(before: str, word: str, terminals: Collection[str], wanted: Collection[str]) -> str:
    """A hint for a keyword or a sign that is nearly right."""
    # A misspelt keyword at the start of a statement reads as the name of a variable, so the error comes after it.
    if "_IS" in terminals and (first := re.search(r"(?:^|[\n;{])\s*(\w+)[ \t]*$", before)):
        return suggestion(first[1], _KEYWORDS)
    if word == "=" and "COMPARISON" in terminals:
        return "a formula compares with =="
    keywords = [choice[1:-1] for choice in wanted if choice[1:-1].isalpha()]
    return suggestion(word, keywords) if word else ""


def _unquoted_name(text: str, at: int, is_declaration: bool) -> str:
    """The name that was meant, where a list of names goes on with something that no bare name holds."""
    before = re.search(r"[:,(|{;]?[^:,(|{;\n]*$", text[max(0, at - _NEARBY) : at])
    after = _ODD_NAME.match(text, at)
    if not before or not after or text[at] in _CURLY_QUOTES + '"':
        return ""
    if not is_declaration and re.match(r"[:,]?\s*[\d.]+\s+$|.*=", before[0]):
        return ""  # it is a list of numbers
    return re.sub(r"^[:,(|{;]|^\s*var\s", "", before[0] + after[0]).strip()


def _hint(text: str, span: Span, terminals: Collection[str], wanted: Collection[str]) -> str:
    at, word = span[0], text[span[0] : span[1]]
    line = text[text.rfind("\n", 0, at) + 1 : at + 20]
    is_declaration = bool(re.match(r"\s*var\b", line))
    if has_decimal_comma(line) and not is_declaration:
        return DECIMAL_COMMA_HINT
    misspelling = _misspelling(text[max(0, at - 2 * _NEARBY) : at], word, terminals, wanted)
    odd_name = ""
    if not misspelling and "_COMMA" in terminals and word not in ("", ",", ";"):
        odd_name = _unquoted_name(text, at, is_declaration)
    if not odd_name and "STRING" in terminals and word in ("<", ">", "-", "+", ".", "≤", "≥"):
        odd_name = whole[0].strip() if (whole := _ODD_NAME.match(text, at)) else ""
    if odd_name:
        return f'a name with anything but letters, digits and _ goes in double quotes: "{odd_name}"'
    if word and word in _CURLY_QUOTES:
        return 'a name is quoted with straight double quotes: "like this"'
    return misspelling


def report_mistake(draft: Draft, error: UnexpectedInput, piece: Span) -> int:
    """Report Lark's error in a piece of the source, and return its offset."""
    text = draft.source.text
    at_end = getattr(getattr(error, "token", None), "type", "") == "$END"
    at = piece[1] if at_end else piece[0] + (error.pos_in_stream or 0)
    next_word = re.compile(r"[^\S\n]*(\w+|.?)").match(text, at, piece[1])
    assert next_word is not None
    word, span = next_word[1], next_word.span(1)
    parser = error.interactive_parser
    terminals = parser.accepts() if parser else getattr(error, "allowed", ())
    wanted = {_described(name, terminals) for name in terminals} - {""}
    if word == "{" and "BODY" in terminals:
        message, hint = "this table is never closed: a '}' or a closing '\"' is missing", ""
    elif word == '"' and not re.compile(STRING).match(text, span[0], piece[1]):
        message, hint = "this quoted name is never closed", ""
    else:
        message = f"expected {_either(wanted)}, but found {quoted(word) if word else 'the end of the line'}"
        hint = _hint(text, span, terminals, wanted)
    draft.report(message, span, hint, "syntax")
    return at
