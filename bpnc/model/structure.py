"""Learning a whole model from a table."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Unpack

from bpnc import loading
from bpnc.base import arguments, limits
from bpnc.base.files import source_of
from bpnc.cases.shape import DELIMITERS
from bpnc.cases.table import Layout, read_table
from bpnc.document import ReadOptions
from bpnc.errors import UsageError
from bpnc.learning import learn as learning
from bpnc.learning.constraints import Pattern, constraints_of
from bpnc.learning.learn import Checks, Learned
from bpnc.learning.learner import Learner
from bpnc.learning.variables import Wishes, variables_of
from bpnc.model import Model
from bpnc.runtime.budget import Options, budget_of

_MOST_BINS = 1000


def _title(value: object, what: str) -> str | None:
    return None if value is None else arguments.as_name(value, what)


def _titles(value: object, what: str) -> list[str]:
    listed = [value] if isinstance(value, (str, int)) else arguments.items(() if value is None else value, what)
    return [arguments.as_name(title, what) for title in listed]


def _patterns(value: object, what: str) -> list[Pattern]:
    wanted = 'a list of arcs, each like "A->B" or ("A", "B")'
    patterns: list[Pattern] = []
    for arc in [value] if isinstance(value, str) else arguments.items(() if value is None else value, what, wanted):
        if isinstance(arc, str):
            patterns.append(arc)
        elif isinstance(arc, (tuple, list)) and len(arc) == 2:
            patterns.append((arguments.as_name(arc[0], what), arguments.as_name(arc[1], what)))
        else:
            raise arguments.wrong(what, wanted, arc)
    return patterns


def _count(value: object, what: str, least: int) -> int | None:
    return None if value is None else arguments.whole(value, what, least)


def _delimiter(value: object) -> str | None:
    if isinstance(value, str) and value == "tab":  # which is hard to type in a shell
        return "\t"
    if value is None or (isinstance(value, str) and value in [*DELIMITERS]):
        return value
    raise arguments.wrong("the delimiter", "one of ',', ';', '|' and 'tab'", value)


def learn(
    data: object,
    *,
    target: str | None = None,
    folds: int | None = None,
    ignore: Iterable[str] = (),
    states: Iterable[str] = (),
    numbers: Iterable[str] = (),
    bins: int | None = None,
    require: Iterable[str | tuple[str, str]] = (),
    forbid: Iterable[str | tuple[str, str]] = (),
    max_parents: int | None = None,
    max_width: int | None = None,
    bootstrap: int | None = None,
    seed: int | None = 0,
    weight: str | None = None,
    sheet: str | int | None = None,
    header: int | None = None,
    delimiter: str | None = None,
    keep_rows: bool = False,
    **options: Unpack[Options],
) -> Learned:
    """Choose states, bins and arcs for a table, and fit the tables.

    Args:
        data: The path of a CSV, Parquet, Excel or .cas file, a data frame, or a list of mappings.
        target: Choose the bins and the arcs to predict this column.
        folds: Also score that by cross-validation, with the bins and the arcs chosen inside each of so many folds.
        ignore: Columns to leave out.
        states: Columns that get a state for each value, whatever they look like.
        numbers: Columns that get bins, whatever they look like.
        bins: How many bins each column of numbers gets.
        require: Arcs that the network must have, each like "A->B" or ("A", "B"). `*` stands for every variable.
        forbid: Arcs that it must not have.
        max_parents: The most parents that a variable may have.
        max_width: The greatest width that the network may have, which keeps it cheap to question.
        bootstrap: Give each arc its strength: the share of so many resamples that have it.
        seed: The seed of the search, the folds and the resamples.
        weight: The column that says how many cases each row stands for, in whole numbers.
        sheet: The sheet of a workbook, by its name or its number from 1.
        header: The number of the line or the row that has the titles, from 1. By default it is found.
        delimiter: That of a CSV file: ",", ";", "|" or "tab". By default it is found.
        keep_rows: Take every row under the header as a case, even one that looks like units, totals or a note.
        options: As in `Model.marginals`. `effort` is that of the search for arcs, and a cluster takes the folds and
            the resamples.

    Returns:
        A `Learned`, whose `model` is the network.

    >>> rows = [{"Rain": "yes", "Wet": "yes"}, {"Rain": "no", "Wet": "no"}] * 20
    >>> bpnc.learn(rows).arcs
    [Arc(parent='Rain', child='Wet', directed=False, strength=None)]
    """
    budget = budget_of(options)
    wishes = Wishes(
        _title(target, "the target"),
        _titles(ignore, "the columns to ignore"),
        _titles(states, "the columns of states"),
        _titles(numbers, "the columns of numbers"),
        _title(weight, "the column of the weights"),
        _count(bins, "the number of bins", 2),
    )
    limits.require(wishes.bins or 0, _MOST_BINS, "the number of bins")
    arcs = _patterns(require, "require"), _patterns(forbid, "forbid")
    most = _count(max_parents, "max_parents", 0), _count(max_width, "max_width", 0)
    checks = Checks(_count(folds, "the number of folds", 2), _count(bootstrap, "the number of resamples", 0))
    if folds is not None and target is None:
        raise UsageError("--folds scores how well a column is predicted, so name one with --target")
    seed = _count(seed, "the seed", 0) or 0

    header = _count(header, "the row of the header", 1)
    table = read_table(
        data, Layout(arguments.sheet(sheet), header, _delimiter(delimiter), arguments.flag(keep_rows, "keep_rows"))
    )
    variables = variables_of(table, wishes)
    constraints = constraints_of(variables, [column.title for column in table.columns], *arcs, *most)
    learner = Learner(
        constraints, variables.target, budget.effort, {"max_memory": budget.max_memory, "force": budget.force}
    )
    with (budget if any(checks) else budget.local()).pool() as pool:
        outcome = learning.learn(table.name, variables, learner, checks, seed, pool)
    # The model is read from its own text, so it is the same in memory as in its file.
    model = Model(loading.read(source_of(outcome.text, "<learned>"), "bn", ReadOptions()))
    return Learned(model, variables, outcome)
