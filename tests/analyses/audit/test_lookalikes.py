import numpy as np
import pytest

import eegrec
from eegrec.analyses.audit.lookalikes import lookalikes


def halves(random, people, ways):
    """People differ in that many `ways`, and some have much more noise than others."""
    truth = random.normal(size=(people.max() + 1, ways)) @ random.normal(size=(ways, 200))
    noise = random.normal(size=(len(people), 2, 200)) * random.uniform(0.5, 1, (len(people), 1, 1))
    return truth[people, None] / max(ways, 1) ** 0.5 + noise


@pytest.mark.parametrize("ways", [0, 2, 6, 40])
def test_strangers_are_seldom_taken_for_one(ways):
    random = np.random.default_rng(ways)
    assert (
        np.mean([bool(lookalikes(halves(random, np.arange(30), ways))) for _ in range(60)]) <= 0.07
    )


def test_pairs_and_triples_are_found_in_spite_of_holes():
    found = halves(np.random.default_rng(0), np.r_[np.arange(30), 3, 7, 7], 40)
    found[3, :, :20], found[5], found[:, :, 50] = np.nan, np.nan, -np.inf
    assert lookalikes(found) == [[3, 30], [7, 31, 32]]


@pytest.mark.filterwarnings("error")
def test_too_few_and_all_equal():
    assert lookalikes(np.ones((5, 2, 30))) == lookalikes(np.ones((20, 2, 30))) == []


def test_real_people_under_two_names(data):
    files = sorted((data / "eegbci").rglob("S*R01.edf"))
    quarters = [eegrec.read(file).values[:, :9600].reshape(64, 4, 15, 160) for file in files]
    power = np.abs(np.fft.rfft(np.hanning(160) * np.array(quarters))[..., 2:41]) ** 2
    logs = np.log(power).mean(axis=3).swapaxes(1, 2).reshape(len(files), 4, -1)
    assert lookalikes(logs[:, :2]) == []
    pairs = lookalikes(np.vstack([logs[:, :2], logs[:, 2:]]))
    assert set(np.diff(pairs).flat) == {len(files)}
    assert len(pairs) >= 15
