"""Reading the answers off the outcomes of a job's plans. Past this point there are variables, and no labels."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterable, Mapping, Sequence

import numpy as np

from bpnc.base import limits, progress
from bpnc.base.names import quoted
from bpnc.engine.axes import Axes
from bpnc.engine.job import Job
from bpnc.engine.wanted import Answers, Split
from bpnc.evidence import Evidence
from bpnc.network import Floats
from bpnc.passes.specialize import probe
from bpnc.runtime.cluster import Pool
from bpnc.runtime.evaluate import Outcome
from bpnc.runtime.schedule import Schedule
from bpnc.semantics.plan import ROW, Plan
from bpnc.tensors.factor import Factor, outer_product

_LARGEST_DERIVATIVE = 1e300  # a larger one is cut to this, so that sums of them stay finite


def log_evidence(evidence: Evidence, computed: float, is_markov: bool, inputs: Collection[str]) -> float:
    """The logarithm of the evidence's probability, without the rounding that would make it more than certain."""
    if evidence.likelihood or is_markov:
        return computed
    return min(computed, 0.0) if any(name not in inputs for name in evidence.given) else 0.0


def log_result(job: Job, outcomes: Iterable[Outcome]) -> float:
    """The net is a forest, and denotes the product of its trees' results."""
    logs = [job.specialized.log_scale]
    for outcome in outcomes:
        result = outcome.result
        total = result.project(()) if result.labels else result
        logs.append(float(total.logs(())))
    if job.wanted.best:
        return math.fsum(logs)
    return log_evidence(job.evidence, math.fsum(logs), job.is_markov, job.inputs)


def _marginals(job: Job, outcomes: Iterable[Outcome]) -> dict[str, Floats]:
    axes = job.axes()
    labels = axes.labels
    factors = {label: factor for outcome in outcomes for label, factor in outcome.marginals.items()}
    marginals = {}
    for name in job.wanted.marginals:
        if name in labels:
            weights = factors[labels[name]].relative()
            posterior = weights / math.fsum(weights.tolist())  # which is quicker than NumPy for a few numbers
        else:  # an atom that has one value left has no axis
            posterior = np.ones(1)
        marginals[name] = axes.every_state(posterior, name)
    return marginals


def _marginals_beside(job: Job, variable: str, outcomes: Iterable[Outcome]) -> dict[str, Floats]:
    """Only the tree that concludes in the variable has marginals that depend on it."""
    axes = job.axes()
    factors = {}
    for outcome in outcomes:
        if outcome.result.labels:
            factors = outcome.marginals
    marginals = {}
    for name in job.wanted.marginals:
        if name != variable and axes.labels.get(name) in factors:
            factor = factors[axes.labels[name]]
            shares, _ = factor.normalized(factor.labels)
            marginals[name] = axes.in_model(shares, factor.labels, [variable, name])
    return marginals


def _joint(job: Job, outcomes: Iterable[Outcome]) -> Floats:
    results = [outcome.result for outcome in outcomes]
    labels = [label for result in results for label in result.labels]
    shares = outer_product([(result.normalized(result.labels)[0], result.labels) for result in results], labels)
    # The table is flat, so a variable of one state needs no axis. There may be more of those than NumPy has axes.
    varying = [name for name in job.wanted.shown if len(job.model.states[name]) > 1]
    return job.axes().in_model(shares, labels, varying).reshape(-1)


def positions_of(axes: Axes, values: Mapping[int, int], variables: Iterable[str]) -> dict[str, int]:
    """The position of each variable's state, from the value of each label."""
    return {name: axes.kept(name)[values[axes.labels[name]] if name in axes.labels else 0] for name in variables}


def _best(job: Job, outcomes: Iterable[Outcome]) -> dict[str, int]:
    values = {label: int(value[0]) for outcome in outcomes for label, value in outcome.best.items()}
    return positions_of(job.axes(), values, job.wanted.best)


def expected_counts(
    axes: Axes, plan: Plan, tables: Mapping[str, Floats], outcome: Outcome, weights: Mapping[str, Floats]
) -> dict[str, Floats]:
    """For each wanted box of a plan, the posterior of its entries, summed over the rows with that box's `weights`.

    The posterior of an entry is the entry times its adjoint, over the probability of the row.
    """
    result = outcome.result
    inverse = result.inverse()
    counts = {}
    for slot, adjoint in outcome.boxes.items():
        box, labels = plan.tables[slot], plan.axes[slot]
        table = result.of(tables[box].reshape([plan.sizes[label] for label in labels]), labels)
        shares = inverse.times(result.of(weights[box], (ROW,)), (ROW,))
        with np.errstate(under="ignore"):
            expected = adjoint.times(shares, labels).times(table, labels)
            counts[box] = axes.in_model(expected.absolute(), expected.labels, axes.of_box(box))
    return counts


