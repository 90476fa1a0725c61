import numpy as np

from eegrec.recordings.finding import find_sources
from eegrec.recordings.finding.sources import Input
from eegrec.recordings.remembering import Memory
from eegrec.recordings.survey import survey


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
