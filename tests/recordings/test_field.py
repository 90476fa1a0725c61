"""Simulated signals in the layouts of real devices and data sets, each with its right result."""

import re
import shutil
import tomllib

import numpy as np
import pytest

import eegrec
from eegrec.cluster.console import Console
from eegrec.commands.inspect import inspect
from eegrec.recordings.finding.sources import Input
from tests.support import cells, contents, planned, spans_of

MIDLINE, THREE, INSIGHT = "Fz Cz Pz Oz", "C3 C4 O1", "AF3 T7 Pz T8 AF4"
FOUR, NO_UNIT = "ch1 ch2 ch3 ch4", "microvolts were assumed"
TRIALS = [(384 * k, 384) for k in range(5)]

# The channels, the rate, the spans, and what the notes must say; with None, there are none.
FILES = {
    "biosemi-pause/paused.bdf": (MIDLINE, 256, [(0, 1024), (1024, 1024)], None),
    "missing-values/runs.edf": ("C3 Cz C4", 250, [(0, 1000), (1100, 1150)], None),
    "missing-values/runs.gdf": ("C3 Cz C4", 250, [(0, 1000), (1100, 1150)], None),
    "edf-padded/padded.edf": ("F3 F4 O1 O2", 256, [(0, 1100)], None),
    "brainflow-muse/muse.csv": (FOUR, 256, [(0, 1536)], None),
    "brainflow-unicorn/unicorn.csv": ("Fz C3 Cz C4 Pz PO7 Oz PO8", 250, [(0, 600)], None),
    "emotiv-legacy/insight.csv": (INSIGHT, 128, [(0, 768)], NO_UNIT),
    "brainvision-no-coordinates/mastoids.vhdr": (f"{MIDLINE} M1 M2", 250, [(0, 1000)], None),
    "edf-sensors/headset.edf": (INSIGHT, 128, [(0, 512)], None),
    "edf-sensors/accelerometer.edf": ("F3 F4 O1 O2", 128, [(0, 512)], None),
    "edf-sensors/sleep.edf": ("F3 C3 C4 O1 M1 M2", 128, [(0, 512)], None),
    "edf-sensors/clinical.edf": ("Fp1 C3 C4 O1", 128, [(0, 512)], None),
    "edf-sensors/monitor.edf": ("Fp1 C3 C4 O1", 128, [(0, 512)], None),
    "nihon-kohden-annotation/export.edf": (THREE, 200, [(0, 1200)], None),
    "dsi-comments/commented_raw.csv": ("F4 C4 P4 P3 C3 F3", 300, [(0, 900)], None),
    "dsi-comments/uncommented_raw.csv": ("F4 C4 P4 P3 C3 F3", 300, [(0, 900)], None),
    "edf-header-slips/date-for-version.edf": (THREE, 128, [(0, 512)], "lacks the version"),
    "edf-header-slips/empty-range.edf": (THREE, 128, [(0, 512)], "O2 an empty range"),
    "brainvision-repeated-name/repeated.vhdr": ("Fz Cz Pz Cz_(2)", 250, [(0, 1000)], "repeat"),
    "brainvision-ascii/export.vhdr": (MIDLINE, 250, [(0, 1000)], None),
    "brainvision-renamed/s01_rest.vhdr": (MIDLINE, 250, [(0, 1000)], "s01_rest.eeg was used"),
    "mat-fieldtrip/continuous.mat": (MIDLINE, 250, [(0, 1000)], NO_UNIT),
    "mat-fieldtrip/trials.mat": (MIDLINE, 250, [(0, 500), (500, 500), (1000, 500)], NO_UNIT),
    "trial-arrays/s01.mat": (FOUR, 128, TRIALS, "5 trials of 4 channels"),
    "trial-arrays/s02.npy": (FOUR, 128, TRIALS, "5 trials of 4 channels"),
    "trial-arrays/s03.mat": (FOUR, 200, [(0, 600), (600, 500), (1100, 700)], "taken for trials"),
    "unread-nwb/s01.nwb": ("ch1 ch2 ch3", 250, [(0, 1000)], None),
    "unread-persyst/s01.lay": (THREE, 250, [(0, 1000)], None),
    "unread-nihon-kohden/S0000001.EEG": (THREE, 200, [(0, 800)], "default names"),
}


pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.fixture(scope="module")
def field(data):
    if not (data.parent / "field").is_dir():
        pytest.skip("there is no folder `field` beside the real recordings")
    return data.parent / "field"


@pytest.mark.parametrize("name", FILES)
def test_file(field, name):
    channels, sfreq, spans, note = FILES[name]
    options = {"sfreq": sfreq} if "trial-arrays" in name else {}
    found = contents(field / name, **options)
    assert " ".join(each.replace(" ", "_") for each in found.channels) == channels
    assert (found.sfreq, spans_of(found)) == (sfreq, spans)
    assert note in " ".join(found.notes) if note else not found.notes
    first = eegrec.read(field / name, **options).values[:, : spans[0][1]]
    np.testing.assert_allclose(first.std(axis=1), 18e-6, rtol=0.35)


def test_marks_and_events(field):
    assert contents(field / "edf-header-slips/empty-range.edf").bad == ["O2"]
    assert contents(field / "brainvision-renamed/s01_rest.vhdr").events[0].onset == 1
    events = contents(field / "nihon-kohden-annotation/export.edf").events
    assert [(e.onset, e.label) for e in events] == [
        (0, "REC START"),
        (1.14, "EYES CLOSED"),
        (4.5, "EYES OPEN"),
    ]


def each_has(subjects, condition, spans):
    return {(subject, condition): spans for subject in subjects}


