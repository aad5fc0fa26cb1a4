"""Factors that carry a utility beside their probability.

A pair (p, w) stands for the probability p and the utility w / p. Pairs multiply as (p, w)(q, v) = (pq, pv + wq), which
adds the utilities, and they add by parts, which averages them. A choice takes the maximum of both parts: p is the same
for every option of a decision, once all that follows the decision has been summed.
"""

from __future__ import annotations

from collections.abc import Collection
from typing import Self

from bpnc.tensors.factor import Factor


class Expected(Factor):
    """`worth` is never negative, and None stands for zero."""

    __slots__ = ("chance", "worth")

    def __init__(self, chance: Factor, worth: Factor | None = None) -> None:
        super().__init__(chance.values, chance.labels, False)
        self.chance = chance
        self.worth = worth

    def times(self, other: Self, keep: Collection[int], maximize: bool = False) -> Self:
        if maximize:
            return self.times(other, {*self.labels, *other.labels}).project(keep, maximize)
        terms = [a.worth.times(b.chance, keep) for a, b in ((self, other), (other, self)) if a.worth is not None]
        worth = terms[0].plus(terms[1]) if len(terms) > 1 else next(iter(terms), None)
        return type(self)(self.chance.times(other.chance, keep), worth)

    def project(self, keep: Collection[int], maximize: bool = False) -> Self:
        worth = None if self.worth is None else self.worth.project(keep, maximize)
        return type(self)(self.chance.project(keep, maximize), worth)
