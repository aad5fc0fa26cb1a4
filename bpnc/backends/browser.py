"""The whole program as the data that the page's script runs."""

from __future__ import annotations

import math
from collections.abc import Collection
from typing import Any

import numpy as np

from bpnc.backends.program import WholeProgram
from bpnc.evidence import Evidence
from bpnc.network import Floats
from bpnc.semantics.plan import Plan

Plain = dict[str, Any]


def box_numbers(program: WholeProgram) -> dict[str, int]:
    """The script knows each box by its number."""
    return {atom: number for number, atom in enumerate(program.states)}


def box_tables(program: WholeProgram, evidence: Evidence) -> dict[str, Floats]:
    """The table of each box, after the interventions of the `evidence`."""
    tables = {atom: program.tables[atom] for atom in program.states}
    for name, state in evidence.do.items():
        tables[name] = np.broadcast_to([float(other == state) for other in program.states[name]], tables[name].shape)
    return tables


def plain_plan(plan: Plan, numbers: dict[str, int]) -> Plain:
    return {
        "boxes": [numbers[atom] for atom in plan.tables],
        "scopes": [*plan.axes, *map(sorted, plan.scopes[len(plan.axes) :])],
        "steps": [(step.left, step.right) for step in plan.steps],
    }


def plain_program(program: WholeProgram, evidence: Evidence, decisions: Collection[str]) -> Plain:
    """The plans with their tables, and the weights of the `evidence` that the page starts from."""
    plans, numbers = program.as_read.plans, box_numbers(program)
    weights, log_scale = program.weights(evidence)
    # The box of a decision gives its options alike, but a choice is certain.
    inputs = {*program.inputs, *decisions}
    chosen = [name for name in evidence.given if name in inputs and name not in evidence.do]
    log_scale += sum(math.log(len(program.states[name])) for name in chosen)
    weighed = (*evidence.observed(), *evidence.do)
    return {
        "sizes": plans[0].sizes,
        "plans": [plain_plan(plan, numbers) for plan in plans],
        "tables": [table.ravel().tolist() for table in box_tables(program, evidence).values()],
        "stored": {
            "text": evidence.described(),
            "weights": [(numbers[name], weights[program.places[name]]) for name in weighed],
            "log": log_scale,
            "hasLikelihood": bool(evidence.likelihood),
        },
    }
