"""The workers of a Dask cluster.

Work travels as pickled bytes that only a worker opens. The scheduler then needs no npvopt, and nothing is scattered,
so all that a dead worker held can be made again.
"""

import asyncio
import logging
import pickle
import sys
import time
import uuid
import zlib
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager
from typing import Any

from npvopt._version import __version__
from npvopt.support.errors import InputError, quoted
from npvopt.support.waiting import call_interruptibly, is_done_soon

_SECONDS_TO_ANSWER = 4
# Time for a batch system to restart its jobs.
_SECONDS_WITHOUT_WORKERS = 300
# A function larger than this is sent once for all its tasks, at the price of one more round trip.
_SHARED_BYTES = 50_000


def _remote_function() -> Callable[..., Any]:
    """The function that workers run. Being nested, it is sent as bytecode, and so needs no npvopt to be read."""

    def run(task: bytes | None = None, function: bytes = b"", version: str = "") -> str | bytes:
        """The pickled result, or else the version that the worker has."""
        try:
            from npvopt import __version__ as found
        except ImportError:
            found = "none"
        if task is None or found != version:
            return found
        return pickle.dumps(pickle.loads(zlib.decompress(function))(pickle.loads(task)))

    return run


def _other_version(who: str, found: str) -> InputError:
    has = "no npvopt" if found == "none" else f"npvopt {found}"
    return InputError(f"{who} has {has}, and this is {__version__}. Install the same version there and restart it.")


class Cluster:
    """The workers of a Dask client, checked to have this version of Python and of npvopt."""

    # About a fifth of a second, against hundredths for a round trip.
    lives_per_task = 1e7

    def __init__(self, client: Any) -> None:
        self._client, self._run = client, _remote_function()
        self._place = f"scheduler {client.scheduler.address}"
        try:
            client.wait_for_workers(1, timeout=_SECONDS_TO_ANSWER)
        except TimeoutError:
            start = f"dask worker {client.scheduler.address}"
            raise InputError(f"{self._place}: it has no workers. Start some with `{start}`.") from None
        self._refuse_another_python()
        # A worker that dies just now is no reason to stop, and each task checks the version again.
        for worker, found in client.run(self._run, on_error="return").items():
            if isinstance(found, str) and found != __version__:
                raise _other_version(f"{self._place}: the worker {worker}", found)
        self.count = max(sum(client.nthreads().values()), 1)

    def _refuse_another_python(self) -> None:
        """Bytecode crashes another minor version of Python, so this is asked through Dask's own call."""
        versions, ours = self._client.get_versions(), f"{sys.version_info.major}.{sys.version_info.minor}"
        nodes = {f"the worker {address}": found for address, found in versions["workers"].items()}
        for who, found in (nodes | {"the scheduler": versions["scheduler"]}).items():
            if (theirs := ".".join(found["host"]["python"].split(".")[:2])) != ours:
                mend = "Run npvopt, the scheduler and the workers on the same version."
                raise InputError(f"{self._place}: {who} has Python {theirs}, and this is Python {ours}. {mend}")

    def map(self, function: Callable[[Any], Any], tasks: Sequence[Any]) -> Iterator[Any]:
        packed, call = zlib.compress(pickle.dumps(function), 1), uuid.uuid4().hex
        with self._explained():
            if len(packed) > _SHARED_BYTES and len(tasks) > 1:
                packed = self._client.submit(bytes, packed, key=f"npvopt_function-{call}")
            futures = self._client.map(
                self._run,
                [pickle.dumps(task) for task in tasks],
                [packed] * len(tasks),
                [__version__] * len(tasks),
                key=[(f"npvopt-{call}", index) for index in range(len(tasks))],
            )
        return self._in_order(deque(futures))

    def _in_order(self, futures: deque[Any]) -> Iterator[Any]:
        """Dropping a future frees its result on the cluster, or cancels its task."""
        while futures:
            with self._explained():
                result = self._awaited(futures.popleft())
            if isinstance(result, str):
                raise _other_version(f"{self._place}: a worker that joined during the run", result)
            yield pickle.loads(result)

    def _awaited(self, future: Any) -> str | bytes:
        """A task's result, waited for as long as the cluster has workers or may get some."""
        staffed_at, warned = time.monotonic(), False
        while not is_done_soon(future):
            if time.monotonic() - staffed_at < _SECONDS_TO_ANSWER:
                continue
            if call_interruptibly(self._client.nthreads):
                staffed_at = time.monotonic()
            elif time.monotonic() - staffed_at > _SECONDS_WITHOUT_WORKERS:
                raise InputError(f"{self._place}: all its workers have gone. Start some, and resume the run.")
            elif not warned:
                logging.getLogger("npvopt").warning("The cluster has lost all its workers. Waiting for new ones.")
                warned = True
        return call_interruptibly(future.result)

    @contextmanager
    def _explained(self) -> Iterator[None]:
        """Turn the cluster's own failures into messages. A task's exception passes unchanged."""
        from distributed import KilledWorker
        from distributed.comm import CommClosedError

        try:
            yield
        except KilledWorker:
            mend = "See their logs: they may need more memory."
            raise InputError(f"{self._place}: workers keep dying on the same task. {mend}") from None
        except Exception as error:
            if self._client.status == "running" and not isinstance(error, CancelledError | CommClosedError):
                raise
            raise InputError(f"{self._place}: the connection was lost. Restart it, and resume the run.") from None


@contextmanager
def connect(scheduler: Any) -> Iterator[Cluster]:
    """The workers of `scheduler`: an address, a Dask cluster, or a Dask client, which is left open."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError("A scheduler needs Dask. Install npvopt with its extra, as npvopt[cluster].") from None
    with ExitStack() as stack:
        client = scheduler
        if not isinstance(scheduler, Client):
            address = _address(scheduler)
            # A lost connection gets our own message, without the traceback that the client logs.
            log, brief = logging.getLogger("distributed.client"), lambda record: not record.exc_info
            log.addFilter(brief)
            stack.callback(log.removeFilter, brief)
            try:
                # The greeting needs that other thread anyway, as a notebook's already runs an event loop.
                call_interruptibly(lambda: asyncio.run(asyncio.wait_for(_greet(address), _SECONDS_TO_ANSWER)))
                client = Client(address, timeout=_SECONDS_TO_ANSWER, set_as_default=False, name="npvopt")
            except Exception:  # Whatever answers may say anything.
                mend = "Check the address that `dask scheduler` printed, and that it still runs."
                raise InputError(f"scheduler {quoted(address)}: it cannot be reached. {mend}") from None
            stack.callback(client.close)
        if client.status != "running":
            raise InputError("scheduler: this Dask client is closed. Give an open one, or an address.")
        yield call_interruptibly(lambda: Cluster(client))


async def _greet(address: str) -> None:
    """Open and close a connection. A client would wait for ever on a silent port, such as the dashboard's."""
    from distributed import Security, comm

    connection = await comm.connect(address, **Security().get_connection_args("client"))
    await connection.close()


def _address(scheduler: Any) -> str:
    """The scheduler's address, checked: Dask takes some slips for a wish to start a cluster, or for a default host."""
    address = getattr(scheduler, "scheduler_address", scheduler)
    address = address.strip() if isinstance(address, str) else ""
    host, _, port = address.rpartition("://")[2].rpartition(":")
    if not (address.startswith("inproc://") or (host and port.isdecimal() and 0 < int(port) < 1 << 16)):
        raise InputError(f"scheduler is {quoted(scheduler)}: give an address with its port, such as tcp://HOST:8786.")
    return address
