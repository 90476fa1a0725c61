import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from eegrec.analyses.folds import even_weights, matched_rows
from eegrec.analyses.shuffles import Units


def orders(classes, groups):
    """Every order of one subject's classes that shuffles give."""
    y, random = np.array(list(map(int, classes))), np.random.default_rng(0)
    units = Units.of(np.zeros(len(y)), np.array(groups), y)
    return {"".join(map(str, units.shuffled(random)[units.of_recording])) for _ in range(400)}


def trials(file, count):
    return [f"{file}:{k + 1}" for k in range(count)]


@pytest.mark.parametrize(
    ("classes", "groups"),
    [
        ("000111", trials("a.edf", 3) + trials("b.edf", 3)),
        ("000111", trials("run-1", 3) * 2),
        ("000000111111", trials("a.edf", 12)),
        ("000011110000111100001111", trials("a.edf", 24)),
        ("0011", ["ses-1_run-1", "ses-1_run-2", "ses-2_run-1", "ses-2_run-2"]),
    ],
)
def test_files_and_blocks_change_class_whole(classes, groups):
    assert orders(classes, groups) == {classes, classes.translate(str.maketrans("01", "10"))}


def test_mixed_trials_move_singly_within_their_file():
    found = orders("01101011", trials("a.edf", 4) + trials("b.edf", 4))
    assert len(found) == 6 * 4
    assert {(each[:4].count("1"), each[4:].count("1")) for each in found} == {(2, 3)}


def test_subjects_with_one_class_exchange_it_and_others_keep_theirs():
    subjects, y = np.repeat(np.arange(20), 2), np.r_[np.tile([0, 1], 10), np.repeat([0, 1], 10)]
    units = Units.of(subjects, np.full(40, ""), y)
    mixed = units.shuffled(np.random.default_rng(0))[units.of_recording].reshape(20, 2)
    assert mixed[:10].sum(axis=1).tolist() == [1] * 10 != mixed[:10, 1].tolist()
    assert sorted(mixed[10:].sum(axis=1)) == [0] * 5 + [2] * 5 != mixed[10:].sum(axis=1).tolist()


def test_a_long_block_counts_no_more_than_a_short_one():
    units = Units.of(
        np.zeros(5), np.array(trials("a", 4) + trials("b", 1)), np.array([0, 0, 0, 0, 1])
    )
    assert units.worth().tolist() == [0.25] * 4 + [1]


@given(st.lists(st.tuples(st.integers(0, 6), st.sampled_from([0, 1, 3])), min_size=1))
def test_classes_weigh_alike_and_so_do_their_subjects(rows):
    subjects, y = np.transpose(rows)
    weights = even_weights(subjects, y)
    for k in set(y):
        totals = [weights[(y == k) & (subjects == s)].sum() for s in set(subjects[y == k])]
        assert totals == pytest.approx([len(y) / len(set(y)) / len(totals)] * len(totals))


@given(st.lists(st.tuples(st.integers(1, 30), st.integers(1, 30)), min_size=1, max_size=6))
def test_matched_classes_have_the_lesser_number_of_rows_rank_by_rank(sizes):
    cells = np.random.default_rng(0).permutation(
        np.repeat(np.arange(2 * len(sizes)), np.ravel(sizes))
    )
    kept = matched_rows(*np.divmod(cells, 2))
    counts = np.bincount(cells[kept]).reshape(-1, 2)
    assert (np.sort(counts, axis=0) == np.sort(sizes, axis=0).min(axis=1, keepdims=True)).all()
    for cell in set(cells):
        steps = np.diff(np.flatnonzero(kept[cells == cell]))
        assert len(steps) == 0 or np.ptp(steps) <= 1
