"""What a reader calls: the definition of a variable that is drawn, and the table of a utility that is a formula."""

from __future__ import annotations

import math
from collections.abc import Hashable, Sequence
from functools import lru_cache

import numpy as np

from bpnc.base import limits
from bpnc.base.names import quoted
from bpnc.base.scale import Bin, Scale
from bpnc.binning.cuts import Cuts, scale_of
from bpnc.binning.expression import Expression, Input, all_rows
from bpnc.binning.links import links_of
from bpnc.binning.means import means
from bpnc.binning.program import Fault
from bpnc.binning.tables import NoTable, Tables, failure
from bpnc.binning.tabulate import TooMuchWork
from bpnc.definitions.drawn import Drawn, Link
from bpnc.document import Name
from bpnc.drafts.declarations import Declarations, exact_type
from bpnc.errors import LimitError, Problem, Span
from bpnc.network import Term, Utility

_TABLES_KEPT = 64  # a file is read again to keep its form, and to make its loop longer
_DOUBTFUL_MEAN = 5e-3
_NARROW_FOR_A_COUNT = 10
_COUNTS = ("binomial", "poisson")
_Type = tuple[str, tuple[str, ...], Scale | None, Hashable]


def _type(draft: Declarations, name: str) -> _Type:
    """A variable with its states. Scales are equal whatever their exact fractions are, so those are there too."""
    states, scale = draft.states[name], draft.scales.get(name)
    return name, states, scale, exact_type(states, scale)


@lru_cache(_TABLES_KEPT)
def _links(
    terms: tuple[Term, ...], scale: Scale, parents: tuple[_Type, ...]
) -> tuple[tuple[Link, ...], dict[str, str]]:
    whole = Expression(terms, len(terms) - 1, [Input.of_variable(*parent[:3]) for parent in parents])
    tables = Tables(Cuts(scale))
    links = [Link(inputs, np.ascontiguousarray(values)) for inputs, values in links_of(whole, tables)]
    for link in links:
        link.values.flags.writeable = False
    return tuple(links), tables.doubts


def _too_large(draft: Declarations, name: Name, span: Span) -> LimitError:
    message = f"the table of {quoted(name.text)} is too large to be worked out from its expression"
    hint = "give some of its parts variables of their own, or use fewer bins"
    return LimitError(str(Problem("limit", message, [draft.source.at(span)], hint)))


def _shifts_a_count(bin: Bin) -> bool:
    return 0 < bin.high - bin.low <= _NARROW_FOR_A_COUNT and bin.high == math.floor(bin.high) and not bin.has_high


def compile_drawn(
    draft: Declarations,
    child: Name,
    parents: Sequence[str],
    terms: Sequence[Term],
    span: Span,
    *,
    warns_of_outside: bool = True,
) -> Drawn | None:
    """The definition of `child ~ terms`. None means that it is at fault, which is reported."""
    subject = f"the expression of {quoted(child.text)}"
    scale = scale_of(draft.states[child.text], draft.scales.get(child.text))
    if scale is None:
        message = f"{quoted(child.text)} is drawn from an expression, so its states must be bins, numbers or two truths"
        draft.report(message, span, "declare it as in `var X: bins(0..100 by 10)`")
        return None
    try:
        links, doubts = _links(tuple(terms), scale, tuple(_type(draft, parent) for parent in parents))
    except NoTable as fault:
        draft.report(f"{subject} {fault}", span, fault.hint)
        return None
    except TooMuchWork:
        raise _too_large(draft, child, span) from None
    draft.count_cells(sum(link.values.size for link in links), child)
    if terms[-1][0] in _COUNTS and any(_shifts_a_count(bin) for bin in scale.bins):
        message = f"{quoted(child.text)} is a count in bins, so a count on an edge is taken to lie in the bin above"
        draft.doubt(
            "count", f"{message}, which raises its mean. Give it numbers as states, or edges that end in .5", span
        )
    for topic, doubt in doubts.items():
        if warns_of_outside or topic != "outside":
            draft.doubt(topic, f"in {subject}, {doubt}", span)
    return Drawn(tuple(parents), tuple(terms), links)


def compile_utility(
    draft: Declarations, name: Name, parents: Sequence[str], terms: Sequence[Term], span: Span
) -> Utility | None:
    """The table of a formula over variables and other utilities, whose own parents take their places.

    Over a bin, a utility is its mean. None means that the formula is at fault, which is reported.
    """
    families = [draft.utilities[parent].parents if parent in draft.utilities else (parent,) for parent in parents]
    variables = list(dict.fromkeys(variable for family in families for variable in family))
    shape = [len(draft.states[variable]) for variable in variables]
    draft.require(len(variables), limits.PARENTS, "the number of parents of {}", name)
    draft.require(math.prod(shape), limits.TABLE_CELLS, "the size of the table of {}", name)
    draft.count_cells(math.prod(shape), name)
    of_variables = [Input.of_variable(*_type(draft, variable)[:3]) for variable in variables]
    states, count = all_rows(of_variables, range(len(variables)))

    inputs, rows = [], {}
    for position, (parent, family) in enumerate(zip(parents, families)):
        places = [variables.index(variable) for variable in family]
        if parent in draft.utilities:
            table = draft.utilities[parent].values
            distinct, numbered = np.unique(table, return_inverse=True)
            inputs.append(Input.of_written_numbers(parent, distinct))
            numbered = numbered.reshape(table.shape)
            rows[position] = np.broadcast_to(numbered[tuple(states[place] for place in places)], count)
        else:
            inputs.append(of_variables[places[0]])
            rows[position] = states[places[0]]
    expression = Expression(terms, len(terms) - 1, inputs)
    try:
        payoffs, error = means(expression, rows, count)
    except Fault as fault:
        draft.report(f"the formula of {quoted(name.text)} {failure(fault, expression, rows)}", span, fault.hint)
        return None
    except TooMuchWork:
        raise _too_large(draft, name, span) from None
    if not (np.abs(payoffs) <= limits.UTILITY).all():
        draft.report(f"a utility of {quoted(name.text)} is not a number within ±1e300", span)
        return None
    if error > _DOUBTFUL_MEAN:
        message = f"the mean of the formula of {quoted(name.text)} over a bin does not settle, and may be far off"
        advice = "Put an edge at each threshold, give a rare condition a variable of its own, and keep divisors from 0"
        draft.doubt("mean", f"{message}. {advice}", span)
    if expression.merges_results():
        message = f"some results of the formula of {quoted(name.text)} differ only past their 16th digit"
        advice = "Make the large part and the small part two utilities, which add up exactly"
        draft.doubt("digits", f"{message}, and count as equal. {advice}", span)
    payoffs.flags.writeable = False
    return Utility(tuple(variables), payoffs.reshape(shape))
