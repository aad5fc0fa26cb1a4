"""A Bayesian network as a classifier of scikit-learn. It needs the extra `sklearn`."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from numbers import Integral
from typing import Any, NamedTuple, Self

import numpy as np

from bpnc.base import arguments
from bpnc.base.names import counted, listing, nfc, quoted
from bpnc.base.spelling import Spellings
from bpnc.base.tabular import fresh
from bpnc.cases.coded import Coded
from bpnc.cases.codes import UNOBSERVED, Codes
from bpnc.cases.column import Column
from bpnc.cases.frames import Held, is_frame
from bpnc.cases.libraries import of_numbers
from bpnc.cases.notation import Notation
from bpnc.cases.table import in_memory, whole_column
from bpnc.cases.titles import named, near_columns
from bpnc.cases.values import Distinct, code_of, distinct
from bpnc.engine.vocabulary import variable_of
from bpnc.errors import Error, UsageError, warn
from bpnc.learning.predict import posteriors_of
from bpnc.model import Model
from bpnc.model.structure import learn
from bpnc.network import Floats, Ints

try:
    from sklearn.base import BaseEstimator, ClassifierMixin
    from sklearn.utils import multiclass, validation
except ImportError as error:
    raise ImportError(
        "bpnc.sklearn needs scikit-learn: install bpnc with its extra, as in pip install '.[sklearn]'"
    ) from error

__all__ = ["Classifier"]

_OF_LEARN = ("ignore", "states", "numbers", "bins", "require", "forbid", "max_parents", "max_width")


class _BadValue(UsageError, ValueError):
    """Users of scikit-learn expect a `ValueError`."""


@contextmanager
def _as_value_errors() -> Iterator[None]:
    try:
        yield
    except Error as error:
        raise _BadValue(str(error)) from None


class _Feature(NamedTuple):
    values: Distinct
    categories: Sequence[str] | None = None


def _states_of(values: Sequence[object], variable: str, model: Model) -> tuple[Ints, list[str]]:
    """The position of each value's state, or -1, and the values that are neither missing nor a state."""
    codes = Codes(Notation(model._vocabulary.spellings(variable)))
    states = np.array([code_of(value, codes) for value in values], np.intp)
    is_unknown = (states < UNOBSERVED) | (states >= len(model.variables[variable]))
    unknown = [quoted(str(values[position])) for position in np.flatnonzero(is_unknown).tolist()]
    return np.where(is_unknown, UNOBSERVED, states), unknown


def _no_state(variable: str, unknown: list[str]) -> str:
    return f"{quoted(variable)} has no state for {listing(unknown, 4)}"


