"""A model and data: fitting, predicting and scoring."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any, Unpack

from bpnc.base import arguments
from bpnc.engine.vocabulary import variable_of, variables_of
from bpnc.errors import UsageError
from bpnc.model.core import Assignment, Core, Likelihood
from bpnc.model.following import long_format

if TYPE_CHECKING:
    from bpnc.cases.long import Long
    from bpnc.learning.data import Source
    from bpnc.learning.fit import Fit
    from bpnc.learning.score import Score
    from bpnc.learning.settings import Settings
    from bpnc.runtime.budget import Options

_MOST_CASES = 1e100  # sums of counts must stay finite


def _source(data: object, weight: object, skip_bad_rows: object, sheet: object) -> Source:
    from bpnc.learning.data import Source

    column = None if weight is None else arguments.as_name(weight, "the column of the weights")
    return Source(data, column, arguments.flag(skip_bad_rows, "skip_bad_rows"), arguments.sheet(sheet))


def _cases(amount: object, what: str) -> float:
    if arguments.amount(amount, what) > _MOST_CASES:
        raise arguments.wrong(what, "a count", amount)
    return arguments.amount(amount, what)


def _beforehand(prior: object, prior_size: object, update: object, experience: object) -> Settings:
    """What the data is added to."""
    from bpnc.learning.settings import Settings

    updates = arguments.flag(update, "update") or experience is not None
    if prior is not None and prior_size is not None:
        raise UsageError("--prior and --prior-size each give the prior, so pass only one of them")
    if updates and (prior is not None or prior_size is not None):
        raise UsageError("an update adds the data to each row's experience, and takes no --prior or --prior-size")
    return Settings(
        prior=1 if prior is None else _cases(prior, "the prior"),
        prior_size=None if prior_size is None else _cases(prior_size, "the size of the prior"),
        update=updates,
        experience=None if experience is None else _cases(experience, "the experience"),
    )


class Learning(Core):
    def _settings(
        self, prior: Settings, only: object, long: Long, seed: object, restarts: object, iterations: object
    ) -> Settings:
        names = None
        if only is not None and long.is_used:
            from bpnc.sequences.lengthen import process_of

            names = process_of(self._loaded).variables_in(only)
        elif only is not None:
            names = variables_of(only, self.variables)
        return prior._replace(
            only=names,
            seed=0 if seed is None else arguments.whole(seed, "the seed"),
            restarts=arguments.whole(restarts, "restarts"),
            iterations=arguments.whole(iterations, "iterations", 1),
        )

    def fit(
        self,
        data: object,
        *,
        prior: float | None = None,
        prior_size: float | None = None,
        update: bool = False,
        experience: float | None = None,
        only: Iterable[str] | None = None,
        weight: str | None = None,
        id: str | None = None,
        time: str | None = None,
        seed: int | None = 0,
        restarts: int = 3,
        iterations: int = 1000,
        tolerance: float = 1e-9,
        skip_bad_rows: bool = False,
        sheet: str | int | None = None,
        **options: Unpack[Options],
    ) -> Fit:
        """Fit the tables and the gates to data: by counting where that is enough, and else by EM.

        Args:
            data: The path of a CSV, Parquet, Excel or .cas file, a data frame, or a list of mappings.
            prior: What is added to each count. By default it is 1.
            prior_size: In place of that, so many cases are spread evenly over each table.
            update: Add the data to each row's experience, with no further prior.
            experience: The same, and a row that has numbers but no experience counts as so many cases.
            only: The variables whose tables or gates are fitted. By default all are.
            weight: The column that says how many cases each row stands for.
            id: In long format, the column that says which sequence each row is a step of.
            time: In long format, the column that says which step each row is.
            seed: The seed of the random starts.
            restarts: How many random starts are tried, if a variable is hidden.
            iterations: The most steps of EM.
            tolerance: EM stops when a step gains less than this share of the objective.
            skip_bad_rows: Warn of a row that is impossible or has an unknown state, and go on without it.
            sheet: The sheet of a workbook, by its name or its number from 1.
            options: As in `marginals`.

        Returns:
            A `Fit`, whose `model` is the fitted model.

        >>> coin = bpnc.build({"Side": ["heads", "tails"]})
        >>> coin.fit([{"Side": "heads"}, {"Side": "heads"}], prior=1).model.marginals()["Side"]
        {'heads': 0.75, 'tails': 0.25}
        """
        from bpnc.learning.fit import Fit, fit

        long = long_format(id, time)
        settings = self._settings(
            _beforehand(prior, prior_size, update, experience), only, long, seed, restarts, iterations
        )
        settings = settings._replace(tolerance=arguments.amount(tolerance, "the tolerance"))
        source, sequences = _source(data, weight, skip_bad_rows, sheet), None
        if long.is_used:
            from bpnc.learning.sequences import fit_sequences

            fitted, rows, sequences = fit_sequences(self._loaded, source, long, settings, options)
        else:
            fitted, rows = fit(self._loaded, source, settings, options)
        had_experience = bool(self._checked.network.experience) and self._loaded.document.history != "fitted"
        loaded = self._loaded.with_network(
            fitted.network, history="updated" if settings.update or had_experience else "fitted"
        )
        return Fit(self._holding(loaded), fitted, rows, sequences)

    def predict(
        self,
        data: object,
        variables: Iterable[str] | None = None,
        given: Assignment = None,
        *,
        likelihood: Likelihood = None,
        do: Assignment = None,
        **options: Unpack[Options],
    ) -> Any:
        """The posteriors for each row of a data frame. The column of a variable that is asked for is never used.

        Args:
            data: A data frame, or a list of mappings.
            variables: The variables to predict. By default they are those that have no column.
            given, likelihood, do: Evidence for every row, as in `marginals`.
            options: As in `marginals`.

        Returns:
            A frame of the same library, rows and index, with a further column `P(X=s)` for each state and one for
            `log_evidence`. For a list, those columns of each row as a mapping. A row with no answer gets NaN, and a
            warning says why.

        >>> import pandas
        >>> bpnc.example("lawn").predict(pandas.DataFrame({"Wet": ["yes", None]}), ["Rain"]).round(2)
           Wet  P(Rain=yes)  P(Rain=no)  log_evidence
        0  yes         0.48        0.52         -0.38
        1  ...         0.42        0.58          0.00
        """
        from bpnc.learning.predict import predict

        if isinstance(data, str) or hasattr(data, "__fspath__"):
            raise arguments.wrong("the data", "a data frame or a list of mappings (`batch_csv` takes a file)", data)
        with self._ask(given, likelihood, do, options) as question:
            return predict(question, data, None if variables is None else self._wanted(variables, question))

    def score(
        self,
        data: object,
        variable: str,
        given: Assignment = None,
        *,
        likelihood: Likelihood = None,
        do: Assignment = None,
        folds: int | None = None,
        prior: float | None = None,
        prior_size: float | None = None,
        update: bool = False,
        experience: float | None = None,
        only: Iterable[str] | None = None,
        weight: str | None = None,
        id: str | None = None,
        time: str | None = None,
        seed: int | None = 0,
        restarts: int = 3,
        iterations: int = 1000,
        skip_bad_rows: bool = False,
        sheet: str | int | None = None,
        **options: Unpack[Options],
    ) -> Score:
        """Predict one variable from the other columns, and compare with its own column.

        Args:
            data: The path of a CSV, Parquet, Excel or .cas file, a data frame, or a list of mappings.
            variable: The variable to predict.
            given, likelihood, do: Evidence for every prediction, as in `marginals`.
            folds: Deal the rows into this many folds, and predict each with tables that are fitted to the others.
            prior, prior_size, update, experience, only, restarts, iterations: As in `fit`, for the folds.
            weight, id, time, seed, skip_bad_rows, sheet: As in `fit`. The seed also deals the folds.
            options: As in `marginals`.

        Returns:
            A `Score`.

        >>> model = bpnc.example("lawn")
        >>> model.score([{"Sprinkler": "no", "Wet": "yes", "Rain": "yes"}], "Rain").accuracy
        1.0
        """
        from bpnc.learning.fitter import starting_model
        from bpnc.learning.score import cross_validate, score

        long = long_format(id, time)
        settings = self._settings(
            _beforehand(prior, prior_size, update, experience), only, long, seed, restarts, iterations
        )
        source = _source(data, weight, skip_bad_rows, sheet)
        folds = None if folds is None else arguments.whole(folds, "the number of folds", 2)
        if folds is None and (settings.update or settings.prior_size is not None):
            raise UsageError(
                "--update, --experience and --prior-size say how the folds are fitted, so pass --folds too"
            )
        if long.is_used:
            from bpnc.learning.scoresequences import score_sequences
            from bpnc.sequences.lengthen import process_of, question_on

            process = process_of(self._loaded)
            question = question_on(self._loaded, self._vocabulary.evidence(given, likelihood, do), options)
            return score_sequences(process, question, source, long, process.title_of(variable), folds, settings)
        if folds is None:
            with self._ask(given, likelihood, do, options) as question:
                return score(question, source, variable_of(variable, self.variables))
        with self._holding(starting_model(self._loaded))._ask(given, likelihood, do, options) as question:
            name = variable_of(variable, self.variables)
            return cross_validate(self._checked.network, question, source, name, folds, settings)
