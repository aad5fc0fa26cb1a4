"""Why this answer, what to observe next, which events and numbers matter, and what to do."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Unpack

from bpnc.base import arguments
from bpnc.base.names import listing, quoted
from bpnc.engine.vocabulary import order_of, variable_of, variables_of
from bpnc.errors import UsageError
from bpnc.model.core import Assignment, Core, Likelihood

if TYPE_CHECKING:
    from bpnc.engine.question import Question
    from bpnc.queries.decide import Strategy
    from bpnc.queries.explain import Influence
    from bpnc.queries.importance import Importance
    from bpnc.queries.next import Advice
    from bpnc.queries.sensitivity import Sensitivity
    from bpnc.queries.target import Target
    from bpnc.runtime.budget import Options

_LEAST_COST = 1e-300  # the information is divided by it


class Analysis(Core):
    def _answerable(self, variable: object, question: Question) -> str:
        """A variable that has a posterior, as an open decision has not."""
        name = variable_of(variable, self.variables)
        if name in question.engine.undecided(question.evidence):
            raise question.engine.lacks([name])
        return name

    def _target(self, variable: object, state: object, question: Question) -> Target:
        """A variable with a comparison, or with one of its states, which by default is the most probable."""
        from bpnc.queries.marginal import marginals
        from bpnc.queries.target import Target

        if state is None and isinstance(variable, str) and variable not in self.variables and "=" in variable:
            variable, _, state = variable.partition("=")
        name = self._answerable(variable, question)
        if self._vocabulary.compares(name, state):
            comparison = "".join(str(state).split())
            states = self._vocabulary.meeting(name, str(state))
            if len(states) in (0, len(self.variables[name])):
                how_many = "every" if states else "no"
                raise UsageError(f"{how_many} state meets {quoted(name + comparison)}, so nothing can move that answer")
            return Target(name, comparison, states)
        if state is None:
            posterior = marginals(question, [name])[name]
            chosen = max(posterior, key=posterior.__getitem__)
        else:
            chosen = self.variables[name][self._vocabulary.index(name, state)]
        return Target(name, chosen, (chosen,))

    def _costs(self, cost: object) -> dict[str, float]:
        costs = {}
        for key, value in arguments.pairs(cost, "cost", "a mapping from variables to numbers"):
            name = variable_of(key, self.variables)
            costs[name] = arguments.amount(value, f"the cost of {quoted(name)}")
            if costs[name] < _LEAST_COST:
                raise arguments.wrong(f"the cost of {quoted(name)}", "above 0", value)
        return costs

    def next(
        self,
        variable: str,
        given: Assignment = None,
        *,
        among: Iterable[str] | None = None,
        cost: Mapping[str, float] | None = None,
        likelihood: Likelihood = None,
        do: Assignment = None,
        **options: Unpack[Options],
    ) -> Advice:
        """Which observation would tell most about a variable.

        Args:
            variable: The variable that matters.
            given, likelihood, do: The evidence so far, as in `marginals`.
            among: The variables that could be observed. By default they are all the unobserved ones.
            cost: What observing some variables costs. The others cost 1.
            options: As in `marginals`.

        Returns:
            `Advice`.

        >>> bpnc.example("lawn").next("Rain", among=["Wet", "TrafficJam"])
        <Advice on 'Rain': observe TrafficJam, Wet>
        """
        from bpnc.queries.next import advise

        with self._ask(given, likelihood, do, options) as question:
            candidates = None if among is None else variables_of(among, self.variables)
            return advise(question, self._answerable(variable, question), candidates, self._costs(cost))

    def explain(
        self,
        variable: str,
        state: object = None,
        given: Assignment = None,
        *,
        likelihood: Likelihood = None,
        do: Assignment = None,
        **options: Unpack[Options],
    ) -> Influence:
        """How each finding moves an answer.

        Args:
            variable, state: The answer is the probability of this state, or of a comparison such as ">400". By default
                it is the most probable state.
            given, likelihood, do: The evidence, as in `marginals`.
            options: As in `marginals`.

        Returns:
            An `Influence`.

        >>> found = bpnc.example("lawn").explain("Rain", "yes", given={"Wet": "yes", "Sprinkler": "no"})
        >>> [(row["finding"], round(row["without"], 2)) for row in found.findings]
        [('Sprinkler=no', 0.48), ('Wet=yes', 0.61)]
        """
        from bpnc.queries.explain import explain

        with self._ask(given, likelihood, do, options) as question:
            return explain(question, self._target(variable, state, question))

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
        from bpnc.drafts.values import TRUTHS

        states = self.variables[variable]
        true = [state for state in states if TRUTHS.get(state.lower())]
        if len(true) != 1:
            raise UsageError(f"say which state of {quoted(variable)} is the failure: it has {listing(states)}")
        return true[0]

    def sensitivity(
        self,
        variable: str,
        state: object = None,
        given: Assignment = None,
        *,
        spread: float = 0.1,
        odds: bool = False,
        top: int | None = None,
        likelihood: Likelihood = None,
        do: Assignment = None,
        **options: Unpack[Options],
    ) -> Sensitivity:
        """Which numbers in the tables matter to an answer.

        Args:
            variable, state: The answer is the probability of this state, or of a comparison such as ">400". By default
                it is the most probable state.
            given, likelihood, do: The evidence, as in `marginals`.
            spread: By what share of its value each number moves.
            odds: Multiply and divide each number's odds by 1 + `spread` instead, so that 0.999999 stays near 1. A row
                of two states is then listed once, by the rarer.
            top: List only so many parameters.
            options: As in `marginals`.

        Returns:
            A `Sensitivity`.

        >>> [first] = bpnc.example("lawn").sensitivity("Rain", "yes", top=1).parameters
        >>> first["variable"], first["state"], first["when"], round(first["derivative"], 6)
        ('Rain', 'no', {'DrySeason': 'yes'}, -0.6)
        """
        from bpnc.queries.sensitivity import Sensitivity

        self._checked.directed()
        spread = arguments.amount(spread, "the spread")
        by_odds = arguments.flag(odds, "odds")
        most = None if top is None else arguments.whole(top, "top", 1)
        with self._ask(given, likelihood, do, options) as question:
            return Sensitivity(question, self._target(variable, state, question), spread, most, by_odds)

    def decide(
        self,
        given: Assignment = None,
        *,
        order: Sequence[str] = (),
        value_of: Iterable[str] = (),
        profile: bool = False,
        likelihood: Likelihood = None,
        do: Assignment = None,
        **options: Unpack[Options],
    ) -> Strategy:
        """The best policy. Utilities add up, and nothing that was known or decided earlier is forgotten.

        Args:
            given, likelihood, do: What is known before the first open decision, and the decisions already made.
            order: The decisions in time, where the model's arcs do not say.
            value_of: Variables for which to find what learning them before a decision would gain.
            profile: Also find the distribution of the total utility under the best policy.
            options: As in `marginals`.

        Returns:
            A `Strategy`.

        >>> bpnc.example("oil").decide()
        <Strategy for Test, Drill: expected utility 22.5>
        >>> [total["utility"] for total in bpnc.example("oil").decide(profile=True).profile]
        [-80.0, -10.0, 40.0, 190.0]
        """
        from bpnc.queries.decide import decide

        with self._ask(given, likelihood, do, options) as question:
            learnt = [] if value_of is None else variables_of(value_of, self.variables)
            return decide(question, order_of(order, self.variables), learnt, arguments.flag(profile, "profile"))
