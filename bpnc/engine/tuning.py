"""The thresholds at which the engine changes its method. No answer depends on them but by rounding.

Costs are in the units of an order's cost, which is about one multiplication. Tests pass other thresholds, to send a
small model down the roads that only large ones take.
"""

from __future__ import annotations

from typing import NamedTuple

from bpnc.runtime.budget import PATIENCE
from bpnc.tensors.factor import TRUSTED


class Tuning(NamedTuple):
    native: bool = False
    """Whether the user has asked for native code. Without that, no compiler is ever run."""
    quick_atoms: int = 200
    """The most atoms of a model whose whole program is planned for its first question. Past that, it would delay the
    answer too much."""
    plannings_before_whole: float = 2
    """A larger model gets its whole program once its questions have planned for each atom so many times."""
    listed_products: int = 4000
    """A step of the whole program with more products than this is a call of its own to NumPy."""
    cost_per_atom: float = 150_000
    """Of compiling a net and stepping through it."""
    pruning_per_table: float = 100_000
    pruning_per_cell: float = 20
    """Of looking for impossible values."""
    simplifying_per_table: float = 1_000_000
    """Of simplifying a net."""
    rebracketing_per_table: float = 500_000
    """Of taking the gates of a net apart, and bracketing them afresh."""
    gain_of_rebracketing: float = 1
    """The new net is used only if it is so many times cheaper."""
    worth_dividing: float = 4
    """A question is divided among several nets only if evaluating costs so many times more than compiling."""
    gain_of_dividing: float = 2
    """And only if that makes it so many times cheaper."""
    plainly_affordable: float = 2**32
    """A cost of a few seconds, up to which `affordable` adds variables."""
    conflict_effort: float = 10**10
    """What may be spent on finding the findings that conflict: a few seconds."""
    precise_products: float = 20_000
    """Decisions that take no more multiplications than this get extra digits whatever their utilities are."""
    precise_products_per_step: float = 30
    """And so do those with so few in each step, where the time goes in Python either way."""
    quick_decimals: float = 10**6
    """The multiplications that `importance` spends in decimals to mend its last digits: under a second."""
    slow_decimals: float = 3 * 10**7
    """And to mend a figure that has lost half its digits: some ten seconds."""
    seconds_per_step: float = 6e-4
    """Of running one step of a sequence by itself, however little arithmetic it has."""
    cells_at_once: int = 2**17
    """Of data that is read in one block."""
    cells_in_memory: int = 2**21
    """Of data that is kept for fitting. The rest waits on disk."""
    trusted: float = TRUSTED
    """A smaller result is computed again with wide exponents."""
    patience: float = PATIENCE
    """The predicted seconds past which a question is refused, unless it is forced."""


USUAL = Tuning()
