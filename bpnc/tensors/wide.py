"""Factors that cannot underflow: each value is a float64 times a power of two of any size.

One exponent serves a whole factor while its entries are close enough for their products to be normal
floats, and then the usual kernels do the work. Where evidence has pulled the entries further apart, each
has an exponent of its own. Unlike a logarithm, that loses no digits as the exponent grows.
"""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping, Sequence
from typing import Any, Self

import numpy as np

from bpnc.errors import Error
from bpnc.network import Floats
from bpnc.tensors import kernels
from bpnc.tensors.factor import Factor
from bpnc.tensors.kernels import Labels

_SAFE_PRODUCT = 1e-280
_NARROW_BITS = 400
_OF_ZERO = np.int64(-(2**60))
_LN2 = math.log(2)

Exponents = Any  # an int, or an int64 array of the values' shape


def _shift(values: Floats, by: Exponents) -> Floats:
    """values * 2**by, where `by` may be far below the range of a float."""
    return np.asarray(np.ldexp(values, np.clip(by, -2000, 2000).astype(np.int32)))


def _split(values: Floats, exponent: Exponents) -> tuple[Floats, Exponents]:
    """Mantissas in [0.5, 1), and an exponent for each."""
    mantissa, more = np.frexp(values)
    return mantissa, np.where(values > 0, more.astype(np.int64) + exponent, _OF_ZERO)


def _join(
    one: tuple[Floats, Exponents], other: tuple[Floats, Exponents], maximize: bool = False
) -> tuple[Floats, Exponents]:
    top = np.maximum(one[1], other[1])
    return (np.maximum if maximize else np.add)(_shift(one[0], one[1] - top), _shift(other[0], other[1] - top)), top


def _reduce(values: Floats, exponent: Exponents, axes: tuple[int, ...], maximize: bool) -> tuple[Floats, Exponents]:
    top = exponent.max(axis=axes, keepdims=True)
    aligned = _shift(values, exponent - top)
    return aligned.max(axis=axes) if maximize else aligned.sum(axis=axes), top.squeeze(axes)


class TooWide(Error):
    """A large factor would need an exponent for each entry, and no room was set aside for that."""


