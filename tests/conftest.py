import logging
import os
from contextlib import nullcontext
from functools import partial
from pathlib import Path

import dask
import numpy as np
import pytest
from hypothesis import HealthCheck, settings

import eegrec
from tests.support import RECIPE, write_cohort

# Seeded and quick by default; HYPOTHESIS_PROFILE=deep draws many fresh examples.
COMMON = {"deadline": None, "suppress_health_check": list(HealthCheck), "database": None}
settings.register_profile("quick", derandomize=True, max_examples=60, **COMMON)
settings.register_profile("deep", derandomize=False, max_examples=3000, **COMMON)
settings.load_profile(os.environ.get("HYPOTHESIS_PROFILE", "quick"))


@pytest.fixture(scope="session", autouse=True)
def own_cache(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("XDG_CACHE_HOME", str(tmp_path_factory.mktemp("cache")))
        yield


@pytest.fixture(scope="session")
def data():
    """The folder of real recordings."""
    if not os.environ.get("EEGREC_TEST_DATA"):
        pytest.skip("EEGREC_TEST_DATA does not name a folder of real recordings")
    return Path(os.environ["EEGREC_TEST_DATA"]).absolute()


@pytest.fixture(scope="session")
def client():
    """One real cluster for all the tests that do not start their own.

    A second worker would compile every kernel again. Tests that need two start them. It has no
    keys, so that commands can join it by its address.
    """
    from distributed import Client, LocalCluster

    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": logging.ERROR}
    local |= {"worker_dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}
    quick = {
        "distributed.nanny.pre-spawn-environ.MALLOC_TRIM_THRESHOLD_": 2**27,
        "distributed.nanny.pre-spawn-environ.MALLOC_MMAP_THRESHOLD_": 2**25,
        "distributed.worker.profile.enabled": False,
        "distributed.admin.tick.interval": "250ms",
        "distributed.admin.system-monitor.gil.enabled": False,
    }
    with dask.config.set(quick):
        cluster = LocalCluster(n_workers=1, **local)
    with cluster, Client(cluster, set_as_default=False) as client:
        yield client


@pytest.fixture(autouse=True)
def without_umap(request, monkeypatch):
    """It takes ten seconds a report, so only the demo and the tests of the page draw real maps."""

    def projecting(tables, seed):
        return nullcontext(lambda: [np.zeros((len(table), 2)) for table in tables])

    if request.path.parent.name != "report":
        monkeypatch.setattr("eegrec.analyses.models.showing.section.projecting", projecting)


@pytest.fixture
def recipe(tmp_path):
    (tmp_path / "recipe.toml").write_text(RECIPE)
    return tmp_path / "recipe.toml"


@pytest.fixture
def cohort(tmp_path):
    return write_cohort(tmp_path / "cohort")


@pytest.fixture
def out(tmp_path):
    return tmp_path / "öut [1]"


@pytest.fixture
def run(recipe, cohort, out, client):
    """Run the small recipe on the small cohort, by default as far as the models."""
    return partial(eegrec.run, recipe, cohort, out, scheduler=client, until="models")