class Classifier(ClassifierMixin, BaseEstimator):  # type: ignore[misc]
    """Predicts a class by exact inference, in a network that is learned from the data or in one that is given.

    The columns may hold numbers or text, and any cell may be missing. A column of an array is called x0, x1 and so on.

    Args:
        model: A network to use in place of a learned one. Its variables are matched with a frame's columns by name,
            and with an array's in the model's order, without the target.
        target: The variable that `y` holds. By default it is the name of `y`, or else "y".
        refit: Whether `fit` fits the tables of `model`, or leaves them as they are.
        experience: Add the data to the numbers of `model`, as in `Model.fit`.
        ignore, states, numbers, bins, require, forbid, max_parents, max_width, effort: As in `bpnc.learn`.
        random_state: The seed.

    Attributes:
        model_: The fitted `bpnc.Model`.
        target_: The name of its variable for `y`.
        classes_: The values of `y`, in the order of the columns of `predict_proba`.

    >>> X, y = [["dry", 21.5], ["wet", None]] * 20, ["walk", "bus"] * 20
    >>> Classifier(ignore=["x1"]).fit(X, y).predict([["wet", 12.0]]).tolist()
    ['bus']
    """

    def __init__(
        self,
        model: Model | None = None,
        target: str | None = None,
        *,
        refit: bool = True,
        experience: float | None = None,
        ignore: Iterable[str] = (),
        states: Iterable[str] = (),
        numbers: Iterable[str] = (),
        bins: int | None = None,
        require: Iterable[str | tuple[str, str]] = (),
        forbid: Iterable[str | tuple[str, str]] = (),
        max_parents: int | None = None,
        max_width: int | None = None,
        effort: float = 1.0,
        random_state: int | np.random.RandomState | None = 0,
    ) -> None:
        self.model = model
        self.target = target
        self.refit = refit
        self.experience = experience
        self.ignore = ignore
        self.states = states
        self.numbers = numbers
        self.bins = bins
        self.require = require
        self.forbid = forbid
        self.max_parents = max_parents
        self.max_width = max_width
        self.effort = effort
        self.random_state = random_state

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = tags.input_tags.string = True
        return tags

    def _features(self, X: Any, *, reset: bool) -> list[_Feature]:
        """A frame is read a column at a time, as one array would lose the columns' types."""
        if is_frame(X) and all(getattr(X, "shape", (0,))):
            validation.validate_data(self, X, reset=reset, skip_check_array=True)
            held = Held(X)
            return [_Feature(held.column(at, slice(held.length)), held.categories(at)) for at in range(len(held.keys))]
        # NumPy would turn a NaN beside a text into a text too.
        is_list_with_text = isinstance(X, (list, tuple)) and np.asarray(X).dtype.kind in "US"
        array = np.array(X, dtype=object) if is_list_with_text else X
        array = validation.validate_data(self, array, reset=reset, dtype=None, ensure_all_finite=False)
        is_numeric = array.dtype.kind in "iufb"
        return [_Feature(of_numbers(column) if is_numeric else distinct(column.tolist())) for column in array.T]

    def _seed(self) -> int:
        if isinstance(self.random_state, Integral):
            return int(self.random_state)
        return int(validation.check_random_state(self.random_state).randint(2**31))

    def _learn(self, features: list[_Feature], labels: Ints, name_of_y: str) -> None:
        if len(self.classes_) == 1:
            raise UsageError("y has only one class, so there is nothing to tell apart")
        titles = getattr(self, "feature_names_in_", [f"x{position}" for position in range(len(features))])
        columns = [whole_column(nfc(title), *feature) for title, feature in zip(titles, features)]
        names = [column.title for column in columns]
        self.target_ = fresh(name_of_y, names) if self.target is None else name_of_y
        states = [nfc(str(label)) for label in self.classes_.tolist()]
        columns.append(Column(self.target_, np.zeros(0), states, labels, categories=()))
        wishes = {name: getattr(self, name) for name in _OF_LEARN}
        wishes["states"] = [self.target_, *([self.states] if isinstance(self.states, str) else self.states or ())]
        table = in_memory(columns, len(labels))
        self.model_ = learn(table, target=self.target_, effort=self.effort, seed=self._seed(), **wishes).model
        self._variables = {name: position for position, name in enumerate(names) if name in self.model_.variables}
        self._states_of_classes = np.array([*map(self.model_.variables[self.target_].index, states)])

    def _columns_of(self, model: Model) -> dict[str, int]:
        """The position of each variable of a given model that has a column."""
        others = [name for name in model.variables if name != self.target_]
        if not hasattr(self, "feature_names_in_"):
            if self.n_features_in_ != len(others):
                raise UsageError(
                    f"X has {counted(self.n_features_in_, 'column')} with no names, and the model has "
                    f"{counted(len(others), 'variable')} beside the target: pass a data frame, or a column for each of "
                    f"{listing(others)}"
                )
            return {name: position for position, name in enumerate(others)}
        titles, variables = self.feature_names_in_.tolist(), Spellings(others)
        meant = [named(title, variables) for title in titles]
        near = near_columns(titles, meant, variables)
        columns: dict[str, int] = {}
        for position, exact in enumerate(meant):
            variable = near.get(position, exact)
            if variable is not None and columns.setdefault(variable, position) != position:
                raise UsageError(f"two columns of X stand for the variable {quoted(variable)}")
        if not columns:
            raise UsageError(f"no column of X is a variable of the model: it must name some of {listing(others)}")
        if unused := [title for position, title in enumerate(titles) if position not in columns.values()]:
            warn(f"these columns of X are not variables beside the target, and are not used: {listing(unused)}")
        return columns

    def _adopt(self, model: Model, features: list[_Feature], labels: Ints, name_of_y: str) -> None:
        if wishes := [name for name in _OF_LEARN if getattr(self, name) not in (None, (), [])]:
            raise UsageError(f"{listing(wishes)} can shape only a network that is learned, and a model is given")
        if self.target is None and name_of_y not in model.variables:
            raise UsageError(f"say with `target` which variable y holds: one of {listing(model.variables)}")
        self.model_, self.target_ = model, variable_of(name_of_y, model.variables)
        self._variables = self._columns_of(model)
        self._states_of_classes, _ = _states_of(self.classes_.tolist(), self.target_, model)
        if len(set(self._states_of_classes.tolist()) - {UNOBSERVED}) < len(self.classes_):
            raise UsageError(
                f"each class of y must be another state of {quoted(self.target_)}, which has "
                f"{listing(model.variables[self.target_])}. y has {listing(map(str, self.classes_))}"
            )
        if self.refit:
            codes = np.vstack([self._codes(features, is_strict=True), self._states_of_classes[labels]])
            data = Coded([*self._variables, self.target_], codes)
            self.model_ = model.fit(data, experience=self.experience, seed=self._seed()).model

    def _codes(self, features: list[_Feature], *, is_strict: bool) -> Ints:
        codes = np.empty((len(self._variables), len(features[0].values.positions)), np.intp)
        for row, (variable, position) in zip(codes, self._variables.items()):
            values, positions = features[position].values
            states, unknown = _states_of(values, variable, self.model_)
            if unknown and is_strict:
                raise UsageError(_no_state(variable, unknown))
            if unknown:
                warn(f"{_no_state(variable, unknown)}, so such cells count as missing")
            row[:] = states[positions]
        return codes

    def fit(self, X: Any, y: Any) -> Self:
        """Learn a network, or fit the tables of the given one.

        Args:
            X: A data frame, or an array with a row for each case.
            y: The class of each case.

        Returns:
            The classifier itself.
        """
        if y is None:
            raise _BadValue("this classifier requires y to be passed, but the target y is None")
        own_name = getattr(y, "name", None)
        name_of_y = self.target or (own_name if own_name and isinstance(own_name, str) else "y")
        with _as_value_errors():
            features = self._features(X, reset=True)
            y = validation.column_or_1d(y, warn=True)
            validation.assert_all_finite(y, input_name="y")
            validation.check_consistent_length(features[0].values.positions, y)
            multiclass.check_classification_targets(y)
            self.classes_, labels = np.unique(y, return_inverse=True)
            name_of_y = nfc(arguments.as_name(name_of_y, "the target"))
            if self.model is None:
                self._learn(features, labels, name_of_y)
            else:
                self._adopt(arguments.instance(self.model, Model, "the model"), features, labels, name_of_y)
        return self

    def predict_proba(self, X: Any) -> Floats:
        """The posterior of each class, given that it is one of `classes_`.

        Args:
            X: As in `fit`. A value that has no state counts as missing, with a warning.

        Returns:
            A row for each case, with a column for each class.
        """
        validation.check_is_fitted(self, "model_")
        with _as_value_errors():
            data = Coded([*self._variables], self._codes(self._features(X, reset=False), is_strict=False))
            with self.model_._ask() as question:
                posteriors = posteriors_of(question, data, self.target_)[:, self._states_of_classes]
        totals = posteriors.sum(axis=1, keepdims=True)
        if not (totals > 0).all():
            raise _BadValue(f"row {(totals > 0).argmin()} of X is impossible in the model, with any of the classes")
        return np.asarray(posteriors / totals)

    def predict_log_proba(self, X: Any) -> Floats:
        """The logarithms of `predict_proba`."""
        with np.errstate(divide="ignore"):
            return np.log(self.predict_proba(X))

    def predict(self, X: Any) -> Any:
        """The most probable class of each case."""
        best = self.predict_proba(X).argmax(axis=1)
        return self.classes_[best]
