"""The tree of effect labels."""

from itertools import product

from effectlint.algebra.labels import BUILT_IN, covered, covers, granted

LABELS = (*BUILT_IN, "tx", "tx.nested", "iox", "io.fsync", "i")


def test_a_label_covers_those_whose_path_starts_with_its_own():
    for parent, label in product(LABELS, repeat=2):
        path = parent.split(".")
        assert covers(parent, label) == (label.split(".")[: len(path)] == path)


def test_the_built_in_labels_form_a_tree():
    assert len(set(BUILT_IN)) == len(BUILT_IN)
    assert {label.rpartition(".")[0] for label in BUILT_IN} <= {"", *BUILT_IN}


def test_covered_by_any_parent():
    assert covered("io.fs.read", iter(["clock", "io.fs"]))
    assert not covered("io.fs", ["io.fs.read", "io.fs.write"])
    assert not covered("io", [])


def test_io_grants_blocking_but_does_not_cover_it():
    io = {label for label in LABELS if label.split(".")[0] == "io"}
    assert {label for label in LABELS if granted("blocks", [label])} == {"blocks", *io}
    assert not covered("blocks", io)


def test_other_labels_are_granted_only_where_they_are_covered():
    for grant, label in product(LABELS, set(LABELS) - {"blocks"}):
        assert granted(label, [grant]) == covers(grant, label)
