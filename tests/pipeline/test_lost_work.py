"""eegrec erases nothing of the user's, and nothing for a read that merely failed."""

import errno
import fcntl
import os
import shutil
from pathlib import Path

import pytest
import xarray as xr
import zarr
from fsspec.implementations.local import LocalFileSystem
from fsspec.implementations.memory import MemoryFileSystem

import eegrec
from eegrec import InputError
from eegrec.cluster.starting import Cluster
from eegrec.commands.convert import convert
from eegrec.commands.export import export
from eegrec.store.locks import LOCK, locked
from eegrec.store.places import location
from eegrec.store.store import Store
from tests.support import noise, rewritten, stamps, state_of, threads, write_cohort, write_edf

QUICK = {"features.delay": None, "models.permutations": 0, "models.classifiers": ["prototype"]}
TESTED = QUICK | {"statistics.permutations": 9}


def test_edited_files_are_moved_aside_and_copies_stay(run, out, capsys):
    run(until="report", overrides=TESTED)
    figure = out / "figures/quality-map.png"
    copy = Path(shutil.copy(figure, out / "figures/quality-final.png"))
    names = "figures/quality-map.png", "report.html", "statistics/power.csv", "results.json"
    edited = {name: (out / name).read_bytes() + b" " for name in names}
    for name, content in edited.items():
        (out / name).write_bytes(content)
    assert "power.csv, results.json changed" in state_of(out)
    assert "quality-map.png, report.html changed" in state_of(out)
    run(until="report", overrides=TESTED | {"models.features": []})
    assert {name: (out / "edited/1" / name).read_bytes() for name in names} == edited
    assert capsys.readouterr().err.count("may have been edited") == len(names)
    assert copy.exists() and not state_of(out)
    drawn = (out / "report.html").read_text("utf-8").count("<img ")
    assert len([*figure.parent.iterdir()]) == drawn + 1
    assert [path.name for path in (out / "models").iterdir()] == ["held-out.json"]


def test_an_export_is_replaced_only_while_it_is_as_it_was_written(run, cohort, out, tmp_path):
    store, table = out / "features/power.zarr", tmp_path / "power.csv"
    for subject in "de":
        write_cohort(cohort, [subject])
        run(until="features", overrides=QUICK)
        export(store, table)
    assert "\ne,open" in table.read_text()
    table.write_text(text := table.read_text().replace("\n", ",mine\n"))
    with pytest.raises(InputError, match="not an earlier export as eegrec wrote it"):
        export(store, table)
    assert table.read_text() == text
    (store / "features/c/0/0/0/0/0").unlink()
    with pytest.raises(InputError, match=r"it is damaged \(1 chunk"):
        export(store, tmp_path / "other.csv")


def test_convert_keeps_out_of_a_runs_folder_but_not_out_of_anothers_way(cohort, out, client):
    (link := out.with_name("link")).symlink_to(out)
    with locked(out):
        for folder in (out, link):
            with pytest.raises(InputError, match="another run is writing"):
                convert(cohort, folder / "recordings.zarr", {}, Cluster(scheduler=client))
        convert(cohort, out / "other.zarr", {}, Cluster(scheduler=client))
    assert not state_of(out / "other.zarr")
    write_cohort(cohort, ["d"])
    assert "stale (the input has other files" in state_of(out / "other.zarr")


