"""Ever finer rules for the mean of a function over the unit cube. They are the same on every run."""

from __future__ import annotations

import math
from functools import cache, reduce
from typing import NamedTuple

import numpy as np

from bpnc.network import Floats

_INSIDE = 1e-9  # a distribution has no quantile at 0 or 1
_INSIDE_A_CORNER = 1e-8  # so that a threshold on the corner itself is not met by rounding
_MOST_WITH_ALL_CORNERS = 8
_FURTHEST_Z = 8  # any further, and a point would round to 1
_MOST_IN_A_LINE = 2**13
_MOST_IN_A_GRID = 5000
_MOST_SOBOL_DIMENSIONS = 1000  # in more, they are no better than random points
_SCATTERED = (2**8, 2**10, 2**12, 2**14, 2**16, 2**18)
_FEWEST_SCATTERED = 2**10  # unless fewer are asked for


class Rule(NamedTuple):
    """`points` has a row for each dimension."""

    points: Floats
    weights: Floats


def line(steps: int) -> Rule:
    """The rule of Clenshaw and Curtis. It has both ends among its points, so no jump can hide beside one."""
    moments = np.zeros(steps + 1)
    moments[::2] = 2 / (1 - np.arange(0, steps + 1, 2) ** 2)
    weights = np.fft.irfft(moments, 2 * steps)[: steps + 1]
    weights[[0, -1]] /= 2
    return Rule(np.clip(np.sin(np.linspace(0, np.pi / 2, steps + 1)) ** 2, _INSIDE, 1 - _INSIDE), weights)


def _product(side: Rule, dimensions: int) -> Rule:
    points, weights = side
    grids = np.meshgrid(*[points] * dimensions, indexing="ij")
    return Rule(np.reshape(grids, (dimensions, -1)), reduce(np.multiply.outer, [weights] * dimensions).ravel())


@cache
def _grid(dimensions: int, steps: int) -> Rule:
    return _product(line(steps), dimensions)


@cache
def for_tails(dimensions: int, steps: int) -> Rule:
    """Points at even distances on a normal scale. Most are then near 0 or 1, where a rare event has its causes."""
    places = np.linspace(-_FURTHEST_Z, _FURTHEST_Z, steps + 1)
    weights = np.exp(-(places**2) / 2)
    side = Rule(np.array([math.erfc(-z / math.sqrt(2)) / 2 for z in places]), weights / weights.sum())
    return _product(side, dimensions)


@cache
def corners(dimensions: int) -> Floats:
    """Points just inside the corners: all of them, or in many dimensions the two ends and some others."""
    if dimensions <= _MOST_WITH_ALL_CORNERS:
        sides = np.indices([2] * dimensions).reshape(dimensions, 2**dimensions)
    else:
        generator, count = np.random.default_rng(0), 2**_MOST_WITH_ALL_CORNERS
        sides = (generator.random((dimensions, count)) < np.linspace(0, 1, count)).astype(np.intp)
    return np.where(sides, 1 - _INSIDE_A_CORNER, _INSIDE_A_CORNER)


def scattered(dimensions: int, count: int) -> Rule:
    """Sobol's points, each moved to the middle of its cell. `count` is a power of 2."""
    if dimensions <= 1:
        points = np.tile(np.arange(count) / count, (dimensions, 1))
    elif dimensions > _MOST_SOBOL_DIMENSIONS:
        points = np.random.default_rng(0).integers(count, size=(dimensions, count)) / count
    else:
        from scipy.stats import qmc

        # Unscrambled, many would lie on a diagonal, just where `A > B` changes.
        points = np.floor(qmc.Sobol(dimensions, seed=0).random(count).T * count) / count
    return Rule(points + 0.5 / count, np.full(count, 1 / count))


class Rules:
    """The rules for some dimensions, by their `sizes`. With no dimension there is one, of one point.

    What is rough gets rules of some `least` points. Those are no grids, as a narrow ridge fits between their lines.
    """

    def __init__(self, dimensions: int, least: float = 0) -> None:
        self._dimensions = dimensions
        most = _MOST_IN_A_LINE + 1 if dimensions == 1 else _MOST_IN_A_GRID
        steps = [2**power for power in range(1 + (dimensions == 1), 14)]
        has_grids = dimensions == 1 or (dimensions > 1 and not least)
        self._steps = [count for count in steps if has_grids and least <= (count + 1) ** dimensions <= most]
        self.sizes = [(count + 1) ** dimensions for count in self._steps]
        self.grids = len(self.sizes)
        fewest = max(least or _FEWEST_SCATTERED, max(self.sizes, default=0))
        self.sizes += [size for size in _SCATTERED if size >= fewest] if dimensions else [1]

    def __getitem__(self, level: int) -> Rule:
        if level < self.grids:
            return _grid(self._dimensions, self._steps[level])
        return scattered(self._dimensions, self.sizes[level])
