"""Other terms for the same numbers, where floats would lose the digits of a tiny one, as in `1 - exp(-rate)`."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from bpnc.base.dag import ancestors
from bpnc.definitions.formula import operands_of
from bpnc.drafts.values import Value, evaluate
from bpnc.network import Term

_FEW_PARENTS = 2
EXACTLY: dict[str, Callable[[list[Value]], Value]] = {
    "expm1": lambda operands: evaluate("+", [evaluate("exp", operands), -1]),
    "log1p": lambda operands: evaluate("log", [evaluate("+", [1, *operands])]),
}
"""What the operations that only these terms have mean for exact values."""


class _Rewording:
    def __init__(self, terms: Sequence[Term]) -> None:
        self.terms = list(terms)

    def _add(self, operation: str, *operands: int) -> int:
        self.terms.append((operation, operands, ""))
        return len(self.terms) - 1

    def _inside(self, at: int, operation: str) -> tuple[int, ...]:
        return self.terms[at][1] if self.terms[at][0] == operation else ()

    def _is_one(self, at: int) -> bool:
        return self.terms[at] == ("number", (), "1")

    def _added_to_one(self, at: int) -> int | None:
        """The x of `1 + x`."""
        summands = self._inside(at, "+")
        others = [summand for summand in summands if not self._is_one(summand)]
        return others[0] if len(summands) == 2 and len(others) == 1 else None

    def _is_short(self, at: int) -> bool:
        """A long expression must be named only once, or it could not become a chain."""
        used = ancestors(operands_of(self.terms), [at])
        return sum(self.terms[place][0] == "variable" for place in used) <= _FEW_PARENTS

    def _one_minus(self, at: int) -> Term | None:
        """`1 - at`, if there is a better way to say that."""
        if (added := self._added_to_one(at)) is not None:
            return "negative", (added,), ""
        if (negated := self._inside(at, "negative")) and (exponent := self._inside(negated[0], "expm1")):
            return "exp", exponent, ""
        if exponent := self._inside(at, "exp"):
            return "negative", (self._add("expm1", *exponent),), ""
        return None

    def reword(self, at: int) -> None:
        operation, operands, text = self.terms[at]
        if operation == "log" and (added := self._added_to_one(operands[0])) is not None:
            self.terms[at] = "log1p", (added,), ""
        elif (added := self._added_to_one(at)) is not None and (taken := self._inside(added, "negative")):
            self.terms[at] = self._one_minus(*taken) or self.terms[at]
        elif operation == "bernoulli" and len(operands) == 1 and self._is_short(operands[0]):
            # The chance of 0 is one more argument, as that of 1 may be too near to 1 to tell it.
            self.terms.append(("number", (), "1"))
            rest = self._add("+", len(self.terms) - 1, self._add("negative", *operands))
            self.reword(rest)
            self.terms[at] = operation, (*operands, rest), text


def keeping_digits(terms: Sequence[Term]) -> list[Term]:
    """Each term keeps its place, and new ones come after them all."""
    rewording = _Rewording(terms)
    for at in range(len(terms)):
        rewording.reword(at)
    return rewording.terms
