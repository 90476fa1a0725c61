"""The Dask cluster that a run starts or joins, and how tasks are sent to it."""

import logging
import sys
import uuid
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from importlib.machinery import ModuleSpec
from typing import Any, TypeVar

import dask
from dask.system import CPU_COUNT
from distributed import Client, KilledWorker, LocalCluster, as_completed

from eegrec.errors import InputError
from eegrec.pipeline.console import Console

T = TypeVar("T")

# Dask makes glibc hand every freed block back to the system. Faulting the kernels' buffers in
# again for each channel then takes as long as the kernels themselves.
_KEEP_BUFFERS = {"MALLOC_TRIM_THRESHOLD_": 128 * 2**20, "MALLOC_MMAP_THRESHOLD_": 32 * 2**20}


@dataclass(frozen=True)
class Workers:
    client: Client
    console: Console

    def run(
        self,
        name: str,
        function: Callable[..., T],
        jobs: Sequence[tuple[Any, ...]],
        show: bool = True,
        if_fatal: T | None = None,
    ) -> list[T]:
        """`function(*job)` for each job, in order. `name` labels the tasks and their progress.

        A job that kills every worker that tries it gives `if_fatal`, or else ends the run.
        """
        # The dashboard groups tasks by the first element of their keys.
        batch = uuid.uuid4().hex
        futures = [
            self.client.submit(_Call(function, job), key=(name, index, batch))
            for index, job in enumerate(jobs)
        ]
        results, fatal = {}, []
        try:
            finished = as_completed(futures, loop=self.client.loop)
            for future in (
                self.console.track(finished, len(jobs), name) if show and jobs else finished
            ):
                try:
                    results[future.key[1]] = future.result()
                except KilledWorker:
                    fatal.append(future.key[1])
        except BaseException:
            self.client.cancel(futures)
            raise
        if fatal and if_fatal is None:
            raise OSError(
                f"workers kept dying during {name}, most likely for lack of memory; use fewer "
                "workers or shorter segments. The same command resumes the run"
            )
        for index in fatal:  # Dask also blames the jobs that waited beside the culprit
            alone = (
                [if_fatal]
                if len(jobs) == 1
                else self.run(name, function, [jobs[index]], False, if_fatal)
            )
            results[index] = alone[0]
        return [results[index] for index in range(len(jobs))]


@dataclass(frozen=True)
class _Call:
    """Hides a job's arguments from Dask, which would search them for keys and nested tasks."""

    function: Callable[..., Any]
    job: tuple[Any, ...]

    def __call__(self) -> Any:
        return self.function(*self.job)


@contextmanager
def start_workers(
    count: int | None, scheduler: "str | Client | None", console: Console
) -> Iterator[Workers]:
    """Join `scheduler`, or start `count` local processes that listen on 127.0.0.1 only."""
    if count is not None and (scheduler or count < 1):
        raise InputError("give either a number of workers, 1 or more, or a scheduler")
    with ExitStack() as stack:
        if isinstance(scheduler, Client):
            client = scheduler
        elif scheduler:
            client = stack.enter_context(_connect(scheduler))
        else:
            stack.enter_context(_main_hidden())
            cluster = stack.enter_context(_local_cluster(count or CPU_COUNT))
            client = stack.enter_context(Client(cluster, set_as_default=False))
        console.say(f"Dashboard: {client.dashboard_link}")
        yield Workers(client, console)


def _connect(address: str) -> Client:
    try:
        return Client(address, set_as_default=False, timeout="10s")
    except (OSError, ValueError) as error:
        raise InputError(
            f"{address}: no Dask scheduler answers ({error}); check the address"
        ) from None


def _local_cluster(count: int) -> LocalCluster:
    key = "distributed.nanny.pre-spawn-environ"
    with warnings.catch_warnings(), dask.config.set({key: dask.config.get(key) | _KEEP_BUFFERS}):
        warnings.filterwarnings("ignore", r"Port \d+ is already in use")  # it takes a free one
        return LocalCluster(
            n_workers=count,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address="127.0.0.1:8787",
            worker_dashboard_address="127.0.0.1:0",
            silence_logs=logging.ERROR,
        )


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