STAGES = {"W": (0, 6000), "1": (60, 3000), "2": (90, 3000)}
COHORTS = [
    ("tuh-names", {}, each_has([f"aaaaaxa{k}" for k in "abcdef"], "all", [(0, 1000)] * 2)),
    ("sleep-edf-names", {}, each_has(["00", "01", "02"], "all", [(0, 3000)] * 2)),
    ("tuh-labels", {"sfreq": 250}, each_has(["aaaaaxba", "aaaaaxbb"], "all", [(0, 2000)])),
    ("unlisted-formats", {}, each_has([f"s0{k}" for k in range(1, 7)], "all", [(0, 1000)])),
    ("muse-rates", {}, each_has(["s01", "s02", "s03"], "all", [(0, 768)])),
    ("sleep-edf-hypnogram", {}, each_has(["00", "01"], "all", [(0, 12000)])),
    (
        "sleep-edf-hypnogram",
        {"condition_from": "events"},
        {(s, f"Sleep stage {k}"): [span] for s in ("00", "01") for k, span in STAGES.items()},
    ),
    ("bids-unknown-onset", {}, each_has(["01", "02", "03"], "look", [(0, 1024)])),
    (
        "bids-unknown-onset",
        {"condition_from": "events"},
        each_has(["01", "02", "03"], "left", [(1, 256)])
        | each_has(["01", "02", "03"], "right", [(5, 256)]),
    ),
    (
        "mat-kaggle-clips",
        {},
        {("mat-kaggle-clips", k): [(0, 1598)] * 2 for k in ("interictal", "preictal")},
    ),
    ("unread-nwb", {}, each_has(["s01"], "all", [(0, 1000)])),
    ("unread-persyst", {}, each_has(["s01"], "all", [(0, 1000)])),
    ("unread-nihon-kohden", {}, each_has(["S0000001"], "all", [(0, 800)])),
]


@pytest.mark.parametrize(("name", "options", "expected"), COHORTS)
def test_cohort(field, name, options, expected):
    cohort = planned(field / name, **options)
    assert (cells(cohort), cohort.left_out) == (expected, {})
    assert not inspect(field / name, Input(), Console()).faulty


def test_what_cohorts_are_read_as(field):
    assert planned(field / "tuh-labels").channels == ["Fp1", "F7", "T7"]
    assert planned(field / "muse-rates").sfreq == 256
    assert planned(field / "unlisted-formats").channels == THREE.split()
    clips = planned(field / "mat-kaggle-clips")
    assert (clips.sfreq, clips.channels[3]) == (399.609756, "NVC0000_00_000_Ecog_c004")
    notes = " ".join(planned(field / "bids-unknown-onset").notes)
    assert re.search("sub-01.*sub-02.*sub-03.*no onset in 1 row", notes)


def test_both_pairs_of_copies_are_named(field):
    shown = inspect(field / "copied-recording", Input(), Console()).lines
    for notes in (planned(field / "copied-recording").notes, shown):
        pairs = [re.findall(r"s0\d_\w+", note) for note in notes if "same samples" in note]
        assert pairs == [["s02_closed", "s04_closed"], ["s02_open", "s04_open"]]


@pytest.mark.parametrize(
    ("name", "preictal", "interictal"),
    [
        ("bids-seizure-events", [(85, 30)], [(0, 80), (175, 5)]),
        ("chb-summary", [(5, 30)], [(0, 15), (15, 15), (30, 15), (45, 15)]),
    ],
)
def test_seizures(field, name, preictal, interictal):
    options = tomllib.loads((field / name / "recipe.toml").read_text())["input"]
    cohort = planned(field / name, **options)
    found = {c: [(t, n / cohort.sfreq) for t, n in each] for (_, c), each in cells(cohort).items()}
    assert (found, cohort.left_out) == ({"preictal": preictal, "interictal": interictal}, {})
    assert not inspect(field / name, Input(), Console()).faulty


def test_time_first(field):
    x = np.load(field / "time-by-channel/samples.npy")
    options = {"states": eegrec.Delay(2), "threshold": eegrec.Rate(0.1)}
    with pytest.warns(UserWarning, match="1,000 channels of 4 samples, since time must be last"):
        eegrec.rqa(x, **options)
    assert eegrec.rqa(x.T, **options).sizes["channel"] == 4


def test_content_that_was_not_fetched(field, tmp_path, recipe, out, client):
    root = shutil.copytree(field / "bids-unknown-onset", tmp_path / "clone")
    for path in root.rglob("*.edf"):
        path.parent.chmod(0o755)
        path.unlink()
        path.symlink_to("../../.git/annex/objects/x.edf")
    with pytest.raises(
        eegrec.InputError, match=r"link whose content was not fetched; .*datalad get"
    ):
        eegrec.run(recipe, root, out, scheduler=client)


@pytest.mark.parametrize(
    ("name", "subjects", "conditions", "copies"),
    [
        ("adhd", 121, ["ADHD", "Control"], 0),
        ("epilepsy/delhi", 150, ["ictal", "interictal", "preictal"], 4),
        ("epilepsy/bonn", 500, ["A_Z", "B_O", "C_N", "D_F", "E_S"], 0),
    ],
)
def test_real_cohorts(data, name, subjects, conditions, copies):
    cohort = planned(data / name, sfreq=128)
    assert (len(cohort.subjects), cohort.conditions, cohort.left_out) == (subjects, conditions, {})
    assert sum("hold the same samples" in note for note in cohort.notes) == copies
    assert any("each file name counts as a subject" in note for note in cohort.notes)
