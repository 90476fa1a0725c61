import os
import sys

import numpy as np
import pytest
from sklearn.metrics import silhouette_score

from eegrec.analyses.models.showing.umap_projection import umap_projections


def test_two_clusters_stay_apart_and_umap_is_not_compiled_here():
    random, y = np.random.default_rng(0), np.arange(400) % 2
    tables = [random.normal(size=(n, 20)) + 4 * y[:n, None] for n in (400, 12)]
    large, small = umap_projections(tables, 0)
    assert "umap" not in sys.modules
    assert small.shape == (12, 2)
    assert silhouette_score(large, y) > 0.7


def test_what_its_process_prints_does_no_harm(tmp_path, monkeypatch):
    (tmp_path / "sitecustomize.py").write_text("print('Welcome to the cluster')")
    monkeypatch.syspath_prepend(tmp_path)
    [points] = umap_projections([np.random.default_rng(0).normal(size=(12, 3))], 0)
    assert "umap" not in sys.modules
    assert points.shape == (12, 2)


OTHER_UMAP = """
import os, numpy
class UMAP:
    def __init__(self, **options): pass
    def fit_transform(self, rows): return numpy.full((len(rows), 2), os.getpid())
"""
UNUSED = "clip = rdist = tau_rand_int = _nb_optimize_layout_euclidean_single_epoch = lambda: 0"


@pytest.mark.parametrize("layouts", ["", UNUSED])
def test_a_umap_that_the_patch_does_not_fit_is_used_as_it_is(tmp_path, monkeypatch, layouts):
    (tmp_path / "umap").mkdir()
    (tmp_path / "umap/__init__.py").write_text(OTHER_UMAP)
    (tmp_path / "umap/layouts.py").write_text(layouts)
    monkeypatch.syspath_prepend(tmp_path)
    try:
        [points] = umap_projections([np.eye(8)], 0)
    finally:
        sys.modules.pop("umap", None)
    assert (points == os.getpid()).all()
