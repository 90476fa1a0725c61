"""No file that may be a recording is passed over in silence."""

import gzip

import edfio
import numpy as np
import pytest

import eegrec
from tests.support import cells, noise, planned, write_edf


@pytest.mark.parametrize("name", ["b.REC", "b.EDF.GZ", "b.edf.gz", "b.001", "b"])
def test_edf_under_any_name(tmp_path, name):
    write_edf(tmp_path / "a.edf", noise(0))
    content = write_edf(tmp_path / name, noise(1)).read_bytes()
    (tmp_path / name).write_bytes(
        gzip.compress(content, mtime=0) if "gz" in name.lower() else content
    )
    assert len(planned(tmp_path).spans) == 2
    np.testing.assert_allclose(eegrec.read(tmp_path / name), noise(1) * 1e-6, atol=1e-8)


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("b.TRC", b"* MICROMED", "does not read the Micromed format; export it as EDF"),
        ("b.e", b"\0" * 99, "Nicolet"),
        ("b.cnt", b"\0" * 999, "neither Neuroscan's nor ANT's"),
        ("b.cdt", b"\0" * 999, "b.cdt.dpa is missing"),
        ("b.edf.gz", gzip.compress(b"0" * 999, mtime=0)[:20], "damaged or truncated"),
        ("b.edf", b"version https://git-lfs.github.com/spec/v1\n", "git lfs pull"),
        ("b.csv", b"/annex/objects/MD5E-s1--0.csv\n", "datalad get"),
        ("b.edf", None, "which does not exist"),
        ("site 2", None, "which does not exist"),
    ],
)
def test_what_cannot_be_read_is_left_out_by_name(tmp_path, name, content, cause):
    write_edf(tmp_path / "a.edf", noise(0))
    if content:
        (tmp_path / name).write_bytes(content)
    else:
        (tmp_path / name).symlink_to(tmp_path / "unmounted/x")
    [(found, why)] = planned(tmp_path).left_out.items()
    assert found == name and cause in why


def test_an_unknown_format_is_mentioned_and_paperwork_is_not(tmp_path):
    write_edf(tmp_path / "a.edf", noise(0))
    for name in ("b.sig", "a.evt", "consent.pdf", "video.mp4"):
        (tmp_path / name).write_bytes(b"\1" * 5000)
    [note] = planned(tmp_path).notes
    assert note.startswith("passed over 1 file of an unknown format: b.sig;")


@pytest.mark.parametrize(
    "name", ["n{}_sleepscoring.edf", "n{}-annotations.edf", "N{} hypnogram.edf"]
)
def test_a_file_of_annotations_joins_its_recording(tmp_path, name):
    for k in (1, 11):
        write_edf(tmp_path / f"n{k}.edf", noise(k))
        marks = [edfio.EdfAnnotation(1, 2, f"stage {k}")]
        edfio.Edf([], annotations=marks).write(tmp_path / name.format(k))
    cohort = planned(tmp_path, condition_from="events")
    assert cells(cohort) == {(f"n{k}", f"stage {k}"): [(1, 200)] for k in (1, 11)}
    assert not cohort.left_out
