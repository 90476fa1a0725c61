"""The Dask cluster that a run starts or joins."""

import logging
import signal
import sys
import uuid
import warnings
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

if TYPE_CHECKING:  # importing it takes a third of a second
    from distributed import Client, LocalCluster

_LEAST_MEMORY = 600 * 10**6  # bytes: the libraries alone take most of this
_USUAL_MEMORY = 2 * 10**9  # a worker needs 1.5 GB, and the process that starts it needs some too

# Dask makes glibc hand every freed block back to the system. Faulting the kernels' buffers in
# again for each channel then takes as long as the kernels themselves.
_KEEP_BUFFERS = {"MALLOC_TRIM_THRESHOLD_": 128 * 2**20, "MALLOC_MMAP_THRESHOLD_": 32 * 2**20}
# Workers hold no results worth spilling, so one that paused for memory would never go on.
_NO_PAUSE = {f"distributed.worker.memory.{key}": False for key in ("target", "spill", "pause")}
# At Dask's own pace, its watching of the workers takes a tenth of their time.
_SELDOM = {
    "distributed.worker.profile.interval": "100ms",
    "distributed.worker.memory.monitor-interval": "250ms",
    "distributed.admin.tick.interval": "250ms",
    "distributed.admin.system-monitor.gil.enabled": False,
}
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
    """Join the scheduler, or start local processes that listen on 127.0.0.1 only.

    Workers must be able to read the file `source`, and to write in the folder `out`. Local ones
    that are `deferred` start with their first job.
    """
    count, scheduler, limit = wanted
    if count is not None and (scheduler or count < 1):
        raise InputError("give either a number of workers, 1 or more, or a scheduler")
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
        stack.enter_context(_main_hidden())
        stack.enter_context(dask.config.set(_PATIENT))
        with _interrupts_held():
            cluster = stack.enter_context(_local_cluster(count, limit))
        client = stack.enter_context(Client(cluster, set_as_default=False))
    console.say(f"Dashboard: {client.dashboard_link}")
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


def _local_cluster(count: int | None, limit: str | int | None) -> "LocalCluster":
    from distributed import LocalCluster
    from distributed.system import MEMORY_LIMIT

    count, size = shares(count, limit, CPU_COUNT, MEMORY_LIMIT)
    key = "distributed.nanny.pre-spawn-environ"
    settings = {key: dask.config.get(key) | _KEEP_BUFFERS, **_NO_PAUSE, **_SELDOM}
    with warnings.catch_warnings(), dask.config.set(settings):
        warnings.filterwarnings("ignore", r"Port \d+ is already in use")  # it takes a free one
        return LocalCluster(
            n_workers=count,
            threads_per_worker=1,
            memory_limit=size,
            host="127.0.0.1",
            dashboard_address="127.0.0.1:8787",
            worker_dashboard_address="127.0.0.1:0",
            silence_logs=logging.ERROR,
        )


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
