"""Formulas of multiplicative linear logic: X+, X-, 1, ⊥, F ⊗ G and F ⅋ G.

Negation is an involution that follows De Morgan's laws:

>>> f = tensor(positive("A"), par(negative("B"), ONE))
>>> str(f.dual), f.dual.dual is f
('A- ⅋ (B+ ⊗ ⊥)', True)
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from threading import Lock
from weakref import WeakValueDictionary

_DUAL_KIND = {"+": "-", "one": "bot", "tensor": "par"}
SYMBOLS = {"one": "1", "bot": "⊥", "tensor": " ⊗ ", "par": " ⅋ "}


class Formula:
    """A formula. Equal formulas are one object, so comparing and negating cost nothing at any depth.

    `kind` is `+`, `-`, `one`, `bot`, `tensor` or `par`. `atom` is the name in an atomic formula, and
    `parts` holds the two sides of a compound one.
    """

    __slots__ = ("__weakref__", "atom", "depth", "dual", "is_atomic", "kind", "parts")
    dual: Formula

    def __init__(self, kind: str, atom: str, parts: tuple[Formula, ...]) -> None:
        self.kind = kind
        self.atom = atom
        self.parts = parts
        self.is_atomic = kind in ("+", "-")
        self.depth: int = 1 + max(parts[0].depth, parts[1].depth) if parts else 0

    def leaves(self) -> Iterator[Formula]:
        """The atomic subformulas, from left to right."""
        stack = [self]
        while stack:
            formula = stack.pop()
            if formula.is_atomic:
                yield formula
            stack += reversed(formula.parts)

    def spell(self, leaf: Callable[[Formula], str], symbols: Mapping[str, str] = SYMBOLS) -> str:
        """The formula in infix form, with each atomic subformula written by `leaf`."""
        out: list[str] = []
        stack: list[Formula | str] = [self]
        while stack:
            item = stack.pop()
            if isinstance(item, str):
                out.append(item)
            elif item.parts:
                infix: list[Formula | str] = [item.parts[1], symbols[item.kind], item.parts[0]]
                stack += infix if item is self else [")", *infix, "("]
            else:
                out.append(leaf(item) if item.is_atomic else symbols[item.kind])
        return "".join(out)

    def __str__(self) -> str:
        return self.spell(lambda leaf: leaf.atom + leaf.kind)

    def __repr__(self) -> str:
        return f"<Formula {self}>"

    def __reduce__(self) -> tuple[object, ...]:
        if self.kind in _DUAL_KIND:
            return _intern, (self.kind, self.atom, self.parts)
        return getattr, (self.dual, "dual")


_known: WeakValueDictionary[object, Formula] = WeakValueDictionary()
_lock = Lock()


def _intern(kind: str, atom: str, parts: tuple[Formula, ...]) -> Formula:
    """The one formula of this shape, made together with its negation."""
    # A key of ids does not keep the parts alive. The formula does, for as long as its entry lasts.
    key = atom if kind == "+" else (kind, *map(id, parts))
    formula = _known.get(key)
    if formula is None:
        formula = Formula(kind, atom, parts)
        formula.dual = Formula(_DUAL_KIND[kind], atom, (parts[0].dual, parts[1].dual) if parts else ())
        formula.dual.dual = formula
        with _lock:
            formula = _known.setdefault(key, formula)
    return formula


def positive(atom: str) -> Formula:
    return _intern("+", atom, ())


def negative(atom: str) -> Formula:
    return positive(atom).dual


def tensor(left: Formula, right: Formula) -> Formula:
    return _intern("tensor", "", (left, right))


def par(left: Formula, right: Formula) -> Formula:
    return tensor(left.dual, right.dual).dual


ONE = _intern("one", "", ())
BOT = ONE.dual
