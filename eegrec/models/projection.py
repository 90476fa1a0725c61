"""Unsupervised projections, for pictures only: no accuracy depends on them.

The first `import umap` on a machine compiles for minutes. A small table is mapped in seconds
without any compiling, so it goes to a process of its own in which Numba is switched off.
"""

import io
import os
import subprocess
import sys
import warnings
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from eegrec.models.preparation import fit_preparation

FEWEST_ROWS = 6
UNCOMPILED_ROWS = 300


def umap_projections(tables: Sequence[NDArray[np.float64]], seed: int) -> list[NDArray[np.float64]]:
    """Two UMAP coordinates for each row of each table. No label is ever seen."""
    if not tables or max(map(len, tables)) > UNCOMPILED_ROWS:
        return [_umap(values, seed) for values in tables]
    child = subprocess.run(
        [sys.executable, "-P", "-m", __name__, str(seed)],
        input=_pack(tables),
        capture_output=True,
        env={**os.environ, "NUMBA_DISABLE_JIT": "1", "PYTHONPATH": os.pathsep.join(sys.path)},
    )
    if child.returncode:  # UMAP does not promise to run uncompiled
        return [_umap(values, seed) for values in tables]
    return _unpack(child.stdout)


def _umap(values: NDArray[np.float64], seed: int) -> NDArray[np.float64]:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # UMAP remarks on its defaults and on small samples
        from umap import UMAP

        neighbours = min(15, len(values) // 3)
        model = UMAP(n_neighbors=neighbours, n_epochs=200, random_state=seed, n_jobs=1)
        return model.fit_transform(fit_preparation(values).apply(values))


def _pack(arrays: Sequence[NDArray[np.float64]]) -> bytes:
    buffer = io.BytesIO()
    np.savez(buffer, *arrays)
    return buffer.getvalue()


def _unpack(packed: bytes) -> list[NDArray[np.float64]]:
    return list(np.load(io.BytesIO(packed)).values())


if __name__ == "__main__":
    maps = [_umap(values, int(sys.argv[1])) for values in _unpack(sys.stdin.buffer.read())]
    sys.stdout.buffer.write(_pack(maps))
