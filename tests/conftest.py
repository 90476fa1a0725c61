import os
from functools import partial
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

import eegrec
from tests.support import RECIPE, write_cohort

# Seeded and quick by default; HYPOTHESIS_PROFILE=deep draws many fresh examples.
COMMON = {"deadline": None, "suppress_health_check": list(HealthCheck), "database": None}
settings.register_profile("quick", derandomize=True, max_examples=60, **COMMON)
settings.register_profile("deep", derandomize=False, max_examples=3000, **COMMON)
settings.load_profile(os.environ.get("HYPOTHESIS_PROFILE", "quick"))


@pytest.fixture(scope="session")
def data():
    """The folder of real recordings."""
    if not os.environ.get("EEGREC_TEST_DATA"):
        pytest.skip("EEGREC_TEST_DATA does not name a folder of real recordings")
    return Path(os.environ["EEGREC_TEST_DATA"]).absolute()


@pytest.fixture(scope="session")
def client():
    """One real cluster for all the tests that do not start their own."""
    from eegrec.cluster.console import Console
    from eegrec.cluster.starting import Cluster, start_workers

    with start_workers(Cluster(2), Console(quiet=True)) as workers:
        yield workers.client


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
