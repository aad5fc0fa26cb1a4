"""The search over orders, in which each variable takes its best parents among those before it."""

from __future__ import annotations

import math
from collections.abc import Sequence
from random import Random

from bpnc.structure.families import IMPOSSIBLE, LEAST_GAIN, Candidates
from bpnc.structure.graphs import Graph, arcs_of, members, parents_first, set_of


def best_of_all_orders(families: Sequence[Candidates]) -> Graph:
    """For a few variables. The best graph over a set ends in some variable, after the best graph over the others."""
    best: list[tuple[float, Graph]] = [(0.0, [0] * len(families))]
    for variables in range(1, 2 ** len(families)):
        endings = []
        for last in members(variables):
            others = variables ^ 1 << last
            loss, parents = families[last].best_known(others)
            # Of endings that differ only by rounding, the one with the highest variable wins.
            endings.append((round(best[others][0] + loss, 6), -last, parents))
        loss, negated_last, parents = min(endings)
        graph = list(best[variables ^ 1 << -negated_last][1])
        graph[-negated_last] = parents
        best.append((loss, graph))
    return best[-1][1]


class Order:
    """An order that starts as one of `graph`, and never gets worse."""

    def __init__(self, families: Sequence[Candidates], graph: Graph, random: Random) -> None:
        self._families = families
        self._random = random
        for candidates, parents in zip(families, graph):
            candidates.add(parents)
        self._variables = parents_first(graph)
        self._choices = [IMPOSSIBLE] * len(graph)
        self._choose(0, len(graph))
        self._settle(set_of(self._variables))

    def graph(self) -> Graph:
        return [parents for _, parents in self._choices]

    def _loss(self) -> float:
        return sum(loss for loss, _ in self._choices)

    def _choose(self, start: int, end: int) -> int:
        """Give those in a stretch of the order their parents. Returns the variables of the families that changed."""
        before, changed = set_of(self._variables[:start]), 0
        for variable in self._variables[start:end]:
            _, old = self._choices[variable]
            _, new = self._choices[variable] = self._families[variable].best(before)
            if new != old:
                changed |= 1 << variable | old | new
            before |= 1 << variable
        return changed

    def _move(self, variable: int, place: int) -> int:
        old_place = self._variables.index(variable)
        self._variables.insert(place, self._variables.pop(old_place))
        return self._choose(min(old_place, place), max(old_place, place) + 1)

    def _losses_by_place(self, moved: int) -> list[float]:
        """The loss with one variable in each place, up to a constant. It counts nothing new, and so is quick."""
        families, bit = self._families, 1 << moved
        own = families[moved]
        own_loss, others_loss = own.best_known(0)[0], 0.0
        losses, before, is_past = [own_loss], 0, False
        for variable in self._variables:
            if variable == moved:
                is_past = True
                continue
            # Each variable that it passes can no longer have it as a parent.
            loss, parents = self._choices[variable]
            if is_past and parents & bit:
                others_loss += families[variable].best_known(before)[0] - loss
            elif not is_past and families[variable].useful & bit:
                others_loss += loss - families[variable].best_known(before | bit)[0]
            before |= 1 << variable
            if own.useful >> variable & 1:
                own_loss = own.best_known(before)[0]
            losses.append(own_loss + others_loss)
        return losses

    def _settle(self, unsettled: int) -> None:
        """Move each of some variables to its best place, and then those whose families that changes."""
        while unsettled:
            moved = self._random.choice([*members(unsettled)])
            losses = self._losses_by_place(moved)
            good_enough = min(losses) + LEAST_GAIN
            gains = losses[self._variables.index(moved)] > good_enough
            # Many orders score the same. To drift among them finds the ways out of a local best.
            changed = self._move(
                moved, self._random.choice([at for at, loss in enumerate(losses) if loss <= good_enough])
            )
            if gains:
                unsettled |= changed
            unsettled &= ~(1 << moved)

    def shake(self) -> None:
        """Move one end of some arc past the other and settle again. That is undone if the result is worse."""
        arcs = arcs_of(self.graph())
        if not arcs:
            return
        variables, choices, loss = list(self._variables), list(self._choices), self._loss()
        moved, passed = self._random.sample(self._random.choice(arcs), 2)
        changed = self._move(moved, variables.index(passed))
        if self._loss() < math.inf:  # or else a required arc points backward
            self._settle(changed)
        if self._loss() > loss + LEAST_GAIN:
            self._variables, self._choices = variables, choices
