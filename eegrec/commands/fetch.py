"""`eegrec fetch`: public recordings to start with."""

from pathlib import Path

from eegrec.cluster.console import Console
from eegrec.recordings.fetch import fetch_eegbci, parse_subjects
from eegrec.settings import choose


def fetch(dataset: str, folder: Path, subjects: str, url: str | None) -> None:
    choose(dataset, ["eegbci"], "data set")
    numbers, console = parse_subjects(subjects), Console()
    fetched = (fetch_eegbci(folder, number, url) for number in numbers)
    count = sum(map(len, console.track(fetched, len(numbers), "fetch")))
    console.say(f"{count} recordings are ready for `eegrec run eyes`.")
