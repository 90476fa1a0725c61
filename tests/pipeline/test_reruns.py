"""What a rerun is spared: a new channel, and files whose sizes and times are unchanged."""

import os
import shutil

import pytest
import xarray as xr

import eegrec
from eegrec.cluster.workers import Workers
from eegrec.store.store import Store, kind_of
from tests.pipeline.test_kept_work import shelved
from tests.support import CHANNELS, noise, write_edf

STORES = "quality", "recordings", "features/delay", "features/power"


@pytest.fixture
def jobs(monkeypatch):
    """Gives the number of jobs by their name, since it was last called."""
    counts, run = {}, Workers.run

    def counting(workers, name, function, jobs, *others, **options):
        counts[name] = counts.get(name, 0) + len(jobs)
        return run(workers, name, function, jobs, *others, **options)

    monkeypatch.setattr(Workers, "run", counting)
    return lambda: {name: count for name in list(counts) if (count := counts.pop(name))}


def assert_as_new(out, recipe, cohort, client, **options):
    eegrec.run(recipe, cohort, new := out.parent / "new", scheduler=client, **options)
    for name in STORES:
        stores = [Store(path := each / f"{name}.zarr", kind_of(path)) for each in (out, new)]
        xr.testing.assert_equal(*(store.open() for store in stores))
        notes = [{at: mark["notes"] for at, mark in store.marks().items()} for store in stores]
        assert (notes[0], stores[0].faults()) == (notes[1], [])
    shutil.rmtree(new)


def test_a_new_channel_costs_only_its_file(run, recipe, cohort, out, client, jobs):
    options = {"until": "features", "overrides": {"segments.length": "2s"}}
    run(**options)
    # It comes first and in the middle, and five channels halve the chunk that three have.
    labels = ["Fp1", CHANNELS[0], "Pz", *CHANNELS[1:]]
    path = write_edf(cohort / "0_open.edf", noise(9, channels=5), labels)
    jobs()
    run(**options)
    done = jobs()
    assert [done[name] for name in ("quality", "convert", "rqa-delay")] == [1, 1, 1]
    assert not shelved(out)
    assert_as_new(out, recipe, cohort, client, **options)
    path.unlink()
    jobs()
    run(**options, prune=True)
    assert jobs().keys() == {"survey", "carry", "verify"}
    assert xr.open_zarr(out / "features/delay.zarr").channel.values.tolist() == list(CHANNELS)


def test_what_a_new_channel_may_change_is_computed(run, recipe, cohort, out, client, jobs):
    overrides = {"features.delay": {"family": "covariance"}}
    run(**(options := {"until": "features", "overrides": overrides}))
    write_edf(cohort / "d_open.edf", noise(9, channels=4), [*CHANNELS, "Pz"])
    (out / "recordings.zarr/signal/c/0/0/0/0").write_bytes(b"junk")
    jobs()
    run(**options)
    done = jobs()
    assert (done["convert"], done["covariance-delay"]) == (2, 7)
    assert_as_new(out, recipe, cohort, client, **options)
    write_edf(cohort / "0_open.edf", noise(9), CHANNELS[::-1])  # the average's sum changes order
    jobs()
    run(until="recordings")
    assert jobs()["convert"] == 8


def test_trusted_times_spare_all_reading_but_of_what_changed(run, cohort, out, jobs):
    run(until="features")
    jobs()
    run(until="features", trust_times=True)
    assert not jobs()
    write_edf(cohort / "a_open.edf", noise(5))
    (out / "features/power.zarr/features/c/1/0/0/0/0").unlink()
    chunk = out / "features/power.zarr/features/c/2/0/0/0/0"
    chunk.write_bytes(chunk.read_bytes()[::-1])
    run(until="features", trust_times=True)
    done = jobs()
    assert [done[name] for name in ("survey", "convert", "bandpower-power")] == [1, 1, 3]

    stat = (disguised := cohort / "b_open.edf").stat()
    write_edf(disguised, noise(6))
    os.utime(disguised, ns=(stat.st_atime_ns, stat.st_mtime_ns))
    run(until="features", trust_times=True)
    assert not jobs()
    run(until="features", trust_times=True, overrides={"input.unit": "uV"})
    assert jobs()["survey"] == 6
