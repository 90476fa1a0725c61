"""How tasks are sent to a cluster."""

import json
import uuid
from collections.abc import Callable, Generator, Sequence
from contextlib import closing
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import islice
from typing import TYPE_CHECKING, Any, TypeVar

from eegrec._version import __version__
from eegrec.cluster.console import Console
from eegrec.errors import InputError, Unreachable
from eegrec.store.fingerprints import fingerprint
from eegrec.store.locks import Lease
from eegrec.store.places import Location, read_json, write_whole

if TYPE_CHECKING:
    from distributed import Client

T = TypeVar("T")

_BATCH = 500  # tasks in one message to the scheduler
_WINDOW = 2000  # tasks that are out at once: enough for an adaptive cluster to grow


class Deferred:
    """A cluster that is started when it is first needed, which takes some seconds."""

    def __init__(self, start: Callable[[], "Client"]) -> None:
        self._start = start

    @cached_property
    def client(self) -> "Client":
        return self._start()


@dataclass(frozen=True)
class Workers:
    cluster: "Client | Deferred"
    console: Console
    notebook: Location | None = None
    """A folder for the results of `kept` jobs, which an interrupted run need not repeat."""
    lease: Lease = field(default_factory=Lease)
    """Checked before each job, and by this process before and after all of them."""
    trust_times: bool = False
    """Whether they are spared the files whose sizes and times are unchanged."""

    @property
    def client(self) -> "Client":
        return self.cluster.client if isinstance(self.cluster, Deferred) else self.cluster

    @property
    def are_up(self) -> bool:
        return not isinstance(self.cluster, Deferred) or "client" in vars(self.cluster)

    @property
    def threads(self) -> int:
        """Of all the workers that there are now; 1 while a cluster has none."""
        return max(1, sum(self.client.nthreads().values()))

    def begin(self, name: str, calls: Sequence[Callable[[], object]]) -> Callable[[], None]:
        """Send these calls ahead of all other work, and wait until they leave a worker free.

        Gives a function that waits for the rest.
        """
        from distributed import as_completed

        batch, total = uuid.uuid4().hex, len(calls)
        sent = [
            self.client.submit(
                _Call(call, (), None, Lease()).run, key=(name, k, batch), priority=9 + total - k
            )
            for k, call in enumerate(calls)
        ]

        def wait(spared: int = 0) -> None:
            sent[:] = [future for future in sent if not future.done()]
            if (count := len(sent) - spared) > 0:
                ending = islice(as_completed(sent, loop=self.client.loop), count)
                list(self.console.track(ending, count, name, foreseen=False))
            sent[:] = [future for future in sent if not future.done()]

        wait(self.threads - 1)
        return wait

    def holding(self, lease: Lease, trust_times: bool = False) -> "Workers":
        return replace(self, lease=lease, trust_times=trust_times)

    def noting(self, notebook: Location) -> "Workers":
        return replace(self, notebook=notebook)

    def run(
        self,
        name: str,
        function: Callable[..., T],
        jobs: Sequence[tuple[Any, ...]],
        show: bool = True,
        if_fatal: T | None = None,
        nested: bool = False,
        kept: Sequence[Any] = (),
        light: bool = False,
    ) -> list[T]:
        """`function(*job)` for each job, in order. `name` labels the tasks and their progress.

        A job that kills every worker that tries it gives `if_fatal`, or else ends the run. Jobs
        that are `nested` start tasks of their own and wait for them, so only a few run at once.
        `kept` names each job of a function that gives JSON, to keep its result in the notebook.
        `light` jobs take less than the start of a cluster, so none is started for them.
        """
        notes = [self.notebook and self.notebook / f"{fingerprint(name, k)}.json" for k in kept]
        calls = [
            _Call(function, job, notes[k] if notes else None, self.lease)
            for k, job in enumerate(jobs)
        ]
        self.lease.check()
        if not jobs or (light and not self.are_up):
            return [function(*job) for job in jobs]
        from distributed import KilledWorker

        results, fatal = {}, []
        with closing(self._finished(self.client, name, calls, nested)) as finished:
            shown = self.console.track(finished, len(jobs), name) if show else finished
            for index, result in shown:
                if isinstance(result, KilledWorker):
                    fatal.append(index)
                elif isinstance(result, Exception):
                    raise result
                results[index] = result
        if fatal and if_fatal is None:
            raise OSError(
                f"workers kept dying during {name}, most likely for lack of memory; raise "
                "--memory-limit, or use fewer workers or shorter segments"
            )
        for index in fatal:  # Dask also blames the jobs that waited beside the culprit
            alone = (
                [if_fatal]
                if len(jobs) == 1
                else self.run(name, function, [jobs[index]], False, if_fatal)
            )
            results[index] = alone[0]
        self.lease.check()
        return [results[index] for index in range(len(jobs))]

    def _finished(
        self, client: "Client", name: str, calls: list["_Call"], nested: bool
    ) -> Generator[tuple[int, Any], None, None]:
        """Each job's index and result, as it ends.

        Dask repeats a task that is still held when its worker is lost. So only a window of tasks
        is out at a time, and each is let go as soon as its result is here.
        """
        from distributed import KilledWorker, as_completed

        batch, unsent, held = uuid.uuid4().hex, iter(range(len(calls))), dict[int, Any]()
        waiting = as_completed(loop=client.loop, with_results=True, raise_errors=False)

        def submit(count: int) -> None:
            if indices := list(islice(unsent, count)):
                # The dashboard groups tasks by the first element of their keys.
                keys = [(name, index, batch) for index in indices]
                sent = client.map(_Call.run, [calls[k] for k in indices], key=keys)
                held.update(zip(indices, sent, strict=True))
                waiting.update(sent)

        workers = len(client.nthreads())
        step, window = (1, max(1, workers)) if nested else (_BATCH, max(_WINDOW, 8 * workers))
        try:
            for _ in range(window // step):
                submit(step)
            for future, result in waiting:
                try:
                    result = result if future.status == "finished" else future.result()
                except KilledWorker as error:
                    result = error
                held.pop(future.key[1]).release()
                if len(held) + step <= window:
                    submit(step)
                yield future.key[1], result
        finally:
            if held:
                client.cancel([*held.values()])


class _Call:
    """Hides a job's arguments from Dask, which would search them for keys and nested tasks."""

    def __init__(
        self, function: Callable[..., Any], job: tuple[Any, ...], note: Location, lease: Lease
    ) -> None:
        self.function, self.job, self.note, self.lease = function, job, note, lease
        self.version = __version__

    def run(self) -> Any:
        """A fault that the user can mend is handed back, so that no worker prints its traceback."""
        if self.version != __version__:  # of a worker that joined after the start
            return OSError(f"a worker has eegrec {__version__}; install {self.version} there")
        try:
            self.lease.check()
            if self.note and "result" in (noted := read_json(self.note)):
                return noted["result"]
            result = self.function(*self.job)
            if self.note:
                write_whole(self.note, json.dumps({"result": result}))
            return result
        except (InputError, OSError, Unreachable) as error:
            return error
