"""The calculus, for those who build and rewrite nets in Python. The names in `__all__` are public.

>>> builder = Builder()
>>> (a,) = builder.box("A")
>>> shown, spare = builder.ax(positive("A"))
>>> builder.cut(a, spare)
>>> net = builder.conclude(shown)
>>> faults(net), [node.kind for node in normalize(net).nodes]
([], ['box'])
"""

from __future__ import annotations

from bpnc.net.bayesian import bayesian_faults
from bpnc.net.correctness import correctness_faults
from bpnc.net.derivation import Derivation, Inference, sequentialize
from bpnc.net.formula import BOT, ONE, Formula, negative, par, positive, tensor
from bpnc.net.graph import Builder, Fault, Net, Node
from bpnc.net.wellformed import structure_faults
from bpnc.passes.normalize import Reduction, normalize
from bpnc.passes.visibility import hide, show

__all__ = [
    "BOT",
    "ONE",
    "Builder",
    "Derivation",
    "Fault",
    "Formula",
    "Inference",
    "Net",
    "Node",
    "Reduction",
    "bayesian_faults",
    "faults",
    "hide",
    "latex",
    "negative",
    "normalize",
    "par",
    "positive",
    "sequentialize",
    "show",
    "tensor",
    "to_bn",
]


def faults(net: Net) -> list[Fault]:
    """Why `net` is not a proof-net: bad edges or types, or a switching cycle. The other functions need none."""
    return structure_faults(net) or correctness_faults(net)


def to_bn(net: Net) -> str:
    """A `net` block, which `bpnc.parse` reads together with any `var` and `P` statements."""
    from bpnc.network import Valuation
    from bpnc.syntax.printer import write

    return write("", Valuation({}, {}), net)


def latex(derivation: Derivation) -> str:
    """A LaTeX document that sets the derivation with ebproof."""
    from bpnc.render.latex import document

    return document(derivation)
