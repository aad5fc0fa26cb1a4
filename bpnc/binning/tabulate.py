"""The probability of each state in each row."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from bpnc.base import progress
from bpnc.binning import roughness
from bpnc.binning.cuts import Cuts
from bpnc.binning.expression import Expression, Rows
from bpnc.binning.pivot import Pivot, Tails, certain, path_to
from bpnc.binning.program import CELLS_AT_ONCE, Program
from bpnc.binning.quadrature import Rule, Rules, for_tails, scattered
from bpnc.errors import Error
from bpnc.network import Floats, Ints

_TOLERANCE = 1.5e-4  # of a tail, between two rules. A state has two ends, and may be off by 1e-3.
_ACCEPTABLE = 4e-4
_WORK_OF_A_LEVEL = 5e6
_SMALL_TAIL = 1e-3
_NO_TAIL = 1e-40
_TOLERANCE_OF_A_SMALL_TAIL = 1e-3  # as a share of itself
_STEPS_FOR_TAILS = (16, 32, 64, 128, 256, 512, 1024, 2048)
_MOST_POINTS_FOR_TAILS = 300_000
_WORK_ON_TAILS_OF_DRAWS, _WORK_ON_OTHER_TAILS = 1e7, 1e6
_MOSTLY_OUTSIDE = 1e-3  # a row with less inside than this gets a warning anyway, and is not worth the finest rules
_FAVOUR_FOR_A_DRAW = 8  # its distribution is smooth, where a bin has corners
_MOST_COUNTS = 256  # combinations of the outcomes of counts, which are gone through one by one
_FEW_SOURCES, _MOST_COUNTS_BESIDE_MANY = 4, 4
_RAREST_COUNT = 1e-12
POINTS_IF_ROUGH = 1000
_WORK_ON_ROUGH_ROWS = 2e7
MOST_WORK = 4e9  # points, which take about a minute
_MOST_PIVOTS_TRIED = 12


class TooMuchWork(Error):
    """The table would take too long to work out."""


def _pivots(program: Program) -> list[tuple[list[int], Ints]]:
    """The path to each pivot, with the rows in which it moves the result most. What is left is then smoothest."""
    every = np.arange(len(program.members))
    by_draws_first = sorted(program.chances, key=lambda at: program.nodes[at].operation == "spread")
    paths = [path for at in by_draws_first[:_MOST_PIVOTS_TRIED] if (path := path_to(program.nodes, at))]
    paths = [path for path in paths if not program.nodes[path[-1]].is_count] or paths
    if len(paths) <= 1:
        return [(paths[0] if paths else [], every)]
    shares = np.random.default_rng(0).uniform(0.2, 0.8, (len(program.chances), 1, 4))
    points, best = dict(zip(program.chances, shares)), np.zeros(len(every), dtype=np.intp)
    for rows in program.pieces(4):
        moves = []
        for *_, source in paths:
            low, high = (program.results(rows, {**points, source: np.full((1, 1), u)}, 4) for u in (0.1, 0.9))
            favour = 1 if program.nodes[source].operation == "spread" else _FAVOUR_FOR_A_DRAW
            moves.append(favour * np.nan_to_num(np.abs(high - low)).min(axis=1))
        best[rows] = np.argmax(moves, axis=0)
    return [(path, every[best == number]) for number, path in enumerate(paths) if (best == number).any()]


def _counts(program: Program, path: Sequence[int]) -> dict[int, Floats]:
    """Every combination of the outcomes of those counts that have few. A rare outcome could slip through any rule."""
    counts = [at for at in program.chances if program.nodes[at].is_count and at not in path]
    highest = dict.fromkeys(counts, 0.0)
    for rows in program.pieces(24) if counts else ():
        values = program.run(rows, program.probes())
        for at in counts:
            _, operands, _, distribution = program.nodes[at]
            assert distribution is not None
            outcomes = distribution.quantile(np.full(1, 1 - _RAREST_COUNT), *(values[operand] for operand in operands))
            highest[at] = max(highest[at], float(np.nan_to_num(outcomes).max()), 1)
    # Many other sources take many points, and each combination would take them all again.
    most = _MOST_COUNTS if len(program.chances) - len(counts) <= _FEW_SOURCES else _MOST_COUNTS_BESIDE_MANY
    sizes, total = {}, 1.0
    for at in sorted(counts, key=highest.__getitem__):
        if (total := total * (highest[at] + 1)) <= most:
            sizes[at] = int(highest[at]) + 1
    return dict(zip(sizes, np.indices(list(sizes.values()), dtype=float).reshape(len(sizes), 1, -1))) if sizes else {}


class _Integral:
    """The tails of a program's result, with the pivot at the end of `path`, or with none if that is empty."""

    def __init__(self, program: Program, path: Sequence[int]) -> None:
        self._program, self._path = program, path
        self._counts = _counts(program, path)
        self._cases = max((counts.size for counts in self._counts.values()), default=1)
        self._sources = [at for at in program.chances if at not in (*path[-1:], *self._counts)]
        self.dimensions = len(self._sources)
        self.has_draws = any(program.nodes[at].distribution is not None for at in self._sources)

    def work(self, pairs: int, points: int) -> int:
        return int(pairs * self._cases * points)

    def are_rough(self, rows: Ints) -> np.ndarray:
        program = self._program
        if not self._path or any(program.nodes[at].is_count for at in self._sources):
            return np.full(len(rows), True)
        jumps = roughness.jumps(program, rows, self._path, self._counts)
        return np.asarray(jumps | roughness.turns(program, rows, self._sources))

    def rules_for_rough(self, pairs: int) -> Rules:
        is_large = self.work(pairs, POINTS_IF_ROUGH) > _WORK_ON_ROUGH_ROWS
        return Rules(self.dimensions, POINTS_IF_ROUGH / 4 if is_large and self.dimensions > 1 else POINTS_IF_ROUGH)

    def _chance_of_counts(self, values: Sequence[Floats], points: int) -> Floats:
        chance = np.ones((1, 1))
        for at in self._counts:
            _, operands, _, distribution = self._program.nodes[at]
            assert distribution is not None
            arguments = [values[operand] for operand in operands]
            is_same_at_all_points = all(argument.shape[-1] == 1 for argument in arguments)
            counts = self._counts[at] if is_same_at_all_points else values[at]
            (below, rest), (before, from_it) = (distribution.tails(counts - k, *arguments) for k in (0, 1))
            mass = np.where(below <= from_it, below - before, from_it - rest)
            # Arguments can be out of bounds only in a branch that is not taken, where any one outcome will do.
            mass = np.where(distribution.valid(*arguments), mass, counts == 0)
            chance = chance * (mass.repeat(points, axis=1) if is_same_at_all_points else mass)
        return chance

    def tails(self, rows: Ints, limits: Floats, or_equal: np.ndarray, rule: Rule) -> Tails:
        """For each of some pairs of a row and a threshold."""
        program, size = self._program, len(rule.weights)
        points = dict(zip(self._sources, np.tile(rule.points, self._cases)[:, None, :]))
        given = {at: counts.repeat(size, axis=1) for at, counts in self._counts.items()}
        weights = np.tile(rule.weights, self._cases)
        below, rest = np.empty(len(rows)), np.empty(len(rows))
        step = max(1, CELLS_AT_ONCE // len(weights))
        for piece in (slice(start, start + step) for start in range(0, len(rows), step)):
            values = program.run(rows[piece], points, given, skipped=self._path)
            threshold = limits[piece, None], or_equal[piece, None]
            if self._path:
                tails = Pivot(program, self._path, rows[piece], values, points).tails(*threshold)
            else:
                tails = certain(values[-1], *threshold)
            chance = self._chance_of_counts(values, size)
            for total, tail in zip((below, rest), tails):
                # `fmax` turns NaN into 0, so what has no value is in neither tail.
                total[piece] = np.broadcast_to(np.fmax(tail * chance, 0), (len(rows[piece]), len(weights))) @ weights
        return below, rest


class _Tabulator:
    """For a table of so many `rows`."""

    def __init__(self, cuts: Cuts, rows: int) -> None:
        self._cuts = cuts
        self._rows = rows
        self._work = 0
        self.error = 0.0

    def refine_small(self, integral: _Integral, rows: Ints, below: Floats, rest: Floats) -> None:
        """The usual rules may miss a small tail by any factor. It gets rules of its own, if the table is not large."""
        cuts, affordable = self._cuts, _WORK_ON_TAILS_OF_DRAWS if integral.has_draws else _WORK_ON_OTHER_TAILS
        is_small = (np.minimum(below, rest) < _SMALL_TAIL * (below + rest)) & np.isfinite(cuts.limits)
        row, cut = np.nonzero(is_small)
        is_lower, usual = below[row, cut] < rest[row, cut], np.minimum(below, rest)[row, cut]
        before = np.full(len(row), np.nan)
        for steps in _STEPS_FOR_TAILS if integral.dimensions else ():
            points = (steps + 1) ** integral.dimensions
            if not len(row) or points > _MOST_POINTS_FOR_TAILS:
                return
            if integral.work(len(row), points) * self._rows / len(rows) > affordable:
                return
            tails = integral.tails(
                rows[row], cuts.limits[cut], cuts.or_equal[cut], for_tails(integral.dimensions, steps)
            )
            small, total = np.where(is_lower, *tails), below[row, cut] + rest[row, cut]
            # Where something jumps, these rules are coarser than the usual ones, which then have the say.
            taken = np.where(np.abs(small - usual) <= _TOLERANCE, small, usual)
            below[row, cut], rest[row, cut] = np.where(is_lower, (taken, total - taken), (total - taken, taken))
            goes_on = ~(np.abs(small - before) <= _TOLERANCE_OF_A_SMALL_TAIL * small + _NO_TAIL)
            row, cut, is_lower, usual, before = (part[goes_on] for part in (row, cut, is_lower, usual, small))

    def tails(self, integral: _Integral, rows: Ints, rules: Rules) -> Tails:
        """Each threshold of each row gets finer rules until it has settled, which most do at once."""
        cuts, sizes = self._cuts, rules.sizes
        shape = len(rows), len(cuts.limits)
        below = np.tile(cuts.limits == np.inf, (len(rows), 1)).astype(float)
        rest = 1 - below
        row, cut = np.nonzero(np.broadcast_to(np.isfinite(cuts.limits), shape))
        has_agreed = np.full(len(row), False)
        for level in range(len(sizes)):
            self._work += integral.work(len(row), sizes[level])
            if self._work > MOST_WORK:
                raise TooMuchWork
            before = below[row, cut], rest[row, cut]
            after = integral.tails(rows[row], cuts.limits[cut], cuts.or_equal[cut], rules[level])
            below[row, cut], rest[row, cut] = after
            if level == 0:
                continue
            inside = cuts.masses(below, rest).sum(axis=1)[row]
            change = np.minimum(np.abs(after[0] - before[0]), np.abs(after[1] - before[1]))
            # Two rules can agree by chance, so it takes three, unless the threshold is far from all results.
            agrees, is_far = change <= _TOLERANCE * inside, np.minimum(*after) <= _TOLERANCE * inside
            goes_on = ~(agrees & (has_agreed | is_far))
            if level + 1 >= rules.grids:
                goes_on &= inside >= _MOSTLY_OUTSIDE
            is_last = level + 1 == len(sizes)
            # The last few digits of a hard table are not worth a long wait.
            if not is_last and integral.work(goes_on.sum(), sizes[level + 1]) > _WORK_OF_A_LEVEL:
                is_last = not (change[goes_on] > _ACCEPTABLE * inside[goes_on]).any()
            if is_last and goes_on.any():
                self.error = max(self.error, float((change[goes_on] / inside[goes_on]).max()))
                break
            row, cut, has_agreed = row[goes_on], cut[goes_on], agrees[goes_on]
            if not len(row):
                break
        return below, rest


def tabulated(expression: Expression, rows: Rows, count: int, cuts: Cuts) -> tuple[Floats, float]:
    """The probability of each state in each row, and how far a row that never settled may be off.

    What falls outside the states is lacking. Raises `Fault` if the expression has no value in some row.
    """
    masses = np.empty((count, cuts.states))
    tabulator = _Tabulator(cuts, count)
    meter = progress.begin("working out a table", count)
    with np.errstate(all="ignore"):
        for members, program in expression.programs(rows, count):
            program.require_defined()
            for path, served in _pivots(program):
                integral = _Integral(program, path)
                are_rough = integral.are_rough(served)
                finer = integral.rules_for_rough(int(are_rough.sum()) * len(cuts.limits))
                for some, rules in ((served[~are_rough], Rules(integral.dimensions)), (served[are_rough], finer)):
                    for piece in program.pieces(max(1, len(cuts.limits) // 16), some):
                        below, rest = tabulator.tails(integral, piece, rules)
                        tabulator.refine_small(integral, piece, below, rest)
                        masses[members[piece]] = cuts.masses(below, rest)
                        meter.done += len(piece)
    return masses, tabulator.error


def samples(expression: Expression, rows: Rows, count: int, points: int) -> Floats:
    """The results of each row at so many points that are spread evenly. With one source of chance they are in order."""
    results = np.empty((count, points))
    with np.errstate(all="ignore"):
        for members, program in expression.programs(rows, count):
            program.require_defined()
            rule = dict(zip(program.chances, scattered(len(program.chances), points).points[:, None, :]))
            for piece in program.pieces(points):
                results[members[piece]] = program.results(piece, rule, points)
    return results
