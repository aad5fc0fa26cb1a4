"""The questions about posteriors."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING, Unpack

from bpnc.base import arguments
from bpnc.model.core import Assignment, Core, Likelihood

if TYPE_CHECKING:
    from bpnc.queries.joint import Joint
    from bpnc.queries.marginal import Marginals
    from bpnc.queries.mpe import Explanation
    from bpnc.queries.sample import Samples
    from bpnc.runtime.budget import Cost, Options


class Asking(Core):
    def marginals(
        self,
        variables: Iterable[str] | None = None,
        given: Assignment = None,
        *,
        likelihood: Likelihood = None,
        do: Assignment = None,
        interval: float | None = None,
        draws: int | None = None,
        seed: int = 0,
        **options: Unpack[Options],
    ) -> Marginals:
        """The posterior of each of some variables.

        Args:
            variables: The variables to ask about. By default all.
            given: What is observed. A value is a state, a number in one of the bins, a comparison such as ">400", a
                list for "one of these", or None.
            likelihood: Soft evidence: for a variable, a weight for each state, as a list or a mapping.
            do: The states that are set by intervention.
            interval: Also give error bars that hold this share, such as 0.9, from the experience of the tables' rows.
            draws, seed: How many tables are drawn at random for those, and their seed.
            options: `max_memory`, `effort`, `force`, `scheduler` and `workers`, which say how to do a large job.

        Returns:
            `Marginals`, a mapping from each variable to the probability of each of its states.

        >>> round(bpnc.example("lawn").marginals(["Rain"], given={"Wet": "yes"})["Rain"]["yes"], 3)
        0.481
        """
        from bpnc.queries.marginal import marginals

        with self._ask(given, likelihood, do, options) as question:
            answer = marginals(question, self._wanted(variables, question))
            if interval is None:
                return answer
            from bpnc.queries.intervals import intervals

            if not 0 < arguments.as_number(interval) < 1 or isinstance(interval, str):
                raise arguments.wrong("the interval", "a share between 0 and 1, such as 0.9", interval)
            count = None if draws is None else arguments.whole(draws, "the number of draws", 2)
            return answer._with(intervals(question, answer, float(interval), count, arguments.whole(seed, "the seed")))

    def log_evidence(
        self,
        given: Assignment = None,
        *,
        likelihood: Likelihood = None,
        do: Assignment = None,
        **options: Unpack[Options],
    ) -> float:
        """The natural logarithm of the probability of the evidence. Alone, it can cost far less than any posterior.

        In a Markov network it is that of the sum of the factors' product over all that agrees with the evidence.

        Args:
            given, likelihood, do: The evidence, as in `marginals`.
            options: As in `marginals`.

        Returns:
            The logarithm.

        >>> round(bpnc.example("lawn").log_evidence({"DrySeason": "yes"}), 3)
        -0.511
        """
        return self.marginals((), given, likelihood=likelihood, do=do, **options).log_evidence

    def affordable(
        self,
        given: Assignment = None,
        *,
        likelihood: Likelihood = None,
        do: Assignment = None,
        **options: Unpack[Options],
    ) -> list[str]:
        """Variables whose posteriors can be had within the limits, in a model that may be too wide for all of them.

        Args:
            given, likelihood, do: The evidence, as in `marginals`.
            options: As in `marginals`.

        Returns:
            All variables if that is affordable. Otherwise those that the evidence depends on, and others that add
            little.

        >>> len(bpnc.example("lawn").affordable())
        5
        """
        from bpnc.queries.marginal import affordable

        with self._ask(given, likelihood, do, options) as question:
            return affordable(question)

    def joint(
        self,
        variables: Iterable[str] | None = None,
        given: Assignment = None,
        *,
        likelihood: Likelihood = None,
        do: Assignment = None,
        **options: Unpack[Options],
    ) -> Joint:
        """The posterior of some variables together.

        Args:
            variables: The variables. By default all.
            given, likelihood, do: The evidence, as in `marginals`.
            options: As in `marginals`.

        Returns:
            A `Joint`.

        >>> round(bpnc.example("lawn").joint(["Rain", "Wet"])["yes", "no"], 3)
        0.089
        """
        from bpnc.queries.joint import joint

        with self._ask(given, likelihood, do, options) as question:
            return joint(question, self._wanted(variables, question))

    def cost(
        self,
        variables: Iterable[str] | None = None,
        given: Assignment = None,
        *,
        likelihood: Likelihood = None,
        do: Assignment = None,
        joint: bool = False,
        **options: Unpack[Options],
    ) -> Cost:
        """What a question would take. Nothing is evaluated.

        Args:
            variables: The variables to ask about. By default all.
            given, likelihood, do: The evidence, as in `marginals`.
            joint: Estimate the method `joint`, and not `marginals`.
            options: As in `marginals`.

        Returns:
            A `Cost`.

        >>> bpnc.example("lawn").cost().width
        2
        """
        from bpnc.queries.marginal import cost

        with self._ask(given, likelihood, do, options) as question:
            return cost(question, self._wanted(variables, question), together=arguments.flag(joint, "joint"))

    def mpe(
        self,
        variables: Iterable[str] | None = None,
        given: Assignment = None,
        *,
        top: int | None = None,
        likelihood: Likelihood = None,
        do: Assignment = None,
        **options: Unpack[Options],
    ) -> Explanation:
        """The most probable explanation of the evidence.

        Args:
            variables: The variables to find the best states of, with the others summed out. By default all unobserved
                ones.
            given, likelihood, do: The evidence, as in `marginals`.
            top: Also list so many of the most probable explanations, as far as that many are possible.
            options: As in `marginals`.

        Returns:
            An `Explanation`.

        >>> bpnc.example("lawn").mpe(["Rain", "Sprinkler"], given={"Wet": "yes"}).assignment
        {'Rain': 'no', 'Sprinkler': 'yes'}
        """
        from bpnc.queries.mpe import most_probable

        most = None if top is None else arguments.whole(top, "top", 1)
        with self._ask(given, likelihood, do, options) as question:
            return most_probable(question, None if variables is None else self._wanted(variables, question), most)

    def sample(
        self,
        n: int,
        given: Assignment = None,
        *,
        seed: int | None = None,
        likelihood: Likelihood = None,
        do: Assignment = None,
        **options: Unpack[Options],
    ) -> Samples:
        """Exact samples from the posterior.

        Args:
            n: How many.
            given, likelihood, do: The evidence, as in `marginals`.
            seed: The same seed gives the same samples.
            options: As in `marginals`.

        Returns:
            `Samples`, which are drawn as they are read.

        >>> [row["Wet"] for row in bpnc.example("lawn").sample(2, given={"Wet": "no"}, seed=1)]
        ['no', 'no']
        """
        from bpnc.queries.sample import Samples

        with self._ask(given, likelihood, do, options) as question:
            return Samples(question, n, seed)