def test_prune_takes_a_subject_out_of_everything(run, cohort, out, capsys):
    write_cohort(cohort, ["bygone"])
    write_edf(cohort / "a_open2.edf", noise(7))
    write_edf(cohort / "bygone_open.edf", noise(8) * [[1], [1], [0]])
    run(until="report", overrides=TESTED | {"segments.length": "2s"})
    before = xr.open_zarr(old := out / "features/power.zarr").load()
    assert "bygone" in (out / "run.log").read_text()
    for name in ("bygone_open", "bygone_closed", "a_open2"):
        (cohort / f"{name}.edf").unlink()
    run(until="features", overrides={"features.power": None}, prune=True)
    after = xr.open_zarr(old).load()
    assert after.subject.values.tolist() == ["a", "b", "c"]
    xr.testing.assert_equal(after.sel(subject=["b", "c"]), before.sel(subject=["b", "c"]))
    assert after.features.sel(subject="a").count(
        ["segment", "channel", "measure"]
    ).values.tolist() == [0, 12]
    assert not Store(old, "features").faults()
    left = [path for path in out.rglob("*") if path.is_file()]
    assert not [path for path in left if b"bygone" in path.read_bytes()]
    assert not {".html", ".png", ".csv"} & {path.suffix for path in left}
    capsys.readouterr()
    run(until="features", overrides={"segments.length": "2s"})
    assert "features/power: computing 1 of 6" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("method", "part"),
    [
        ("ls", "features/marks"),
        ("ls", "span_source/c"),
        ("cat_file", "signal/c/0"),
        ("cat_file", "subject/c/0"),
        ("cat_file", "features/marks"),
        ("read_bytes", "results.json"),
        ("read_bytes", "held-out.json"),
    ],
)
def test_a_failed_read_of_the_output_ends_the_run_and_costs_nothing(
    run, out, monkeypatch, method, part
):
    run(overrides=QUICK)
    before, failures = stamps(out), [OSError(errno.ESTALE, "Stale file handle")]
    owners = [Path] if method == "read_bytes" else [LocalFileSystem]

    def failing(original):
        def call(*arguments, **options):
            if failures and any(part in str(each) for each in arguments):
                raise failures.pop()
            return original(*arguments, **options)

        return call

    if part == "subject/c/0":  # Zarr reads it
        monkeypatch.setattr("zarr.storage._local._get", failing(zarr.storage._local._get))
    for owner in owners:
        monkeypatch.setattr(owner, method, failing(getattr(owner, method)))
    with threads() as client, pytest.raises(OSError, match="Stale file handle"):
        run(overrides=QUICK, scheduler=client)
    run(overrides=QUICK)
    assert stamps(out).keys() == before.keys() and not rewritten(before, out)


@pytest.mark.parametrize("name", ["a_open.edf", "b_closed"])
def test_a_failed_read_of_a_recording_ends_the_run(run, cohort, monkeypatch, name):
    (cohort / "b_closed.edf").rename(cohort / "b_closed")
    opened = Path.open

    def failing(path, *arguments, **options):
        if path.name == name:
            raise OSError(errno.EIO, os.strerror(errno.EIO))
        return opened(path, *arguments, **options)

    monkeypatch.setattr(Path, "open", failing)
    with threads() as client, pytest.raises(ConnectionError, match=f"{name}: it could not be read"):
        run(scheduler=client, prune=True)


def test_a_failed_read_leaves_a_live_lease(monkeypatch):
    folder, read = location("memory://leases/out"), MemoryFileSystem.cat_file
    with locked(folder) as lease:
        failures = [TimeoutError("no answer")]

        def failing(*arguments, **options):
            if failures:
                raise failures.pop()
            return read(*arguments, **options)

        monkeypatch.setattr(MemoryFileSystem, "cat_file", failing)
        with pytest.raises((InputError, OSError), match="no answer"), locked(folder):
            pass
        assert lease.is_held()


def test_a_lock_without_flock_names_its_file_and_its_host(out, monkeypatch):
    def unsupported(*arguments):
        raise OSError(errno.ENOSYS, "Function not implemented")

    monkeypatch.setattr(fcntl, "flock", unsupported)
    out.mkdir()
    (out / LOCK).write_text("4242\nnode17\n")
    message = rf"process 4242 on node17\), remove .*{LOCK}"
    with pytest.warns(UserWarning), pytest.raises(InputError, match=message), locked(out):
        pass


@pytest.mark.parametrize("url", ["sftp://127.0.0.1/out", "ftp://127.0.0.1/out", "zip://a::b.zip"])
def test_output_goes_only_to_a_disk_or_an_object_store(recipe, cohort, url):
    with pytest.raises(InputError, match="output needs a disk or an object store"):
        eegrec.run(recipe, cohort, url)
