"""The evidence of a question, checked against the model."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterable, Mapping, Set
from numbers import Number

from bpnc.base import arguments
from bpnc.base.names import counted, find_variable, listing, no_such_state, quoted
from bpnc.base.spelling import Spellings
from bpnc.errors import ImpossibleEvidence, UsageError
from bpnc.passes.specialize import Question

States = Mapping[str, tuple[str, ...]]


def variable_of(name: object, known: Collection[str]) -> str:
    return find_variable(arguments.as_name(name, "a variable"), known)


def names_in(names: object, known: Collection[str]) -> list[str]:
    """The variables in a list, or a single one. None is no variable."""
    if names is None:
        return []
    listed = [names] if isinstance(names, (str, Number)) else arguments.items(names, "the variables", "a list of names")
    return [variable_of(name, known) for name in listed]


def order_of(names: object, known: Collection[str]) -> list[str]:
    """An order of variables. Where each is one letter, the order may be written as one word."""
    if isinstance(names, (set, frozenset)) and len(names) > 1:
        raise arguments.wrong("an order", "a list of names", names)
    is_word = isinstance(names, str) and names not in known and all(letter in known for letter in names)
    return names_in(list(str(names)) if is_word else names, known)


def variables_of(names: object, known: Collection[str]) -> list[str]:
    """The variables that are asked for, each once. None means all."""
    return list(known if names is None else dict.fromkeys(names_in(names, known)))


class Vocabulary:
    """Reads what a caller says about the variables of one model."""

    def __init__(self, states: States) -> None:
        self.states = states
        self._spellings: dict[str, Spellings] = {}

    def spellings(self, variable: str) -> Spellings:
        if variable not in self._spellings:
            self._spellings[variable] = Spellings(self.states[variable])
        return self._spellings[variable]

    def index(self, variable: str, value: object, *, any_case: bool = False) -> int:
        """The position of the state that a value names. True and False name states of any case."""
        text = arguments.as_name(value, f"the state of {quoted(variable)}")
        found = self.spellings(variable).state(text, any_case=any_case or arguments.is_truth(value))
        if found is None:
            raise no_such_state(variable, text, self.states[variable])
        return found

    def assignment(self, pairs: Iterable[tuple[object, object]], *, any_case: bool = False) -> dict[str, str]:
        """The state of each variable. A missing value says nothing."""
        found: dict[str, str] = {}
        for name, value in pairs:
            variable = find_variable(arguments.as_name(name, "a variable"), self.states, any_case=any_case)
            if not arguments.is_missing(value):
                state = self.states[variable][self.index(variable, value, any_case=any_case)]
                if found.setdefault(variable, state) != state:
                    both = f"{quoted(found[variable])} and {quoted(state)}"
                    raise UsageError(f"{quoted(variable)} is given two states: {both}")
        return found

    def by_state(self, variable: str, values: object, what: str) -> list[object]:
        """One value for each state, from a list in the states' order or from a mapping by state."""
        states = self.states[variable]
        if not arguments.is_mapping(values):
            if isinstance(values, Set):
                raise arguments.wrong(what, "in order", values)
            return arguments.items(values, what, "a list of numbers, or a mapping from states to numbers")
        pairs = arguments.pairs(values, what, "")
        is_plain_series = not isinstance(values, Mapping) and [key for key, _ in pairs] == [*range(len(pairs))]
        if is_plain_series and all(self.spellings(variable).state(str(key)) is None for key, _ in pairs):
            return [value for _, value in pairs]
        found = {self.index(variable, key): value for key, value in pairs}
        if len(found) < len(pairs):
            raise UsageError(f"{what} names a state twice")
        if lacking := [state for index, state in enumerate(states) if index not in found]:
            raise UsageError(f"{what} has no number for {listing(lacking)}: give one for each state")
        return [found[index] for index in range(len(states))]

    def _weights(self, variable: str, weights: object) -> tuple[float, ...]:
        subject = f"the likelihood of {quoted(variable)}"
        numbers = tuple(map(arguments.as_number, self.by_state(variable, weights, subject)))
        if len(numbers) != len(self.states[variable]):
            needs = f"one for each of {listing(self.states[variable])}"
            raise UsageError(f"{subject} has {counted(len(numbers), 'number')}, but needs {needs}")
        if not all(0 <= number < math.inf for number in numbers):
            raise UsageError(f"{subject} must have numbers that are finite and not negative")
        return numbers

    def ask(self, given: object, likelihood: object, do: object) -> Question:
        weights = {}
        for name, numbers in arguments.pairs(likelihood, "likelihood", "a mapping from variables to weights"):
            if (variable := variable_of(name, self.states)) in weights:
                raise UsageError(f"{quoted(variable)} is given two likelihoods: multiply them into one")
            weights[variable] = self._weights(variable, numbers)
        seen, fixed = (
            self.assignment(arguments.pairs(value, what, 'a mapping such as {"Wet": "yes"}'))
            for what, value in (("given", given), ("do", do))
        )
        return Question(seen, weights, fixed)


def described(question: Question) -> str:
    """The evidence in a line, such as `Wet=yes, do(Rain=no)`."""
    return listing(
        [
            *(f"{variable}={state}" for variable, state in question.given.items()),
            *(f"{name}~{':'.join(f'{w:g}' for w in weights)}" for name, weights in question.likelihood.items()),
            *(f"do({variable}={state})" for variable, state in question.do.items()),
        ]
    )


def impossible(question: Question) -> ImpossibleEvidence:
    return ImpossibleEvidence(f"the evidence is impossible: {described(question)} has probability zero")


def question_json(question: Question) -> dict[str, object]:
    more = {
        "likelihood": {name: [*weights] for name, weights in question.likelihood.items()},
        "do": dict(question.do),
    }
    return {"given": dict(question.given), **{key: value for key, value in more.items() if value}}
