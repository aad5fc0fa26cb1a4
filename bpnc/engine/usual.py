"""The usual state of a variable: its likeliest, when all its parents are in their usual states."""

from __future__ import annotations

from collections.abc import Collection

import numpy as np

from bpnc.base.dag import ancestors, severed, sort_or_cycle
from bpnc.engine.question import Question
from bpnc.network import Floats, Internal, one_hot

_OF_A_BASIC_EVENT = ("true", "false")


def usual_states(question: Question, variables: Collection[str]) -> dict[str, str]:
    """Interventions and choices count, and findings do not. One pass down the net is all that it takes."""
    engine = question.engine
    states, tables = engine.valuation
    chosen = engine.settled(question.evidence).do
    families = severed(engine.net.families(), chosen)
    needed = ancestors(families, variables)
    chances: dict[str, Floats] = {}
    for atom in sort_or_cycle({atom: parents for atom, parents in families.items() if atom in needed})[0]:
        if atom in chosen:
            chances[atom] = np.array([float(state == chosen[atom]) for state in states[atom]])
            continue
        row = tables[atom].values
        if states[atom] == _OF_A_BASIC_EVENT and not tables[atom].parents and row.all():
            row = np.array([0.0, 1.0])  # a failure is worth naming, however likely it is
        for parent in tables[atom].parents:
            row = np.tensordot(chances[parent], row, 1)
        # The links of a gate carry all their chances on, and only its variable settles on a state.
        chances[atom] = row if isinstance(atom, Internal) else one_hot(row.argmax(), len(row))
    return {name: states[name][chances[name].argmax()] for name in variables}
