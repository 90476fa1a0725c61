import os
import re
import shutil
import subprocess
import sys
from dataclasses import fields
from functools import partial
from pathlib import Path

import pytest

import eegrec
from eegrec.analyses.contrast.regions import Contrast, Region
from eegrec.analyses.models.options import Models
from eegrec.analyses.statistics.options import Statistics
from eegrec.analyses.waveforms.options import Waveforms
from eegrec.features.registry import FAMILIES
from eegrec.pipeline.recipe import Clean, Input, Recipe, Segments, load_recipe
from eegrec.recordings.finding.seizures import Timeline

DOCS = Path(__file__).parents[1] / "docs"
HEAVY = {"numba", "mne", "umap", "matplotlib"}


def test_every_public_name_is_documented():
    assert all(getattr(eegrec, name).__doc__ for name in eegrec.__all__)


def test_import_and_help_load_nothing_heavy():
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "eegrec", "--help"],
        capture_output=True,
        text=True,
    )
    loaded = {line.split("|")[-1].strip() for line in done.stderr.splitlines()}
    assert "demo" in done.stdout
    assert "eegrec" in loaded
    assert not loaded & HEAVY


def test_every_recipe_key_and_public_name_is_in_the_docs():
    tables = [
        Recipe,
        Input,
        Clean,
        Segments,
        Models,
        Statistics,
        Contrast,
        Region,
        Timeline,
        Waveforms,
        *FAMILIES.values(),
    ]
    keys = {key for table in tables for key in table.model_fields}
    keys |= {field.name for kind in (eegrec.Delay, eegrec.Stft) for field in fields(kind)}
    recipes, python = ((DOCS / name).read_text("utf-8") for name in ("recipes.md", "python.md"))
    assert not [key for key in keys if not re.search(rf"`(\[(input\.)?)?{key}\b", recipes)]
    assert not [name for name in eegrec.__all__ + eegrec.plot.__all__ if f"`{name}" not in python]


@pytest.mark.parametrize(
    "page", ["python.md", "spectrum.md", "waveforms.md", "tutorial.md", "statistics.md"]
)
def test_examples_in_the_docs_run(page, tmp_path, monkeypatch, client):
    monkeypatch.chdir(tmp_path)
    for name in ("run", "predict"):  # on the cluster that is already up
        monkeypatch.setattr(eegrec, name, partial(getattr(eegrec, name), scheduler=client))
    blocks = re.findall(r"```python\n(.*?)```", (DOCS / page).read_text("utf-8"), re.S)
    assert blocks
    exec("\n".join(blocks), {})


def test_links_in_the_docs_lead_somewhere():
    for page in (*DOCS.glob("*.md"), DOCS.parent / "README.md"):
        for name, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
            target = page.parent / (name or page.name)
            assert target.exists(), (page, name)
            if anchor:
                headings = re.findall(r"(?m)^#+ (.*)", target.read_text("utf-8"))
                assert anchor in [
                    re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings
                ]


def test_the_smallest_recipe_in_the_docs_loads(tmp_path):
    smallest = re.search(r"```toml\n(.*?)```", (DOCS / "recipes.md").read_text("utf-8"), re.S)[1]
    (tmp_path / "recipe.toml").write_text(smallest)
    assert list(load_recipe(tmp_path / "recipe.toml")[0].features) == ["delay"]


def test_kernels_are_cached_where_the_installation_is_read_only(tmp_path):
    """A file in the place of __pycache__ stops even root from writing there."""
    shutil.copytree(
        Path(eegrec.__file__).parent, tmp_path / "eegrec", ignore=lambda *_: ["__pycache__"]
    )
    (tmp_path / "eegrec/kernels/simd/__pycache__").touch()
    script = (
        "from eegrec.kernels.simd.bit_words import between as f;"
        "print(f(0, 3, 0), len(f.stats.cache_hits))"
    )
    env = {key: value for key, value in os.environ.items() if key != "NUMBA_CACHE_DIR"}
    homes = [tmp_path / "home"] * 2 + [tmp_path / "eegrec/kernels/simd/__pycache__/none"]
    printed = [
        subprocess.check_output(
            [sys.executable, "-c", script],
            cwd=tmp_path,
            env=env | {"HOME": str(h), "XDG_CACHE_HOME": str(h)},
        )
        for h in homes
    ]
    assert [each.split() for each in printed] == [[b"7", b"0"], [b"7", b"1"], [b"7", b"0"]]
