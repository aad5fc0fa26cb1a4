"""Spreading tasks over a Dask cluster. Dask is an optional extra, and is imported only here and when asked."""

from __future__ import annotations

import signal
import time
import warnings
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any, TypeVar

import bpnc
from bpnc.base.collector import end_pause
from bpnc.base.names import quoted
from bpnc.errors import Error, UsageError

S = TypeVar("S")
T = TypeVar("T")
R = TypeVar("R")

_CONNECT_SECONDS = 5
_SECONDS_WITHOUT_WORKERS = 30
_TASKS_PER_THREAD = 2
_LOST = "the connection to the Dask scheduler was lost"


def _unpack(payload: bytes, version: str) -> Any:
    """Runs on a worker. The bytes come from the client, which a Dask cluster trusts with code anyway."""
    import pickle

    if version != bpnc.__version__:
        raise Error(f"a worker has bpnc {bpnc.__version__}, but this is bpnc {version}")
    return pickle.loads(payload)


class Pool:
    """A connection to a cluster."""

    def __init__(self, client: Any) -> None:
        self._client = client

    def _threads(self) -> int:
        return int(sum(self._client.nthreads().values()))

    def _result(self, future: Any) -> Any:
        """Wait for a task. The scheduler runs it again if its worker dies, so only give up if none is left."""
        staffed = time.monotonic()
        while True:
            try:
                return future.result(timeout=1)
            except TimeoutError:
                if self._client.status != "running":
                    raise Error(_LOST) from None
                if self._threads():
                    staffed = time.monotonic()
                elif time.monotonic() - staffed > _SECONDS_WITHOUT_WORKERS:
                    raise Error("the Dask cluster has no workers: start some with `dask worker ADDRESS`") from None

    def map(self, function: Callable[[S, T], R], shared: S, tasks: Iterable[T]) -> Iterator[R]:
        """`function(shared, task)` for each task, in order, with a bounded number in flight.

        `shared` is sent once, as a task and not by `scatter`, so the scheduler can restore it when the
        workers that hold it die.
        """
        import pickle

        flying: deque[Any] = deque()
        with _explained(), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            common = self._client.submit(_unpack, pickle.dumps(shared, 5), bpnc.__version__, pure=False)
            window = _TASKS_PER_THREAD * max(1, self._threads())
        for task in tasks:
            with _explained():
                # Wrapped like this, Dask does not look inside the task for keys and tasks of its own.
                flying.append(self._client.submit(_Task(function, task), common, pure=False))
                ready = [self._result(flying.popleft())] if len(flying) >= window else []
            yield from ready
        while flying:
            with _explained():
                result = self._result(flying.popleft())
            yield result


@contextmanager
def _explained() -> Iterator[None]:
    from asyncio import CancelledError

    try:
        yield
    except (Error, MemoryError):
        raise
    except (Exception, CancelledError) as error:
        if "scheduler-connection-lost" in str(error):
            raise Error(_LOST) from None
        cause = f"{type(error).__name__}: {''.join(str(error).strip().splitlines()[:1])}"
        raise Error(
            f"the Dask cluster failed ({cause})\n"
            "  help: every worker needs this version of bpnc, and room for --max-memory on each of its threads"
        ) from None


class _Task:
    def __init__(self, function: Callable[[Any, Any], Any], task: object) -> None:
        self.function = function
        self.task = task

    def __call__(self, shared: object) -> Any:
        return self.function(shared, self.task)


@contextmanager
def _interrupts_held() -> Iterator[None]:
    """Ctrl-C reaches every process on the terminal. Those started in here never see it, and we stop them in order."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    from multiprocessing import resource_tracker

    resource_tracker.ensure_running()  # it would lift the mask if it started later
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


@contextmanager
def connect(scheduler: str | None, workers: int | None) -> Iterator[Pool]:
    """Join the cluster at `scheduler`, or start one of `workers` processes on loopback."""
    try:
        import distributed
    except ImportError:
        raise UsageError(
            "--scheduler and --workers need Dask: install bpnc with its extra, as in pip install '.[dask]'"
        ) from None
    import logging

    from distributed.comm.addressing import get_address_host_port

    if scheduler is not None:
        try:
            get_address_host_port(scheduler)
        except (ValueError, NotImplementedError):
            raise UsageError(f"{quoted(scheduler)} is no scheduler's address: write it like tcp://HOST:8786") from None
    with ExitStack() as stack:
        end_pause()  # unlike bpnc, Dask makes cycles as it runs
        for logger in map(logging.getLogger, ("distributed", "distributed.client")):
            stack.callback(logger.setLevel, logger.level)
            logger.setLevel(logging.CRITICAL)
        address: Any = scheduler
        try:
            if scheduler is None:
                with _interrupts_held():
                    address = distributed.LocalCluster(
                        n_workers=int(workers or 1),
                        threads_per_worker=1,
                        host="127.0.0.1",
                        dashboard_address=None,
                        scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
                        worker_dashboard_address="127.0.0.1:0",
                        memory_limit=0,
                        silence_logs=logging.CRITICAL,
                    )
                    stack.enter_context(address)
            client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError, RuntimeError) as error:
            what = f"reach the Dask scheduler at {scheduler}" if scheduler else "start a local Dask cluster"
            raise Error(f"cannot {what}: {error}") from None
        stack.callback(client.close)
        yield Pool(client)
