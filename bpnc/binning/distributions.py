"""The distributions, over arrays of arguments. Each tail is worked out by itself, so a tiny one keeps its digits."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from bpnc.network import Floats

Tails = tuple[Floats, Floats]
"""The probability of what lies below some threshold, and of the rest."""
_SMALL_TAIL = 1e-3


class Distribution(NamedTuple):
    """Each function takes the distribution's arguments last. `needs` says in words when those are `valid`."""

    needs: str
    valid: Callable[..., Any]
    tails: Callable[..., Tails]
    """Of at most x."""
    quantile: Callable[..., Any]
    is_point: Callable[..., Any] | None = None
    """Whether it has no spread. Then its `tails` need not work."""
    is_discrete: bool = False


def _standard_normal(z: Floats) -> Tails:
    return special.ndtr(z), special.ndtr(-z)


def _log(x: Floats) -> Floats:
    return np.log(np.maximum(x, 0))


def _between(low: Floats, high: Floats) -> Floats:
    """The standard normal probability of an interval, from the side on which nothing cancels."""
    above, below = special.ndtr(-low) - special.ndtr(-high), special.ndtr(high) - special.ndtr(low)
    return np.asarray(np.where(low > 0, above, below))


def _truncated_tails(x: Floats, mean: Floats, sd: Floats, low: Floats, high: Floats) -> Tails:
    start, end, z = ((value - mean) / sd for value in (low, high, np.clip(x, low, high)))
    return _between(start, z) / _between(start, end), _between(z, end) / _between(start, end)


def _truncated_quantile(u: Floats, mean: Floats, sd: Floats, low: Floats, high: Floats) -> Floats:
    start, end = (low - mean) / sd, (high - mean) / sd
    inside = u * _between(start, end)
    z = np.where(start > 0, -special.ndtri(special.ndtr(-start) - inside), special.ndtri(special.ndtr(start) + inside))
    return np.asarray(np.clip(mean + sd * z, low, high))


def _uniform_tails(x: Floats, low: Floats, high: Floats) -> Tails:
    x = np.clip(x, low, high)
    return (x - low) / (high - low), (high - x) / (high - low)


def _triangular_tails(x: Floats, low: Floats, mode: Floats, high: Floats) -> Tails:
    x, width = np.clip(x, low, high), high - low
    rising = np.where(x > low, (x - low) / width * ((x - low) / (mode - low)), 0)
    falling = np.where(x < high, (high - x) / width * ((high - x) / (high - mode)), 0)
    is_rising = (x < mode) | (x == low)
    return np.where(is_rising, rising, 1 - falling), np.where(is_rising, 1 - rising, falling)


def _triangular_quantile(u: Floats, low: Floats, mode: Floats, high: Floats) -> Floats:
    width = high - low
    rising = low + np.sqrt(u * width) * np.sqrt(mode - low)
    falling = high - np.sqrt((1 - u) * width) * np.sqrt(high - mode)
    return np.asarray(np.where(u * width < mode - low, rising, falling))


def _beta_tails(x: Floats, a: Floats, b: Floats) -> Tails:
    x, a, b = np.broadcast_arrays(np.clip(x, 0, 1), a, b)
    below = special.betainc(a, b, x)
    # The upper tail's own function is ten times slower, so it serves only where the difference has lost digits.
    rest = 1 - below
    is_small = (rest < _SMALL_TAIL) & (x < 1)
    rest[is_small] = special.betaincc(a[is_small], b[is_small], x[is_small])
    return below, rest


def _gamma_tails(x: Floats, shape: Floats, scale: Floats) -> Tails:
    x = np.maximum(x, 0) / scale
    return special.gammainc(shape, x), special.gammaincc(shape, x)


def _survival(hazard: Floats) -> Tails:
    return -np.expm1(-hazard), np.exp(-hazard)


def _within(k: Floats, last: Floats | float, tails: Tails) -> Tails:
    """Those of a count from 0 to `last`, given what they are for a k before that."""
    below, rest = tails
    return np.where(k < 0, 0, np.where(k >= last, 1, below)), np.where(k < 0, 1, np.where(k >= last, 0, rest))


def _binomial_tails(k: Floats, n: Floats, p: Floats) -> Tails:
    rest, below = _beta_tails(p, k + 1, n - k)
    return _within(k, n, (below, rest))


def _poisson_tails(k: Floats, mean: Floats) -> Tails:
    return _within(k, np.inf, (special.gammaincc(k + 1, mean), special.gammainc(k + 1, mean)))


