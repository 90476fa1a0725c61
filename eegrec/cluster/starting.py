"""The Dask cluster that a run starts or joins."""

import signal
import sys
import uuid
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from importlib.machinery import ModuleSpec
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import dask
from dask.system import CPU_COUNT
from dask.utils import parse_bytes

from eegrec._version import __version__
from eegrec.cluster.console import Console
from eegrec.cluster.workers import Deferred, Workers
from eegrec.errors import InputError
from eegrec.messages import grouped_notes
from eegrec.store.places import Location, is_url
from eegrec.store.scratch import temporary_folder

if TYPE_CHECKING:  # importing it takes a third of a second
    from distributed import Client

_LEAST_MEMORY = 600 * 10**6  # bytes: the libraries alone take most of this
_MOST_WORKERS = 64  # or two a core, if that is more
_USUAL_MEMORY = 2 * 10**9  # a worker needs 1.5 GB, and the process that starts it needs some too

# Dask gives up a worker that is away 15 s after a death, as it is after a second death. With all of
# them given up, a run would wait for ever.
_PATIENT = {"distributed.deploy.lost-worker-timeout": "365 days"}


class Cluster(NamedTuple):
    """Which cluster the user asks for."""

    workers: int | None = None
    scheduler: "str | Client | None" = None
    memory_limit: str | int | None = None


@contextmanager
def start_workers(
    wanted: Cluster,
    console: Console,
    source: Path | None = None,
    out: Location | None = None,
    deferred: bool = False,
) -> Iterator[Workers]:
    """Join the scheduler, or start local processes that only this run can use.

    Workers must be able to read the file `source`, and to write in the folder `out`. Local ones
    that are `deferred` start with their first job.
    """
    count, scheduler, limit = wanted
    if count is not None and (scheduler or count < 1):
        raise InputError("give either a number of workers, 1 or more, or a scheduler")
    if count is not None and count > (most := max(_MOST_WORKERS, 2 * CPU_COUNT)):
        raise InputError(f"{count:,} workers are over this machine's limit of {most}; give fewer")
    if limit is not None and scheduler:
        raise InputError(
            "a memory limit is for local workers; give a scheduler's workers their own"
        )
    if not scheduler:
        shares(count, limit, 1, 1)  # refuses a wrong limit at once
    with ExitStack() as stack:
        start = partial(_started, wanted, console, source, out, stack)
        yield Workers(Deferred(start) if deferred and not scheduler else start(), console)


def _started(
    wanted: Cluster, console: Console, source: Path | None, out: Location | None, stack: ExitStack
) -> "Client":
    from distributed import Client

    count, scheduler, limit = wanted
    if isinstance(scheduler, Client):
        client = scheduler
    elif scheduler:
        client = stack.enter_context(_connect(scheduler))
    else:
        from distributed.system import MEMORY_LIMIT

        from eegrec.cluster.local import PrivateCluster

        count, memory = shares(count, limit, CPU_COUNT, MEMORY_LIMIT)
        folder = stack.enter_context(temporary_folder())
        stack.enter_context(_main_hidden())
        stack.enter_context(dask.config.set(_PATIENT))
        with _interrupts_held():
            cluster = stack.enter_context(PrivateCluster(count, memory, folder))
        client = stack.enter_context(Client(cluster, set_as_default=False))
    console.show(f"Dashboard: {client.dashboard_link}")
    if scheduler:
        stack.enter_context(_never_pausing(client))
    if not client.nthreads():
        console.say("Waiting for the first worker")
        # An adaptive cluster starts one only for a task.
        client.submit(int, key=f"start-{uuid.uuid4().hex}").result()
    if scheduler or is_url(out):
        _check_workers(client, source, out)
    return client


def _connect(address: str) -> "Client":
    from distributed import Client

    try:
        return Client(address, set_as_default=False, timeout="10s")
    except (OSError, ValueError) as error:
        raise InputError(
            f"{address}: no Dask scheduler answers ({error}); check the address"
        ) from None


def _check_workers(client: "Client", source: Path | None, out: Location | None) -> None:
    probe = out and out / f".eegrec-{uuid.uuid4().hex}.partial"

    def fault(version: str, source: str, probe: str, dask_worker: Any) -> tuple[str, str]:
        """Nested, so that it is sent whole, and runs where there is no eegrec."""
        import importlib
        import os

        name = f"{dask_worker.name} at {dask_worker.address}".removeprefix(
            f"{dask_worker.address} at "
        )
        try:
            own = importlib.import_module("eegrec").__version__
        except ImportError:
            own = "not installed"
        if own != version:
            return name, f"eegrec is {own} there; install {version}"
        if source and not os.access(source, os.R_OK):
            return name, f"it cannot read {source}; mount the input there under the same path"
        try:
            if probe:
                path = importlib.import_module("eegrec.store.places").location(probe)
                path.write_bytes(path.read_bytes())
        except Exception:
            return (
                name,
                f"it cannot write in {probe.rpartition('/')[0]}; give it the mount or the keys",
            )
        return name, ""

    try:
        if probe:
            probe.write_bytes(b"eegrec")
        faults = client.run(fault, __version__, str(source or ""), str(probe or ""))
    finally:
        with suppress(OSError):
            if probe:
                probe.unlink()
    if found := grouped_notes(
        ((f"worker {n}", why) for n, why in faults.values() if why), "worker"
    ):
        raise InputError("\n".join(found))


def shares(count: int | None, limit: str | int | None, cores: int, memory: int) -> tuple[int, int]:
    """The number of workers, and the bytes of each: one a core, as far as the memory goes."""
    size = 0
    with suppress(ValueError):
        size = parse_bytes(limit or 0)
    if limit is not None and size < _LEAST_MEMORY:
        raise InputError(f"the memory limit {limit!r} is no size of 600MB or more; try 2GB")
    count = count or max(1, min(cores, memory // (size or _USUAL_MEMORY)))
    return count, size or memory // count


@contextmanager
def _never_pausing(client: "Client") -> Iterator[None]:
    """Keep a scheduler's workers, and those that join it, from pausing for memory during the run.

    Ours hold nothing that could be spilled, so one that paused would never go on.
    """
    from distributed import WorkerPlugin

    class NeverPause(WorkerPlugin):
        """Nested, so that it is sent whole, and runs where there is no eegrec."""

        def setup(self, worker: Any) -> None:
            self.before = worker.memory_manager.memory_pause_fraction
            worker.memory_manager.memory_pause_fraction = float("inf")  # which also wakes it

        def teardown(self, worker: Any) -> None:
            if self.before != float("inf"):  # as set by another run, which will restore it
                worker.memory_manager.memory_pause_fraction = self.before

    client.register_plugin(NeverPause(), name := f"eegrec-{uuid.uuid4().hex}")
    try:
        yield
    finally:
        with suppress(OSError):  # the scheduler has gone, and the run says so
            client.unregister_worker_plugin(name)


@contextmanager
def _interrupts_held() -> Iterator[None]:
    """Workers inherit this, so Ctrl-C reaches only this process, which then ends them in order."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    from multiprocessing import resource_tracker

    resource_tracker.ensure_running()  # which would undo it
    before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


@contextmanager
def _main_hidden() -> Iterator[None]:
    """Keep new workers from running the caller's script again, so that it needs no main guard."""
    main = sys.modules["__main__"]
    spec = getattr(main, "__spec__", None)
    main.__spec__ = ModuleSpec("__main__", None)
    try:
        yield
    finally:
        main.__spec__ = spec
