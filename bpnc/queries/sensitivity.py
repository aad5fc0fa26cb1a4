"""Which numbers in the tables matter to an answer. `moving` works that out, and this names the numbers."""

from __future__ import annotations

import math
from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np

from bpnc.base.collector import paused_collector
from bpnc.base.names import counted
from bpnc.base.tabular import Columns, Tabular, records
from bpnc.engine.question import Question
from bpnc.errors import warn
from bpnc.network import Ints, row_key
from bpnc.queries.moving.ranges import Range, Ranges
from bpnc.queries.target import Target

_COLUMNS = ("parameter", "value", "derivative", "low", "high", "flips_at", "exact")


class Sensitivity(Tabular):
    """The `probability` that `variable` has `state`, and how it depends on each of the `parameters`.

    A parameter is the `value` of one `state` of a `variable`, `when` its parents have some states. It has the
    `derivative` of the answer, the `low` and `high` answers as it moves, and `flips_at`, the nearest value at which
    another state becomes the most probable, or None. The last three are estimates unless it is `exact`. The widest
    range comes first.

    A parameter moves by `spread` times its value. With `odds`, its odds are multiplied and divided by 1 + `spread`
    instead, and a row of two states is listed once, by the rarer.
    """

    @paused_collector()
    def __init__(self, question: Question, target: Target, spread: float, top: int | None, odds: bool = False) -> None:
        self.variable = target.variable
        self.state = target.state
        self._event = target.spelt()
        self.spread = spread
        self.odds = odds
        self._question = question
        self._top = top
        self._ranges = Ranges(question, target.split(question.states), spread, odds)
        self.probability = self._ranges.probability
        self._complement = self._ranges.complement
        entries = self._ranges.entries
        self._candidates = entries.without_mirrors() if odds else np.arange(len(entries.values))
        self.count = len(self._candidates)
        """How many parameters there are, also where only the top ones are listed."""

    @cached_property
    def _listed(self) -> Ints:
        return self._ranges.widest(self._candidates, self._top)

    @cached_property
    def _listed_ranges(self) -> list[Range]:
        """That of each of the `parameters`, with what a chart needs besides."""
        return self._ranges.of(self._listed)

    @cached_property
    @paused_collector()
    def parameters(self) -> list[dict[str, Any]]:
        ranges, entries, states = self._ranges, self._listed, self._question.states
        flips = ranges.flips(entries, self._top)
        if ranges.may_have_missed or not ranges.is_exact[entries].all():
            warn(
                "there are too many numbers that are written once and used often to work out each, so some ranges "
                "and flips are estimates, and so is the order. --force works them all out, if the memory allows"
            )
        columns = (
            *ranges.entries.places(entries),
            ranges.entries.values[entries],
            ranges.derivatives[entries],
            flips,
            ranges.is_exact[entries],
        )
        figures = zip(self._listed_ranges, *(column.tolist() for column in columns))

        listed = []
        for answers, owner, offset, value, derivative, flip, is_exact in figures:
            variable, parameters, _ = ranges.entries.blocks[owner]
            row, index = divmod(offset, len(states[variable]))
            key = row_key([states[parent] for parent in parameters.parents], parameters.row_numbers[row])
            listed.append(
                {
                    "variable": variable,
                    "state": states[variable][index],
                    "when": dict(zip(parameters.parents, key)),
                    "value": value,
                    "derivative": derivative,
                    "low": answers.low,
                    "high": answers.high,
                    "flips_at": None if math.isnan(flip) else flip,
                    "exact": is_exact,
                }
            )
        return listed

    def label(self, parameter: Mapping[str, Any]) -> str:
        """A parameter in a few words, such as `P(Wet=yes | Rain=no)`."""
        event = f"{parameter['variable']}={parameter['state']}"
        given = ", ".join(f"{name}={state}" for name, state in parameter["when"].items())
        if self._question.engine.network.definitions[parameter["variable"]].kind == "gate":
            return f"{event} from {given or 'the leak'}"
        return f"P({event} | {given})" if given else f"P({event})"

    @cached_property
    def _copies(self) -> list[int]:
        """In how many tables each of the `parameters` moves."""
        entries = self._ranges.entries
        return [len(entries.blocks[owner].boxes) for owner in entries.places(self._listed)[0].tolist()]

    def _columns(self, most: int | None = None) -> Columns:
        rows = [{**parameter, "parameter": self.label(parameter)} for parameter in self.parameters[:most]]
        return records(rows, _COLUMNS)

    def _how_far(self) -> str:
        """How far a number moves, in words that follow "moves"."""
        if self.odds:
            return f"by a factor of {1 + self.spread:.12g} in its odds"
        return f"by {100 * self.spread:g}% of its value"

    def _caption(self) -> str:
        return (
            f"P({self._event}) is {self.probability:.6g}. It runs from low to high as one number of the "
            f"model moves {self._how_far()}."
        )

    def __repr__(self) -> str:
        answer = f"P({self._event}) = {self.probability:.6g}"
        return f"<Sensitivity of {answer} to {counted(self.count, 'parameter')}>"

    def to_json(self) -> dict[str, object]:
        """What `bpnc sensitivity --json` prints."""
        return {name: getattr(self, name) for name in ("variable", "state", "probability", "spread", "parameters")}
