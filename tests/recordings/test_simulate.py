import pytest

import eegrec
from eegrec.recordings.simulate import simulate_cohort
from tests.support import noise, write_edf


def test_the_seed_decides_the_files(tmp_path):
    contents = []
    for name, seed in (("a", 0), ("b", 0), ("c", 1)):
        simulate_cohort(tmp_path / name, subjects=1, seconds=4, seed=seed)
        contents.append((tmp_path / name / "S001R02.edf").read_bytes())
    assert contents[0] == contents[1] != contents[2]


def test_real_files_are_never_overwritten(tmp_path):
    content = write_edf(tmp_path / "S001R01.edf", noise(0)).read_bytes()
    with pytest.raises(eegrec.InputError, match="not simulated"):
        simulate_cohort(tmp_path)
    assert (tmp_path / "S001R01.edf").read_bytes() == content
