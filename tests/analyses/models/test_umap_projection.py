import sys

import numpy as np
from sklearn.metrics import silhouette_score

from eegrec.analyses.models.umap_projection import umap_projections


def test_two_clusters_stay_apart_and_umap_is_not_compiled_here():
    random, y = np.random.default_rng(0), np.arange(400) % 2
    tables = [random.normal(size=(n, 20)) + 4 * y[:n, None] for n in (400, 12)]
    large, small = umap_projections(tables, 0)
    assert "umap" not in sys.modules
    assert small.shape == (12, 2)
    assert silhouette_score(large, y) > 0.7
