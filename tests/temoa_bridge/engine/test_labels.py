import numpy as np

from temoa_bridge.engine.labels import CodedLabels, groups_of

LABELS = [
    ("flow", ("R", 2035, "GAS", 2030)),
    ("capacity", ("R", 2030, "GAS")),
    ("flow", ("R", 2030, "GAS", 2035)),
    ("flow", ("Q", 2035, "2030", 2030)),
    ("capacity", ("R", 10000, "COAL")),
]


def test_labels_sort_and_group_as_python_does():
    coded = CodedLabels(LABELS)
    assert [LABELS[place] for place in coded.order()] == sorted(LABELS)
    assert coded.named("flow").tolist() == [0, 2, 3] and not len(coded.named("storage"))
    assert groups_of(coded.codes[:, :2]).tolist() == [2, 0, 2, 1, 0]


def test_a_key_tells_labels_apart_and_does_not_depend_on_the_others():
    keys = CodedLabels(LABELS).keys()
    assert len(set(keys)) == len(LABELS)
    assert np.array_equal(keys, np.concatenate([CodedLabels([label]).keys() for label in LABELS]))
    assert not len(CodedLabels([]).keys())
