"""The cluster that a run starts on this machine, and that no other account can use or watch.

Every account of a machine can reach 127.0.0.1. So the scheduler and the workers talk only to those
who hold the run's temporary keys, and the dashboard answers only under a random path.
"""

import logging
import secrets
import warnings
from typing import Any

import dask
from distributed import Nanny, Scheduler, Security, SpecCluster
from tornado.web import ErrorHandler, OutputTransform

_HOST = "127.0.0.1"
# Dask makes glibc hand every freed block back to the system. Faulting the kernels' buffers in
# again for each channel then takes as long as the kernels themselves.
_KEEP_BUFFERS = {"MALLOC_TRIM_THRESHOLD_": 128 * 2**20, "MALLOC_MMAP_THRESHOLD_": 32 * 2**20}
_SETTINGS = {
    # Workers hold no results worth spilling, so one that paused for memory would never go on.
    **{f"distributed.worker.memory.{key}": False for key in ("target", "spill", "pause")},
    # At Dask's own pace, its watching of the workers takes a tenth of their time.
    "distributed.worker.profile.interval": "100ms",
    "distributed.worker.memory.monitor-interval": "250ms",
    "distributed.admin.tick.interval": "250ms",
    "distributed.admin.system-monitor.gil.enabled": False,
    # A worker always opens a web server. It gets no pages to serve.
    "distributed.worker.http.routes": [],
}


class PrivateCluster(SpecCluster):
    """`count` processes of one thread and `memory` bytes each, with their files in `folder`."""

    def __init__(self, count: int, memory: int, folder: str) -> None:
        self._secret = secrets.token_hex(16)
        keys = Security.temporary()
        shared = {"host": _HOST, "protocol": "tls://", "security": keys, "local_directory": folder}
        scheduler = {"port": 0, "dashboard_address": f"{_HOST}:8787", "http_prefix": self._secret}
        worker = {
            "nthreads": 1,
            "memory_limit": memory,
            "dashboard_address": f"{_HOST}:0",
            "silence_logs": logging.ERROR,
        }
        key = "distributed.nanny.pre-spawn-environ"
        settings = {key: dask.config.get(key) | _KEEP_BUFFERS, **_SETTINGS}
        with warnings.catch_warnings(), dask.config.set(settings):
            warnings.filterwarnings("ignore", r"Port \d+ is already in use")  # it takes a free one
            super().__init__(
                workers={k: {"cls": Nanny, "options": shared | worker} for k in range(count)},
                scheduler={"cls": _PrivateScheduler, "options": shared | scheduler},
                security=keys,
                silence_logs=logging.ERROR,
            )

    @property
    def dashboard_link(self) -> str:
        return f"{super().dashboard_link.removesuffix('/status')}/{self._secret}/status"


class _PrivateScheduler(Scheduler):
    """Dask gives its `http_prefix` away, at `/` and in `/sitemap.json`. Here those are refused."""

    def __init__(self, http_prefix: str, **options: Any) -> None:
        super().__init__(http_prefix=http_prefix, **options)
        application: Any = self.http_application
        find_handler = application.find_handler

        def guarded(request: Any, **options: Any) -> Any:
            given = request.path[1:].partition("/")[0].encode(errors="replace")
            if secrets.compare_digest(given, http_prefix.encode()):
                return find_handler(request, **options)
            return application.get_handler_delegate(request, ErrorHandler, {"status_code": 403})

        application.find_handler = guarded
        application.add_transform(_OwnStylesOnly)


class _OwnStylesOnly(OutputTransform):
    """The dashboard's pages under Info would fetch a style sheet from the internet."""

    def transform_first_chunk(self, status: int, headers: Any, chunk: bytes, last: bool) -> Any:
        headers["Content-Security-Policy"] = "style-src 'self' 'unsafe-inline'"
        return status, headers, chunk
