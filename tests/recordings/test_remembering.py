import numpy as np
import pytest

from eegrec.recordings.finding import find_sources
from eegrec.recordings.finding.sources import File, Input
from eegrec.recordings.remembering import Memory
from eegrec.recordings.survey import survey
from tests.support import noise, write_edf


def test_the_survey_of_every_real_format_comes_back_as_it_was(data, out):
    found = (find_sources(data / part, Input()) for part in ("formats", "vendors"))
    surveys = {each.file: survey(each.file, Input()) for part in found for each in part.sources}
    usable = {file: each for file, each in surveys.items() if not isinstance(each, str)}
    Memory(out, Input()).keep(surveys)
    recalled = Memory(out, Input()).recall(surveys)
    assert len(usable) > 20
    assert recalled == usable
    for file, each in usable.items():
        np.testing.assert_equal(recalled[file].contents.sketch, each.contents.sketch)
    assert not Memory(out, Input(unit="mV")).recall(surveys)


def test_an_earlier_survey_counts_only_while_every_byte_is_the_same(tmp_path):
    write_edf(path := tmp_path / "a.edf", noise(0, channels=2), ["O1", "O2"])
    earlier = survey(File(path), Input())
    assert survey(File(path), Input(), earlier=earlier) is earlier
    path.write_bytes(path.read_bytes().replace(b"O2", b"Oz", 1))
    assert survey(File(path), Input(), earlier=earlier).contents.channels == ["O1", "Oz"]
    path.unlink()
    assert survey(File(path), Input(), earlier=earlier) == survey(File(path), Input())


@pytest.mark.parametrize("part", ["formats", "vendors"])
def test_it_never_counts_for_a_file_that_is_read_with_others(data, part):
    files = [each.file for each in find_sources(data / part, Input()).sources]
    surveys = {file: survey(file, Input()) for file in files}
    joined = {f: s for f, s in surveys.items() if not isinstance(s, str) and s.contents.companions}
    assert joined
    for file, earlier in joined.items():
        again = survey(file, Input(), earlier=earlier)
        assert again == earlier and again is not earlier