class WideFactor(Factor):
    """`values` times 2**`exponent`. With one exponent, `low` is a bound below the non-zero values; else it is 0."""

    __slots__ = ("exponent", "low")
    _most_spread = math.inf

    def __init__(
        self, values: Floats, labels: Labels, owned: bool = True, exponent: Exponents = 0, low: float = 0.0
    ) -> None:
        super().__init__(values, labels, owned)
        self.exponent = exponent
        self.low = low

    @classmethod
    def of(cls, values: Floats, labels: Labels) -> Self:
        return cls._rescaled(np.array(values), labels, 0)

    @classmethod
    def _rescaled(cls, values: Floats, labels: Labels, exponent: int) -> Self:
        """The factor of `values`, which nothing else holds, scaled in place to a maximum in [1, 2)."""
        values = np.asarray(values)
        top = float(values.max())
        shift = math.frexp(top)[1] - 1 if top else 0
        if shift:
            np.ldexp(values, -shift, out=values)
        low = float(values.min()) or float(np.min(values, where=values > 0, initial=1.0))
        return cls(values, labels, True, exponent + shift, low)

    @classmethod
    def _of_spread(cls, values: Floats, exponent: Exponents, labels: Labels) -> Self:
        values, exponent = _split(values, exponent)
        top = int(exponent.max())
        if top - int(exponent.min(where=values > 0, initial=top)) > _NARROW_BITS:
            return cls(values, labels, True, exponent)
        return cls._rescaled(_shift(values, exponent - top), labels, top if top > _OF_ZERO else 0)

    def _spread(self, order: Sequence[int] | None = None) -> tuple[Floats, Exponents]:
        if self.values.size > self._most_spread:
            raise TooWide
        parts = _split(self.values, self.exponent) if self.low else (self.values, self.exponent)
        axes = [*map(self.labels.index, self.labels if order is None else order)]
        return parts[0].transpose(axes), parts[1].transpose(axes)

    def times(self, other: Self, keep: Collection[int], maximize: bool = False) -> Self:
        if self.low * other.low >= _SAFE_PRODUCT:
            values, labels = (kernels.max_product if maximize else kernels.contract)(self, other, keep)
            return self._rescaled(values, labels, self.exponent + other.exponent)
        a, b = self.project({*keep, *other.labels}, maximize), other.project({*keep, *self.labels}, maximize)
        fold = kernels.Fold(kernels.split_axes(a, b, keep))
        if math.prod(fold.shape()) > self._most_spread:
            raise TooWide
        left, left_bits = (fold.lay_out(part, a.labels) for part in a._spread())
        right, right_bits = (fold.lay_out(part, b.labels) for part in b._spread())
        total = None
        for chunk in fold.chunks():
            part = _reduce(left[chunk] * right[chunk], left_bits[chunk] + right_bits[chunk], (0,), maximize)
            total = part if total is None else _join(total, part, maximize)
        assert total is not None
        return self._of_spread(total[0].reshape(fold.shape()), total[1].reshape(fold.shape()), fold.labels)

    def project(self, keep: Collection[int], maximize: bool = False) -> Self:
        gone = tuple(axis for axis, label in enumerate(self.labels) if label not in keep)
        if not gone:
            return self
        if self.low >= _SAFE_PRODUCT:
            result = kernels.project(self, keep, maximize)
            return self._rescaled(result.values, result.labels, self.exponent)
        labels = tuple(label for label in self.labels if label in keep)
        return self._of_spread(*_reduce(*self._spread(), gone, maximize), labels)

    def plus(self, other: Self) -> Self:
        if self.low and other.low:
            if self.is_zero() or other.is_zero():
                return other if self.is_zero() else self
            large, small = (self, other) if self.exponent >= other.exponent else (other, self)
            gap = max(small.exponent - large.exponent, -2000)
            if min(large.low, math.ldexp(small.low, gap)) >= _SAFE_PRODUCT:
                values = np.ldexp(small.view(large.labels), gap)
                values += large.values
                return self._rescaled(values, large.labels, large.exponent)
        return self._of_spread(*_join(self._spread(), other._spread(self.labels)), self.labels)

    def inverse(self) -> Self:
        values, exponent = self._spread()
        return self._of_spread(Factor(values, self.labels).inverse().values, -exponent, self.labels)

    def fix(self, values: Mapping[int, int]) -> Self:
        index, labels = self._index(values)
        exponent = self.exponent if self.low else self.exponent[index]
        return type(self)(self.values[index], labels, False, exponent, self.low)

    def absolute(self) -> Floats:
        with np.errstate(over="ignore", under="ignore"):
            return _shift(self.values, self.exponent)

    def relative(self) -> Floats:
        return self.values if self.low else _shift(self.values, self.exponent - self.exponent.max())

    def logs(self, order: Sequence[int], index: Any = ()) -> Floats:
        axes = [*map(self.labels.index, order)]
        exponent = self.exponent if self.low else self.exponent.transpose(axes)[index]
        return np.asarray(super().logs(order, index) + exponent * _LN2)

    def normalized(self, order: Sequence[int], lead: int = 0) -> tuple[Floats, Floats]:
        if self.low:
            values, logs = super().normalized(order, lead)
            return values, logs + self.exponent * _LN2
        values, exponent = self._spread(order)
        top = exponent.max(axis=tuple(range(lead, len(order))), keepdims=True)
        values, logs = Factor(_shift(values, exponent - top), tuple(order)).normalized(order, lead)
        return values, logs + top.reshape(logs.shape) * _LN2


class FrugalFactor(WideFactor):
    """A wide factor that takes no more memory than a plain one, and raises `TooWide` where it would."""

    __slots__ = ()
    _most_spread = 2**14
