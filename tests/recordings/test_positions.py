import mne
import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from eegrec.recordings.finding.sources import Input
from eegrec.recordings.positions import (
    directions,
    placed,
    standard_montage,
    standard_positions,
    turned_onto_names,
)
from eegrec.recordings.survey import contents_of
from tests.support import planned, write_edf


def cap(name):
    montage = mne.channels.transform_to_head(mne.channels.make_standard_montage(name))
    points = montage.get_positions()["ch_pos"]
    return directions({k: at for k, at in points.items() if k not in ("T3", "T4", "T5", "T6")})


def degrees(first, second):
    return [np.degrees(np.arccos(min(np.dot(at, second[k]), 1))) for k, at in first.items()]


def test_the_ears_and_mastoids_are_placed_and_no_other_name_moves():
    montage = mne.channels.transform_to_head(standard_montage())
    assert directions(montage.get_positions()["ch_pos"]).items() < standard_positions().items()
    ears = placed(["A1", "a2", "M1", "M2"], {})
    assert max(degrees({k.upper(): at for k, at in ears.items()}, cap("colin27_1005"))) < 7
    assert len(ears) == 4
    np.testing.assert_allclose(np.linalg.norm([*standard_positions().values()], axis=1), 1, 1e-3)


def test_numbered_rows_are_not_positions():
    own = cap("biosemi256")
    assert not placed([*own], {})
    assert turned_onto_names(own) == own
    assert [*placed(["A1", "A2", "A3", "Cz", "F11", "F3"], {})] == ["Cz", "F3"]


@pytest.mark.parametrize("name", ["biosemi16", "easycap-M1", "colin27_1020", "spherical_1005"])
def test_positions_that_fit_their_names_stay_as_they_are(name):
    assert turned_onto_names(cap(name)) == cap(name)


@pytest.mark.parametrize("mirror", [1, -1])
@pytest.mark.parametrize("angles", [(90, 0, 0), (180, 0, 0), (40, 0, 0), (10, 70, 200)])
def test_positions_are_turned_onto_their_names(angles, mirror):
    right = cap("biosemi32")
    right["extra"] = right.pop("F7")
    turn = Rotation.from_euler("zxy", angles, degrees=True).as_matrix() * [mirror, 1, 1]
    found = turned_onto_names({name: tuple(turn @ at) for name, at in right.items()})
    assert len(found) == 32
    assert max(degrees(found, right)) < 4


def test_positions_that_contradict_their_names_give_way_to_them():
    own = cap("biosemi32")
    swapped = turned_onto_names(own | {"C3": own["C4"], "C4": own["C3"]})
    assert placed([*own], swapped) == placed([*own], {})
    assert not turned_onto_names(dict(zip(sorted(own), own.values(), strict=True)))


def test_bids_electrodes_in_an_unnamed_system(tmp_path):

    right, folder = cap("biosemi16"), tmp_path / "sub-1/eeg"
    x = np.random.default_rng(0).normal(0, 20, (16, 100))
    write_edf(folder / "sub-1_task-a_eeg.edf", x, [*right])
    (tmp_path / "dataset_description.json").write_text("{}")
    (folder / "sub-1_task-a_channels.tsv").write_text("\n".join(["name", *right]))
    rows = (f"{name}\t{y}\t{-x}\t{z}" for name, (x, y, z) in right.items())
    (folder / "sub-1_electrodes.tsv").write_text("\n".join(["name\tx\ty\tz", *rows]))
    found = contents_of(planned(tmp_path).spans[0, 0][0].source.file, Input()).positions
    assert len(found) == 16
    assert max(degrees(found, right)) < 4
