"""How far the current work has got. The library writes it down, and a terminal may read it."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar


class Meter:
    """An activity, and how much of it is done. A `total` of 0 means that its length is unknown."""

    __slots__ = ("activity", "done", "total")

    def __init__(self, activity: str = "", total: float = 0) -> None:
        self.activity = activity
        self.total = total
        self.done = 0.0


class Watcher:
    """Holds the meter of the latest activity."""

    def __init__(self) -> None:
        self.meter = Meter("working")


watcher: ContextVar[Watcher | None] = ContextVar("watcher", default=None)


@contextmanager
def unwatched() -> Iterator[None]:
    """For work that is one small part of an activity that has a meter already."""
    token = watcher.set(None)
    try:
        yield
    finally:
        watcher.reset(token)


def begin(activity: str, total: float = 0) -> Meter:
    meter = Meter(activity, total)
    if (watching := watcher.get()) is not None:
        watching.meter = meter
    return meter
