"""The evidence of a question, checked against the model."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterable, Mapping, Sequence

from bpnc.base.names import counted, find_state, find_variable, listing, quoted
from bpnc.errors import ImpossibleEvidence, UsageError
from bpnc.passes.specialize import Question

States = Mapping[str, tuple[str, ...]]


def variables_of(names: Iterable[str] | None, known: Collection[str]) -> list[str]:
    """The variables that are asked for, each once. None means all."""
    if names is None:
        return list(known)
    return list(dict.fromkeys(find_variable(name, known) for name in ([names] if isinstance(names, str) else names)))


def _assignment(pairs: Mapping[str, str] | None, states: States) -> dict[str, str]:
    variables = {find_variable(name, states): state for name, state in (pairs or {}).items()}
    return {variable: find_state(variable, state, states[variable]) for variable, state in variables.items()}


def _weights(variable: str, weights: Sequence[float], states: States) -> tuple[float, ...]:
    subject = f"the likelihood of {quoted(variable)}"
    try:
        numbers = tuple(map(float, weights))
    except (TypeError, ValueError):
        raise UsageError(f"{subject} must be a list of numbers") from None
    if len(numbers) != len(states[variable]):
        needs = f"one for each of {listing(states[variable])}"
        raise UsageError(f"{subject} has {counted(len(numbers), 'number')}, but needs {needs}")
    if not all(0 <= number < math.inf for number in numbers):
        raise UsageError(f"{subject} must be finite and not negative")
    return numbers


def ask(
    states: States,
    given: Mapping[str, str] | None,
    likelihood: Mapping[str, Sequence[float]] | None,
    do: Mapping[str, str] | None,
) -> Question:
    soft = {find_variable(name, states): weights for name, weights in (likelihood or {}).items()}
    weights = {variable: _weights(variable, numbers, states) for variable, numbers in soft.items()}
    return Question(_assignment(given, states), weights, _assignment(do, states))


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