def _count_quantile(tails: Callable[..., Tails], u: Floats, mean: Floats, *arguments: Floats) -> Floats:
    """The least count whose lower tail reaches u. No count of ours is further from its mean than this looks."""
    reach = np.ceil(8 * np.sqrt(mean) + 20)
    if np.size(mean) == 1 and all(np.size(argument) == 1 for argument in arguments) and 2 * reach < np.size(u):
        counts = np.arange(max(np.floor(mean - reach).item(), 0), np.ceil(mean + reach).item() + 1)
        reached = np.ravel(tails(counts, *arguments)[0])
        return np.asarray(counts[np.minimum(np.searchsorted(reached, u), len(counts) - 1)])
    low, high = np.maximum(np.floor(mean) - reach, -1) + 0 * u, np.ceil(mean) + reach + 0 * u
    for _ in range(int(np.log2(2 * np.nan_to_num(reach, posinf=0).max() + 2)) + 1):
        middle = np.ceil((low + high) / 2)
        is_reached = tails(middle, *arguments)[0] >= u
        low, high = np.where(is_reached, low, middle), np.where(is_reached, middle, high)
    return np.asarray(high)


def compared(draw: Distribution, is_true_below: bool) -> Distribution:
    """That of the truth of comparing a draw that has no point with a limit, which is one more argument at the end."""

    def chances(*arguments: Floats) -> Tails:
        """Those that it is false, and that it is true."""
        tails = draw.tails(arguments[-1], *arguments[:-1])
        return tails[::-1] if is_true_below else tails

    return Distribution(
        draw.needs,
        lambda *arguments: draw.valid(*arguments[:-1]),
        lambda k, *arguments: _within(k, 1, chances(*arguments)),
        lambda u, *arguments: np.asarray(u > chances(*arguments)[0], dtype=float),
        is_discrete=True,
    )


def _is_probability(p: Floats) -> Any:
    return (p >= 0) & (p <= 1)


DISTRIBUTIONS = {
    "normal": Distribution(
        "an sd of at least 0",
        lambda mean, sd: sd >= 0,
        lambda x, mean, sd: _standard_normal((x - mean) / sd),
        lambda u, mean, sd: mean + sd * special.ndtri(u),
        is_point=lambda mean, sd: sd == 0,
    ),
    "lognormal": Distribution(
        "a sigma of at least 0",
        lambda mu, sigma: sigma >= 0,
        lambda x, mu, sigma: _standard_normal((_log(x) - mu) / sigma),
        lambda u, mu, sigma: np.exp(mu + sigma * special.ndtri(u)),
        is_point=lambda mu, sigma: sigma == 0,
    ),
    "truncnormal": Distribution(
        "an sd above 0, and some probability between its low and its high end",
        lambda mean, sd, low, high: (sd > 0) & (_between((low - mean) / sd, (high - mean) / sd) > 0),
        _truncated_tails,
        _truncated_quantile,
    ),
    "uniform": Distribution(
        "a low end that is not above its high end",
        lambda low, high: low <= high,
        _uniform_tails,
        lambda u, low, high: low + u * (high - low),
        is_point=lambda low, high: low == high,
    ),
    "triangular": Distribution(
        "a mode between its low and its high end",
        lambda low, mode, high: (low <= mode) & (mode <= high),
        _triangular_tails,
        _triangular_quantile,
        is_point=lambda low, mode, high: low == high,
    ),
    "beta": Distribution(
        "an a and a b above 0", lambda a, b: (a > 0) & (b > 0), _beta_tails, lambda u, a, b: special.betaincinv(a, b, u)
    ),
    "gamma": Distribution(
        "a shape and a scale above 0",
        lambda shape, scale: (shape > 0) & (scale > 0),
        _gamma_tails,
        lambda u, shape, scale: scale * special.gammaincinv(shape, u),
    ),
    "exponential": Distribution(
        "a rate above 0",
        lambda rate: rate > 0,
        lambda x, rate: _survival(rate * np.maximum(x, 0)),
        lambda u, rate: -np.log1p(-u) / rate,
    ),
    "weibull": Distribution(
        "a shape and a scale above 0",
        lambda shape, scale: (shape > 0) & (scale > 0),
        lambda x, shape, scale: _survival((np.maximum(x, 0) / scale) ** shape),
        lambda u, shape, scale: scale * (-np.log1p(-u)) ** (1 / shape),
    ),
    "bernoulli": Distribution(
        "a p from 0 to 1",
        lambda p, rest=None: _is_probability(p),
        lambda k, p, rest=None: _within(k, 1, (1 - p if rest is None else rest, p)),
        lambda u, p, rest=None: np.asarray(u > 1 - p, dtype=float),
        is_discrete=True,
    ),
    "binomial": Distribution(
        "a whole n of at least 0, and a p from 0 to 1",
        lambda n, p: (n >= 0) & (n == np.floor(n)) & _is_probability(p),
        _binomial_tails,
        lambda u, n, p: np.minimum(_count_quantile(_binomial_tails, u, n * p, n, p), n),
        is_discrete=True,
    ),
    "poisson": Distribution(
        "a mean of at least 0",
        lambda mean: mean >= 0,
        _poisson_tails,
        lambda u, mean: _count_quantile(_poisson_tails, u, mean, mean),
        is_discrete=True,
    ),
}
