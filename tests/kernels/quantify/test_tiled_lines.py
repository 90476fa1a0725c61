"""A long series in tiles equals the same series held whole. The limits are lowered to try it."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import eegrec
from eegrec import Delay, InputError, Neighbours, Radius, Rate, Stft
from eegrec.cluster.console import Console
from eegrec.cluster.starting import Cluster, start_workers
from eegrec.features import thresholder
from eegrec.kernels.matrix import all_pairs, binning, tiles
from eegrec.kernels.quantify import tiled_lines
from tests.support import counts, signals


@pytest.mark.filterwarnings("ignore:the matrix is empty")
@settings(max_examples=100)
@given(
    data=st.data(),
    n=counts(8),
    rate=st.sampled_from([0.001, 0.04, 0.3, 0.9]),
    metric=st.sampled_from(["euclidean", "maximum", "manhattan"]),
    theiler=st.sampled_from([0, 1, 1, 7, 130]),
    listed=st.sampled_from([3, 10**6]),
    tasks=st.sampled_from([1, 3, 32]),
)
def test_every_measure_is_the_same(data, n, rate, metric, theiler, listed, tasks):
    x = data.draw(signals(n + 4))
    options = {"states": Delay(3, 2), "metric": metric, "theiler": theiler}
    options["theiler_vertical"] = data.draw(st.sampled_from([0, theiler]))
    options["measures"] = data.draw(st.sampled_from([None, ["RR", "DET", "Lentr", "LAM", "TT"]]))
    whole = eegrec.rqa(x, threshold=Rate(rate), **options)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(thresholder, "TILED_FROM", 0)
        patch.setattr(all_pairs, "LIMIT", 0)
        patch.setattr(binning, "LISTED", listed)
        patch.setattr(tiled_lines, "TASKS", tasks)
        for name, value in {"TILE": 128, "TASKS": tasks, "_STRIP_BITS": 0}.items():
            patch.setattr(tiles, name, value)
        np.testing.assert_array_equal(eegrec.rqa(x, threshold=Rate(rate), **options), whole)


def test_smooth_spectra_and_a_given_radius(monkeypatch):
    x = np.random.default_rng(0).normal(size=2500).cumsum()
    cases = [
        {"states": Stft(200), "threshold": Rate(0.04)},
        {"states": Delay(2), "threshold": Radius(2)},
    ]
    whole = [eegrec.rqa(x, **options) for options in cases]
    monkeypatch.setattr(thresholder, "TILED_FROM", 0)
    monkeypatch.setattr(tiles, "TILE", 512)
    np.testing.assert_array_equal([eegrec.rqa(x, **options) for options in cases], whole)


def test_the_tiles_of_one_series_go_to_every_worker(monkeypatch):
    import dask.array as da
    from distributed import get_task_stream

    x = np.sin(np.arange(30_100) / 7) + np.random.default_rng(0).normal(0, 0.05, 30_100)
    options = {"states": Delay(2, 11), "threshold": Rate(0.01), "measures": ["radius", "L", "TT"]}
    with (
        start_workers(Cluster(2), Console(quiet=True)) as two,
        get_task_stream(two.client) as stream,
    ):
        spread = eegrec.rqa(da.from_array(x), **options).compute(scheduler=two.client)
    assert len({task["worker"] for task in stream.data if task["key"][0] == "tiles"}) == 2
    monkeypatch.setattr(thresholder, "TILED_FROM", 10**6)
    np.testing.assert_array_equal(spread, eegrec.rqa(x, **options))


@pytest.mark.parametrize(("rule", "limit"), [(Rate(0.04), 2_000_000), (Neighbours(9), 100_000)])
def test_past_the_limit_it_suggests_segments(rule, limit):
    with pytest.raises(InputError, match=f"the limit is {limit:,} states.*shorter segments"):
        eegrec.rqa(np.zeros(limit + 1), states=Delay(1), threshold=rule)
