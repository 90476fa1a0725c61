"""What the benchmarks share. Import it before NumPy, so that libraries use one thread."""

import os

for _name in ("OMP", "OPENBLAS", "MKL", "NUMBA"):
    os.environ[f"{_name}_NUM_THREADS"] = "1"
os.environ["POCL_MAX_PTHREAD_COUNT"] = "1"

import platform
import time
from collections.abc import Callable, Sequence
from importlib.metadata import version
from typing import Any


def use_one_core() -> None:
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})


def timed(function: Callable[..., Any], *args: Any, **options: Any) -> tuple[float, Any]:
    began = time.perf_counter()
    result = function(*args, **options)
    return time.perf_counter() - began, result


def print_machine(*packages: str) -> None:
    from llvmlite.binding import get_host_cpu_name

    names = ", ".join(f"{name} {version(name)}" for name in ("eegrec", "numba", *packages))
    print(f"{platform.machine()} {get_host_cpu_name()}; {names}")


def print_table(header: Sequence[str], rows: Sequence[Sequence[Any]]) -> None:
    print()
    for row in (header, ["---"] * len(header), *rows):
        print("| " + " | ".join(map(str, row)) + " |")
    print(flush=True)
