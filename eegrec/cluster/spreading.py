"""Share one long series' tiles among a cluster's workers, or among this machine's cores."""

import uuid
from collections.abc import Callable, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor
from functools import partial
from typing import Any

from dask.system import cpu_count

_ATTEMPTS = 3


def spread(function: Callable[..., Any], shared: Any, jobs: Sequence[tuple[Any, ...]]) -> list[Any]:
    """`function(shared, *job)` for each job, in order."""
    from distributed import get_worker, worker_client

    try:
        get_worker()
    except ValueError:
        with ThreadPoolExecutor(cpu_count()) as pool:  # as many as it may use by now
            return list(pool.map(lambda job: function(shared, *job), jobs))
    with worker_client() as client:
        for _ in range(_ATTEMPTS):
            [sent], batch = client.scatter([_Sealed(shared)], hash=False), uuid.uuid4().hex
            futures = [
                client.submit(
                    partial(_call, function, job), sent, key=("tiles", k, batch), priority=1
                )
                for k, job in enumerate(jobs)
            ]
            try:
                return client.gather(futures)
            except CancelledError:  # the worker that held the states has died
                continue
    raise OSError("workers kept dying during a long series; give them more memory")


class _Sealed:
    """Keeps Dask from taking a tuple apart."""

    def __init__(self, content: Any) -> None:
        self.content = content


def _call(function: Callable[..., Any], job: tuple[Any, ...], sealed: _Sealed) -> Any:
    return function(sealed.content, *job)
