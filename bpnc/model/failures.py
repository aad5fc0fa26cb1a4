"""Which events matter to a failure."""

from __future__ import annotations

from typing import TYPE_CHECKING, Unpack

from bpnc.base import arguments
from bpnc.base.names import listing, quoted
from bpnc.errors import UsageError
from bpnc.model.analysis import Analysis
from bpnc.model.core import Assignment, Likelihood

if TYPE_CHECKING:
    from bpnc.queries.importance import Importance
    from bpnc.runtime.budget import Options


class Failures(Analysis):
    def importance(
        self,
        variable: str | None = None,
        state: object = None,
        given: Assignment = None,
        *,
        by: str = "criticality",
        event: str | None = None,
        top: int | None = None,
        likelihood: Likelihood = None,
        do: Assignment = None,
        **options: Unpack[Options],
    ) -> Importance:
        """How much each two-state variable with no parents matters to a failure, by its rarer state.

        Args:
            variable, state: The failure is this state, or a comparison such as ">400". By default it is the state that
                is called true or yes, of the one variable that has parents and no children.
            given, likelihood, do: The evidence, as in `marginals`.
            by: The measure to rank by: birnbaum, criticality, raw or rrw.
            event: Take this state as the event, wherever a variable has it, and not the rarer one.
            top: List only so many events.
            options: As in `marginals`.

        Returns:
            An `Importance`.

        >>> [first] = bpnc.example("pumps").importance("Cooling", "lost", by="birnbaum", top=1).events
        >>> first["variable"], first["state"], round(first["birnbaum"], 3)
        ('Valve', 'stuck', 0.997)
        """
        from bpnc.queries.importance import MEASURES, importance

        self._checked.directed()
        if arguments.instance(by, str, "the measure").lower() not in MEASURES:
            raise arguments.wrong("the measure", f"one of {', '.join(MEASURES)}", by)
        most = None if top is None else arguments.whole(top, "top", 1)
        if event is not None:
            arguments.instance(event, str, "the event")
        if variable is None:
            variable = self._top_event()
        with self._ask(given, likelihood, do, options) as question:
            if state is None and isinstance(variable, str) and variable in self.variables:
                state = self._true_state(variable)
            return importance(question, self._target(variable, state, question), by.lower(), most, event)

    def _top_event(self) -> str:
        inputs = {parent for parents in self.parents.values() for parent in parents}
        tops = [name for name in self.variables if self.parents.get(name) and name not in inputs]
        if len(tops) != 1:
            candidates = f": nothing depends on {listing(tops)}" if tops else ""
            raise UsageError(f"say which variable is the failure, as in --var Top=yes{candidates}")
        return tops[0]

    def _true_state(self, variable: str) -> str:
        """The most probable state, which other questions take, is seldom the failure."""
        states = self.variables[variable]
        true = [state for state in states if state.lower() in ("true", "yes")]
        if len(true) != 1:
            raise UsageError(f"say which state of {quoted(variable)} is the failure: it has {listing(states)}")
        return true[0]
