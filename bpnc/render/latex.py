"""A derivation as a LaTeX document, set with ebproof."""

from __future__ import annotations

import unicodedata

from bpnc.errors import printable
from bpnc.net.derivation import Derivation
from bpnc.net.formula import Formula

_SYMBOLS = {"one": r"\mathbf{1}", "bot": r"\bot", "tensor": r" \otimes ", "par": r" \parr "}
_RULES = {
    **{kind: symbol.strip() for kind, symbol in _SYMBOLS.items()},
    "contract": "@",
    "weaken": r"\mathsf{w}",
    "empty": r"\mathsf{mix}_0",
}
_ESCAPES = {
    **{character: "\\" + character for character in "#$%&_{} "},
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': r"\textquotedbl{}",
    "'": r"\textquotesingle{}",
    "`": r"\textasciigrave{}",
    "-": r"-\kern0pt{}",  # the kern stops a ligature
    ",": r",\kern0pt{}",
}
_PREAMBLE = r"""\documentclass[border=4pt]{standalone}
\usepackage{iftex,graphicx,ebproof}
\ifPDFTeX
  \usepackage[T1]{fontenc}
  \IfFileExists{lmodern.sty}{\usepackage{lmodern}}{}
%s\fi
\providecommand{\parr}{\mathbin{\rotatebox[origin=c]{180}{\&}}}
\newcommand{\atom}[1]{\mbox{\textit{#1}}}
\begin{document}
\begin{prooftree}
"""
_GREEK = (
    "alpha beta gamma delta varepsilon zeta eta theta iota kappa lambda mu nu xi mathit{o} pi rho varsigma sigma "
    "tau upsilon varphi chi psi omega"
)


def _text(name: str) -> str:
    return "".join(_ESCAPES.get(character, character) for character in printable(name))


def _leaf(formula: Formula) -> str:
    return rf"\atom{{{_text(formula.atom)}}}^{{{formula.kind}}}"


def _fallback(character: str) -> str | None:
    """What pdfLaTeX should set for a character that its fonts lack. XeLaTeX and LuaLaTeX take it as it is."""
    code, base = ord(character), unicodedata.normalize("NFD", character)[0]
    if code < 0x100 or character in "ŁłŒœĐđı" or (code < 0x17F and base.isascii()):
        return None
    if "α" <= character <= "ω":
        return rf"\ensuremath{{\{_GREEK.split()[code - ord('α')]}}}"
    return f"[U+{code:04X}]"


def document(derivation: Derivation) -> str:
    spelt = {formula: formula.spell(_leaf, _SYMBOLS) for formula in set(derivation.formulas)}
    lines = []
    for inference in derivation.inferences:
        sequent = ", ".join(spelt[derivation.formulas[edge]] for edge in inference.sequent)
        rule = _RULES.get(inference.rule, rf"\mathsf{{{inference.rule}}}")
        lines.append(rf"\infer{len(inference.premises)}[${rule}$]{{\vdash {sequent}}}")
    body = "\n".join(lines)
    fallbacks = "".join(
        f"  \\DeclareUnicodeCharacter{{{ord(character):04X}}}{{{stand_in}}}\n"
        for character in sorted(set(body))
        if (stand_in := _fallback(character))
    )
    return _PREAMBLE % fallbacks + body + "\n\\end{prooftree}\n\\end{document}\n"
