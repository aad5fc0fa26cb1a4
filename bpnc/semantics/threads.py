"""Large copies and products, shared among the cores. NumPy does these on one core, with the GIL released.

Each part writes cells of its own, so the result does not depend on the number of cores.
"""

from __future__ import annotations

import os
from collections.abc import Callable, Sequence
from functools import cache
from typing import TYPE_CHECKING

import numpy as np

from bpnc.network import Floats

if TYPE_CHECKING:
    from concurrent.futures import ThreadPoolExecutor

_WORTH_SHARING = 2**17
_BLAS_SHARES = 2**20  # multiplications in one matrix product, past which BLAS uses threads of its own
_MOST_THREADS = 8


@cache
def _cores() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    asked = os.environ.get("OMP_NUM_THREADS", "")
    return min(cores, _MOST_THREADS, max(1, int(asked)) if asked.isdecimal() else cores)


@cache
def _pool(process: int) -> ThreadPoolExecutor:
    """Threads do not survive a fork, so each process has a pool of its own."""
    from concurrent.futures import ThreadPoolExecutor

    return ThreadPoolExecutor(_cores() - 1, "bpnc")


def _share(operation: Callable[..., object], out: Floats, operands: Sequence[Floats], axes: int) -> Floats:
    """Run `operation(*operands, out)` in parts, split along one of the first `axes` axes."""
    cores = _cores()
    even = [axis for axis in range(axes) if out.shape[axis] % cores == 0 or out.shape[axis] >= 2 * cores]
    if cores == 1 or not axes:
        operation(*operands, out)
        return out
    axis = even[0] if even and even[0] < 3 else max(range(min(axes, 3)), key=out.shape.__getitem__)
    length = out.shape[axis]
    parts = []
    for core in range(cores):
        index = (*[slice(None)] * axis, slice(length * core // cores, length * (core + 1) // cores))
        parts.append([array[index] if array.shape[axis] == length else array for array in (*operands, out)])
    others = [_pool(os.getpid()).submit(operation, *part) for part in parts[1:]]
    operation(*parts[0])
    for other in others:
        other.result()
    return out


def copy(values: Floats) -> Floats:
    if values.size < _WORTH_SHARING:
        return values.copy()
    return _share(lambda source, out: np.copyto(out, source), np.empty(values.shape), [values], values.ndim)


def multiply(left: Floats, right: Floats, shape: Sequence[int]) -> Floats:
    out = np.empty(shape)
    if out.size < _WORTH_SHARING:
        return np.multiply(left, right, out)
    left = left.reshape((1,) * (out.ndim - left.ndim) + left.shape)
    return _share(np.multiply, out, [left, right], out.ndim)


def matmul(left: Floats, right: Floats) -> Floats:
    out = np.empty((*map(max, left.shape[:-2], right.shape[:-2]), left.shape[-2], right.shape[-1]))
    each = left.shape[-2] * left.shape[-1] * right.shape[-1]
    if max(left.size, right.size, out.size) < _WORTH_SHARING or each > _BLAS_SHARES:
        return np.matmul(left, right, out)
    return _share(np.matmul, out, [left, right], out.ndim - 2)