def posteriors_of_boxes(axes: Axes, plan: Plan, tables: Mapping[str, Floats], outcome: Outcome) -> dict[str, Floats]:
    """For each wanted box of a plan, whose table has the axis of the rows, the posterior of its entries in each row."""
    posteriors = {}
    for slot, adjoint in outcome.boxes.items():
        box, labels = plan.tables[slot], plan.axes[slot]
        values = tables[box].reshape([-1 if label == ROW else plan.sizes[label] for label in labels])
        order = [ROW, *labels[:-1]]
        with np.errstate(under="ignore"):
            shares, _ = adjoint.times(adjoint.of(values, labels), labels).normalized(order, lead=1)
        posteriors[box] = axes.in_model(shares, order, axes.of_box(box), len(shares))
    return posteriors


def _counts(job: Job, schedules: Sequence[Schedule], outcomes: Iterable[Outcome]) -> dict[str, Floats]:
    tables, once = job.tables(), dict.fromkeys(job.wanted.counts, np.ones(1))
    counts: dict[str, Floats] = {}
    for schedule, outcome in zip(schedules, outcomes):
        counts.update(expected_counts(job.axes(), schedule.workload.plan, tables, outcome, once))
    return counts


def tables_by_parts(job: Job) -> dict[str, Floats]:
    """The table of the box that weighs a split variable, if there is one. Each row keeps the states of one part."""
    if (split := job.wanted.split) is None:
        return {}
    what = f"the square of the states of {quoted(split.variable)}"
    limits.require(split.size * len(split.parts), limits.TABLE_CELLS, what)
    parts = np.array(split.parts)[list(job.axes().kept(split.variable))]
    return {probe(split.variable, "case"): np.asarray(np.equal.outer(parts, np.arange(split.size)), dtype=float)}


def _by_parts(job: Job, split: Split, plan: Plan, outcome: Outcome, log: float) -> Answers:
    """The answers from the one plan that has the parts as its rows."""
    axes = job.axes()
    scale = outcome.result.project(()).inverse()
    likelihoods = {probe(name, "likelihood"): name for name in job.wanted.left_out}
    adjoints, left_out = {}, {}
    for slot, adjoint in outcome.boxes.items():
        box = plan.tables[slot]
        if box in likelihoods:  # the adjoint of a box is the net without it
            shares, _ = adjoint.project((ROW,)).normalized([ROW])
            left_out[likelihoods[box]] = shares
            continue
        if type(adjoint) is Factor:
            values, labels = adjoint.values * float(scale.values), adjoint.labels
        else:
            scaled = adjoint.times(scale, adjoint.labels)
            values, labels = np.minimum(scaled.absolute(), _LARGEST_DERIVATIVE), scaled.labels
        adjoints[box] = axes.in_model(values, labels, axes.of_box(box), split.size)
    shares, _ = outcome.result.normalized([ROW])
    return Answers(log, joint=shares, adjoints=adjoints, left_out=left_out)


def answers_of(job: Job, schedules: Sequence[Schedule], meter: progress.Meter, pool: Pool | None) -> Answers:
    """Run a job for one case."""
    wanted = job.wanted
    outcomes = list(job.outcomes(schedules, meter, pool, tables_by_parts(job)))
    log = log_result(job, outcomes)
    if wanted.split is not None:
        with_rows = next(index for index, schedule in enumerate(schedules) if schedule.workload.has_rows)
        return _by_parts(job, wanted.split, schedules[with_rows].workload.plan, outcomes[with_rows], log)
    if wanted.beside is not None:
        return Answers(log, _marginals_beside(job, wanted.beside, outcomes), _joint(job, outcomes))
    return Answers(
        log,
        marginals=_marginals(job, outcomes),
        joint=_joint(job, outcomes) if wanted.joint or not wanted.marginals else None,
        best=_best(job, outcomes),
        counts=_counts(job, schedules, outcomes) if wanted.counts else {},
    )
