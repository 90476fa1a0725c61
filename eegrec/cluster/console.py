"""Messages and progress, on standard error: a bar on a terminal, plain lines elsewhere."""

import math
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from datetime import datetime, timedelta
from typing import TypeVar

import rich.console
from rich import progress

from eegrec.store.places import Location, is_url

T = TypeVar("T")

_LINE_SECONDS = 10  # between two plain progress lines
_UPLOAD_SECONDS = 30


class Console:
    def __init__(self, quiet: bool = False) -> None:
        self._rich = rich.console.Console(
            stderr=True, quiet=quiet, markup=False, highlight=False, emoji=False, soft_wrap=True
        )
        self._log: Callable[[str], None] = lambda message: None

    def say(self, message: str) -> None:
        self._rich.print(message)
        self._log(message)

    def show(self, message: str) -> None:
        """Print a message that must stay out of the log, such as the dashboard's secret link."""
        self._rich.print(message)

    def warn(self, message: str, word: str = "warning") -> None:
        self._rich.print(f"{word}: {message}", style="yellow")
        self._log(f"{word}: {message}")

    @contextmanager
    def logging(self, path: Location, heading: str, censor: Callable[[str], str]) -> Iterator[None]:
        """Add every message to a file as well, as the `censor` leaves it, and how the run ended."""
        waiting, written = list[str](), -math.inf

        def log(message: str, last: bool = False) -> None:
            nonlocal written
            message = censor(message)
            waiting.append(f"{datetime.now().astimezone():%Y-%m-%d %H:%M:%S%z} {message}\n")
            # An object store cannot append, so there the whole file is sent, now and then.
            if last or not is_url(path) or time.monotonic() - written > _UPLOAD_SECONDS:
                with suppress(OSError):  # a full disk is reported by what needs it more
                    with path.open("ab") as file:
                        file.write("".join(waiting).encode(errors="replace"))
                    waiting.clear()
                written = time.monotonic()

        log(heading)
        self._log, ending = log, "done"
        try:
            yield
        except BaseException as error:
            ending = f"stopped: {str(error) or type(error).__name__}"
            raise
        finally:
            self._log = lambda message: None
            log(ending, last=True)

    def track(
        self, finished: Iterable[T], total: int, name: str, foreseen: bool = True
    ) -> Iterator[T]:
        """Pass on the items of `finished`, showing how many are done.

        The time remaining is shown if it can be `foreseen` from theirs.
        """
        if self._rich.is_terminal or self._rich.is_jupyter:
            bar = self._bar(finished, total, name, foreseen)
            return self._lines(bar, total, name, foreseen, self._log)
        return self._lines(finished, total, name, foreseen, self.say)

    def _bar(self, finished: Iterable[T], total: int, name: str, foreseen: bool) -> Iterator[T]:
        remaining = progress.TimeRemainingColumn(), progress.TextColumn("remaining")
        with progress.Progress(
            progress.TextColumn("{task.description:<20}", markup=False),
            progress.BarColumn(bar_width=24),
            progress.MofNCompleteColumn(),
            progress.TimeElapsedColumn(),
            progress.TextColumn("elapsed" + "," * foreseen),
            *remaining * foreseen,
            console=self._rich,
            redirect_stdout=False,
            speed_estimate_period=300,
        ) as bar:
            task = bar.add_task(name, total=total)
            for item in finished:
                bar.advance(task)
                yield item

    def _lines(
        self,
        finished: Iterable[T],
        total: int,
        name: str,
        foreseen: bool,
        say: Callable[[str], None],
    ) -> Iterator[T]:
        began = said = time.monotonic()
        for done, item in enumerate(finished, 1):
            now = time.monotonic()
            if done == total or now - said >= _LINE_SECONDS:
                elapsed, remaining = (
                    timedelta(seconds=round((now - began) * share / done))
                    for share in (done, total - done)
                )
                say(
                    f"{name}: {done}/{total}, {elapsed} elapsed"
                    + f", {remaining} remaining" * foreseen
                )
                said = now
            yield item
