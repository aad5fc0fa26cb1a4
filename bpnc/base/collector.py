"""Keeps the cycle collector out of the way while large structures are built."""

from __future__ import annotations

import gc
import os
from collections.abc import Iterator
from contextlib import contextmanager
from threading import get_ident

_pause: dict[str, int] = {}
"""Under "owner", the thread that has switched the collector off. Only that thread switches it on again."""


def _resume() -> None:
    if _pause:
        gc.enable()
        _pause.clear()


def _take_pause() -> bool:
    """Switch the collector off, unless it is off already or another thread is about to do so."""
    if not gc.isenabled() or _pause.setdefault("owner", get_ident()) != get_ident():
        return False
    gc.disable()
    return True


@contextmanager
def paused_collector() -> Iterator[None]:
    """Nets and plans are many small tuples with few cycles: scanning them can take longer than making them.

    A pause ends with the call that began it, so overlapping threads cannot keep the collector off for good.
    """
    owned = _take_pause()
    try:
        yield
    finally:
        if owned and _pause.get("owner") == get_ident():
            _resume()


def end_pause() -> None:
    """End this thread's pause early, before work that makes cycles."""
    if _pause.get("owner") == get_ident():
        _resume()


if hasattr(os, "register_at_fork"):  # the thread that would end the pause does not exist in the child
    os.register_at_fork(after_in_child=_resume)
