"""The most probable states of some variables, and then the next most probable, from one run of the net."""

from __future__ import annotations

from collections.abc import Sequence

from bpnc.engine.question import Question
from bpnc.engine.reading import log_result, positions_of
from bpnc.engine.wanted import Wanted
from bpnc.runtime.ranking import ranked

_DECIMALS_OF_A_TIE = 11  # of a logarithm


def best_in_turn(question: Question, variables: Sequence[str], most: int) -> list[tuple[dict[str, int], float]]:
    """Up to `most` possible assignments, each with the logarithm of its probability together with the evidence."""
    job = question.job(Wanted(best=variables, runners_up=True))
    runs = job.whole_runs("finding more than the best explanation")
    axes, best_log = job.axes(), log_result(job, [outcome for _, outcome in runs])
    losses, by_label = zip(*ranked([(plan, outcome.slots) for plan, outcome in runs], most))
    first, *others = zip(losses, (positions_of(axes, values, variables) for values in by_label))
    # Those that differ only by rounding go by the model's order, so that every machine lists them alike.
    others.sort(key=lambda entry: (round(entry[0], _DECIMALS_OF_A_TIE), [*entry[1].values()]))
    return [(positions, best_log - loss) for loss, (_, positions) in zip(losses, [first, *others])]
