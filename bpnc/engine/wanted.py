"""What a question can want of the engine, and what it gets back."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

from bpnc.network import NOTHING, Floats


class Split(NamedTuple):
    """A variable whose states are divided into parts. `parts` has the number of each state's part, from 0."""

    variable: str
    parts: Sequence[int]

    @property
    def size(self) -> int:
        return max(self.parts) + 1


class Wanted(NamedTuple):
    """What a question wants besides the probability of its evidence. The engine chooses its passes by this."""

    marginals: Sequence[str] = ()
    """The posterior of each of these variables."""
    beside: str | None = None
    """Each of those together with this variable."""
    joint: Sequence[str] = ()
    """The posterior of these variables together."""
    best: Sequence[str] = ()
    """The most probable states of these variables together, with the others summed out."""
    counts: Collection[str] = ()
    """The posterior of each entry of these boxes' tables."""
    split: Split | None = None
    """The posterior of each part of a variable's states, for each of which the next two are given."""
    adjoints: Collection[str] = ()
    """The derivative by each entry of these boxes' tables."""
    left_out: Collection[str] = ()
    """The posterior of the parts, with the likelihood of each of these variables left out in turn."""

    # The rest is for what runs a job in its own way: samples, rows, decisions, the back ends and the compiler.
    samples: bool = False
    """Every table is kept, to draw from."""
    runners_up: bool = False
    """Every table is kept, to read the next `best` states from."""
    columns: Sequence[str] = ()
    """These variables are weighed anew for each row of data."""
    varied: Collection[str] = ()
    """These boxes have another table in each row."""
    families: Collection[str] = ()
    """In each row, the posterior of the entries of these varied boxes. It does not go with `counts`."""
    stages: Mapping[str, int] | None = None
    """When each of these atoms is closed. The `best` ones are then decisions."""
    boxes: Collection[str] = ()
    """These boxes stay in the net, though nothing is asked of them."""
    any_numbers: bool = False
    """The plans must serve other numbers too, so a zero in a table rules nothing out."""
    runs: int = 1
    """The plans will be run about so many times, so it takes less for rebracketing to pay."""
    checkable: bool = False
    """The net must be one that can be checked against its model."""

    @property
    def shown(self) -> Sequence[str]:
        """The conclusions of the net."""
        return self.joint if self.beside is None else [self.beside]

    @property
    def probed(self) -> Sequence[str]:
        """The variables that get one more box, whose table has the axis of the rows."""
        return self.columns if self.split is None else [self.split.variable]

    @property
    def keeps_zeros(self) -> bool:
        """A derivative says what happens when a zero grows, so it needs the values that zeros rule out."""
        return self.any_numbers or self.split is not None

    @property
    def named_boxes(self) -> set[str]:
        """The boxes that have to stay as they are."""
        return {*self.counts, *self.adjoints, *self.varied, *self.families, *self.boxes}

    @property
    def may_rebracket(self) -> bool:
        """Rebracketing keeps what is named here. Any other gate may go, and so may the links of all of them."""
        return not (self.samples or self.stages or self.checkable)

    @property
    def may_simplify(self) -> bool:
        """Simplifying keeps the marginals and the conclusions, but may change any other atom and any box."""
        reads_more = self.best or self.counts or self.samples or self.probed or self.varied or self.beside is not None
        return not (reads_more or self.keeps_zeros or self.checkable)


class Answers(NamedTuple):
    """What was `Wanted`, as arrays by variable. An axis has all its variable's states, in the model's order.

    With `beside` or `split`, a part of the net that the evidence cuts off from that variable has no entries here.
    """

    log_evidence: float
    """With `best`, it is the logarithm of the probability of the best states together with the evidence."""
    marginals: Mapping[str, Floats] = NOTHING
    """With `beside`, that variable has the first axis."""
    joint: Floats | None = None
    """Flat, with the last variable changing fastest. With `beside` or `split`, it is over the states or the parts."""
    best: Mapping[str, int] = NOTHING
    counts: Mapping[str, Floats] = NOTHING
    """Each is shaped like its table. A box with nothing observed at or below it has none."""
    adjoints: Mapping[str, Floats] = NOTHING
    """Each is shaped like its table, after an axis for the parts, and is divided by the evidence's probability."""
    left_out: Mapping[str, Floats] = NOTHING

    def together(self) -> Floats:
        """The `joint`, which must have been wanted."""
        assert self.joint is not None
        return self.joint
