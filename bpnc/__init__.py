"""Exact inference on Bayesian networks, compiled to proof-nets of linear logic.

The public API is the names in `__all__` here, their attributes that have no leading underscore, and the
modules `bpnc.calculus` and `bpnc.sklearn`. Every other module is private and may change.
"""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING

from bpnc.errors import Error, ImpossibleEvidence, LimitError, ModelError, ModelWarning, Problem, UsageError

if TYPE_CHECKING:
    from bpnc.engine.check import Report
    from bpnc.inspection.compilation import Compilation, Wiring
    from bpnc.inspection.diff import Difference
    from bpnc.inspection.info import Info
    from bpnc.inspection.interpret import Interpretation
    from bpnc.learning.fit import Fit
    from bpnc.learning.learn import Arc, Learned
    from bpnc.learning.score import Score
    from bpnc.model import Model, build, check, example, from_pgmpy, from_pyagrum, load, parse
    from bpnc.model.structure import learn
    from bpnc.page.document import Page
    from bpnc.queries.decide import Strategy
    from bpnc.queries.expect import Verdict, Verdicts
    from bpnc.queries.explain import Influence
    from bpnc.queries.importance import Importance
    from bpnc.queries.independent import Separation
    from bpnc.queries.joint import Joint
    from bpnc.queries.marginal import Marginals
    from bpnc.queries.mpe import Explanation
    from bpnc.queries.next import Advice
    from bpnc.queries.sample import Samples
    from bpnc.queries.sensitivity import Sensitivity
    from bpnc.queries.summaries import Summaries
    from bpnc.runtime.budget import Cost

__version__ = "0.3.0"

__all__ = [
    "Advice",
    "Arc",
    "Compilation",
    "Cost",
    "Difference",
    "Error",
    "Explanation",
    "Fit",
    "Importance",
    "ImpossibleEvidence",
    "Influence",
    "Info",
    "Interpretation",
    "Joint",
    "Learned",
    "LimitError",
    "Marginals",
    "Model",
    "ModelError",
    "ModelWarning",
    "Page",
    "Problem",
    "Report",
    "Samples",
    "Score",
    "Sensitivity",
    "Separation",
    "Strategy",
    "Summaries",
    "UsageError",
    "Verdict",
    "Verdicts",
    "Wiring",
    "build",
    "check",
    "example",
    "from_pgmpy",
    "from_pyagrum",
    "learn",
    "load",
    "parse",
]

_HOMES = {
    "bpnc.engine.check": ("Report",),
    "bpnc.model": ("Model", "build", "check", "example", "from_pgmpy", "from_pyagrum", "load", "parse"),
    "bpnc.page.document": ("Page",),
    "bpnc.inspection.compilation": ("Compilation", "Wiring"),
    "bpnc.queries.decide": ("Strategy",),
    "bpnc.inspection.diff": ("Difference",),
    "bpnc.queries.expect": ("Verdict", "Verdicts"),
    "bpnc.queries.explain": ("Influence",),
    "bpnc.learning.fit": ("Fit",),
    "bpnc.learning.learn": ("Arc", "Learned"),
    "bpnc.model.structure": ("learn",),
    "bpnc.queries.independent": ("Separation",),
    "bpnc.inspection.info": ("Info",),
    "bpnc.inspection.interpret": ("Interpretation",),
    "bpnc.queries.joint": ("Joint",),
    "bpnc.queries.marginal": ("Marginals",),
    "bpnc.queries.mpe": ("Explanation",),
    "bpnc.queries.next": ("Advice",),
    "bpnc.queries.sample": ("Samples",),
    "bpnc.learning.score": ("Score",),
    "bpnc.queries.importance": ("Importance",),
    "bpnc.queries.sensitivity": ("Sensitivity",),
    "bpnc.queries.summaries": ("Summaries",),
    "bpnc.runtime.budget": ("Cost",),
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        """Import a public name when it is first used, so that `bpnc --help` does not wait for NumPy."""
        if name == "sklearn":
            return import_module("bpnc.sklearn")
        for module, names in _HOMES.items():
            if name in names:
                return getattr(import_module(module), name)
        raise AttributeError(f"module 'bpnc' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})
