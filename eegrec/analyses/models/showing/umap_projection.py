"""Unsupervised projections, for pictures only: no accuracy depends on them.

Through its public interface, UMAP compiles for over a minute on its first use on a machine. With
Numba switched off it needs no compiling, but then takes as long for a few hundred rows. So a sample
whose distances can be held goes to a process of its own, where Numba is off and only UMAP's inner
loop is compiled. `_compile_the_inner_loop` alone touches UMAP's private names. If that process
fails in any way, the public interface does the work here.
"""

import os
import subprocess
import sys
import threading
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pandas as pd

from eegrec.analyses.arrays import Floats, Integers
from eegrec.analyses.models.learning.preparation import fit_preparation
from eegrec.store.scratch import temporary_folder

FEWEST_ROWS = 6
MOST_ROWS = 4000
_INNER_LOOP = "clip", "rdist", "tau_rand_int", "_nb_optimize_layout_euclidean_single_epoch"


def mapped_rows(recordings: Integers, seed: int) -> Integers:
    """All, or a random sample in which the recordings take turns, so that none fills the map."""
    order = np.random.default_rng(seed).permutation(len(recordings))
    turns = pd.Series(order).groupby(recordings[order]).cumcount().to_numpy()
    return np.sort(order[np.argsort(turns, kind="stable")[:MOST_ROWS]])


def umap_projections(tables: Sequence[Floats], seed: int) -> list[Floats]:
    """Two UMAP coordinates for each row of each table. No label is ever seen."""
    with projecting(tables, seed) as maps:
        return maps()


@contextmanager
def projecting(tables: Sequence[Floats], seed: int) -> Iterator[Callable[[], list[Floats]]]:
    """Start on the projections, and give a function that waits for them."""

    def here() -> list[Floats]:
        return [_umap(values, seed) for values in tables]

    if not tables:
        yield here
        return
    with temporary_folder() as folder:
        file = Path(folder) / "arrays.npz"  # no pipe, to which any library there might print
        np.savez(file, *tables)
        with subprocess.Popen(
            [sys.executable, "-P", "-m", __name__, file, str(seed)],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            env={**os.environ, "NUMBA_DISABLE_JIT": "1", "PYTHONPATH": os.pathsep.join(sys.path)},
        ) as child:

            def there() -> list[Floats]:
                return here() if child.wait() else _arrays(file)

            try:
                yield there
            finally:
                child.kill()


def _umap(values: Floats, seed: int) -> Floats:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # UMAP remarks on its defaults and on small samples
        from sklearn.metrics import pairwise_distances
        from umap import UMAP

        points = fit_preparation(values).apply(values)
        model = UMAP(
            n_neighbors=min(15, len(values) // 3),
            metric="precomputed",
            n_epochs=200,
            random_state=seed,
            n_jobs=1,
        )
        return model.fit_transform(pairwise_distances(points))


def _compile_the_inner_loop() -> bool:
    """Whether that worked: a small trial must run through every function that was compiled."""
    import numba
    from umap import layouts

    numba.config.DISABLE_JIT = 0
    compiled = {name: numba.njit(getattr(layouts, name)) for name in _INNER_LOOP}
    vars(layouts).update(compiled)
    _umap(np.random.default_rng(0).normal(size=(12, 2)), 0)
    return all(function.signatures for function in compiled.values())


def _arrays(file: str | Path) -> list[Floats]:
    with np.load(file) as saved:
        return list(saved.values())


def _end_with_the_parent() -> None:
    """Its end of the pipe closes when it dies, even by a kill."""
    os.read(0, 1)
    os._exit(1)


if __name__ == "__main__":
    threading.Thread(target=_end_with_the_parent, daemon=True).start()
    if not _compile_the_inner_loop():
        sys.exit("this UMAP has another inner loop")
    np.savez(sys.argv[1], *(_umap(values, int(sys.argv[2])) for values in _arrays(sys.argv[1])))
