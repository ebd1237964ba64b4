"""CLASSES: shared codes and colours, and gathered labels."""

import numpy as np
import pytest
from host import NORTH, WEST, bands, point_layer, raster_file
from synthetic import Notes, smooth_classes

import variolith as v
from variolith.core.tables.class_lists import coded


@pytest.mark.parametrize(
    "labels, classes, codes, names, index",
    [
        (["b", "a"], "", (1, 2), ("a", "b"), [1, 0]),
        (["Sand", "clay"], "sand, peat; clay", (1, 2, 3), ("sand", "peat", "clay"), [0, 2]),
        (["TSA", "MS", "x"], "ore = ts* + MS, waste = *", (1, 2), ("ore", "waste"), [0, 0, 1]),
        (["ore", "x"], ["waste = *", "ore"], (1, 2), ("waste", "ore"), [1, 0]),
        ([30, 10], "30, 10, 20", (10, 20, 30), ("10", "20", "30"), [2, 0]),
        ([5, 0], "clay, sand", (0, 5), ("clay", "sand"), [1, 0]),
        ([3, 1], "clay, peat, sand", (1, 2, 3), ("clay", "peat", "sand"), [2, 0]),
        (["unlogged", "zone", "a"], "", (1, 2, 3), ("a", "zone", "unlogged"), [2, 1, 0]),
        (["unlogged", "7", "20"], "", (7, 20, 21), ("7", "20", "unlogged"), [2, 0, 1]),
        (["unlogged", "a", "b"], "a, b", (1, 2), ("a", "b"), [-1, 0, 1]),
    ],
)
def test_codes(labels, classes, codes, names, index):
    legend, found = coded(np.array(labels), classes, Notes())
    assert (legend.codes, legend.names, found.tolist()) == (codes, names, index)


@pytest.mark.parametrize(
    "classes, message", [("a", "lacks 'b'"), ("a, b, A", "repeats"), ("a, = b", "no name")]
)
def test_a_list_that_cannot_serve_is_refused(classes, message):
    with pytest.raises(v.VariolithError, match=message):
        coded(np.array(["a", "b"]), classes, Notes())


def test_a_tail_of_rare_labels_is_gathered_but_a_field_of_names_is_refused():
    tail, notes = [f"x{number}" for number in range(40)], Notes()
    legend, index = coded(np.array(["clay"] * 300 + tail), None, notes)
    assert len(legend) == 32 and np.sum(index == legend.names.index("other")) == 10
    assert "gathered as 'other'" in notes
    with pytest.raises(v.VariolithError, match="at most 32"):
        coded(np.array(tail), None, notes)


@pytest.mark.parametrize("name", ["indicatorinterpolation", "indicatorsimulate"])
def test_two_sites_give_a_rock_one_code_and_colour(run, name):
    points, found = np.random.default_rng(0).random((60, 2)) * 100, []
    for other, code in (("clay", 1), ("till", 3)):
        rock = np.where(points[:, 0] < 50, "sand", other)
        given = {"POINTS": point_layer(points, rock=rock), "FIELD": "rock", "CELL_SIZE": 5}
        made = run(name, **given, CLASSES="clay, sand, till")
        found.append(v.Raster(made["OUTPUT"]).legend)
        assert set(np.unique(bands(made["OUTPUT"]))) == {2, code} and not run.log.warnings
        again = run(name, **given, CLASSES="clay, sand, till", MODEL=made["FITTED_MODEL"])
        assert np.array_equal(bands(again["OUTPUT"]), bands(made["OUTPUT"]))
    assert found[0] == found[1] and found[0].names == ("clay", "sand", "till")


def test_a_listed_class_with_no_sample_has_no_probability():
    points = np.random.default_rng(0).random((40, 2))
    rock, given = np.where(points[:, 0] < 0.5, "a", "c"), {"classes": ["a", "b", "c"]}
    made = v.interpolate_classes(points, rock, points + 0.3, **given)
    plain = v.interpolate_classes(points, rock, points + 0.3)
    assert not made.probability[1].any() and np.allclose(made.probability[::2], plain.probability)
    with pytest.raises(v.VariolithError, match="share to b"):
        v.interpolate_classes(points, rock, points, **given, shares=[0.4, 0.2, 0.4])


@pytest.mark.parametrize("name", ["mpssimulate", "directsampling"])
def test_a_list_names_the_codes_of_a_training_image(run, name):
    image = raster_file(run.folder / "image.tif", smooth_classes((40, 40), 2) - 1)
    points = point_layer(
        [(WEST + 55, NORTH - 55), (WEST + 255, NORTH - 255)], rock=["GRVL", "clay"]
    )
    given = {"POINTS": points, "FIELD": "rock", "REFERENCE": image, "REALIZATIONS": 1}
    made = v.Raster(run(name, TRAINING_IMAGE=image, **given, CLASSES="clay, sand = GRVL")["OUTPUT"])
    assert made.legend.names == ("clay", "sand") and made.legend.codes == (0, 1)
    assert made.read()[0, [5, 25], [5, 25]].tolist() == [1, 0]
