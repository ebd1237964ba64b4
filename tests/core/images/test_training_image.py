"""Built images, measured as a stranger to their code would."""

import numpy as np
import pytest
from host import NORTH, WEST, bands, layer
from scipy import ndimage
from stored import box
from synthetic import Notes

import variolith as v

MAP = v.Grid(240, 200, west=0, north=1000, dx=5, dy=5)
VOLUME = v.Grid(60, 60, west=0, north=300, dx=5, dy=5).with_levels(0, 2, 30)


def chord(bodies, azimuth):
    """The mean length of the cuts through the bodies in a direction, in cells."""
    turned = ndimage.rotate(bodies * 1.0, azimuth, order=1, cval=np.nan)
    known = np.isfinite(turned[1:] + turned[:-1])
    inside = turned > 0.5
    return 2 * inside[1:][known].sum() / (inside[1:] != inside[:-1])[known].sum()


def azimuth_of(bodies):
    """The mean direction of their outlines."""
    slopes = [ndimage.gaussian_filter(bodies * 1.0, 2, order).ravel() for order in ((1, 0), (0, 1))]
    south, east = np.linalg.eigh(np.cov(slopes))[1][:, 0]
    return np.degrees(np.arctan2(east, -south))


@pytest.mark.parametrize("azimuth", [0, 55, 140])
@pytest.mark.parametrize(
    ("shape", "share_of_width"),  # An ellipse's mean chord is π/4 of its width.
    [("channels", 1.2), ("lenses", np.pi / 4), ("lobes", 0.7), ("veins", np.pi / 4),
     ("dykes", 1), ("layers", 1)],
)  # fmt: skip
def test_proportions_widths_and_azimuths_are_as_asked(shape, share_of_width, azimuth):
    """A channel is cut obliquely, by its sinuosity on average."""
    length = {"length": 400} if shape in ("channels", "veins") else {}
    made = v.training_image(MAP, shape, 0.2, width=35, azimuth=azimuth, seed=azimuth, **length)
    bodies = made.classes[0] == 1
    assert bodies.mean() == pytest.approx(0.2, abs=0.001)
    assert 5 * chord(bodies, azimuth + 90) == pytest.approx(35 * share_of_width, rel=0.15)
    assert abs((azimuth_of(bodies) - azimuth + 90) % 180 - 90) < 5


def test_braided_channels_enclose_bars_and_run_across_the_image():
    sand = v.training_image(MAP, "braided", 0.25, azimuth=90).classes[0] == 1
    bars, belts = ndimage.binary_fill_holes(sand) & ~sand, ndimage.label(sand, np.ones((3, 3)))[0]
    assert ndimage.label(bars)[1] > 20 and set(belts[:, 0]) & set(belts[:, -1]) - {0}


@pytest.mark.parametrize(
    ("shape", "share"),
    [("channels", np.pi / 4), ("lenses", 2 / 3), ("lobes", 2 / 3), ("layers", 1)],
)
def test_bodies_in_a_volume_have_their_thickness(shape, share):
    bodies = v.training_image(VOLUME, shape, 0.15, thickness=8).classes == 1
    assert bodies.mean() == pytest.approx(0.15, abs=0.001)
    contacts = (bodies[1:] != bodies[:-1]).mean()
    assert 2 * VOLUME.dz * bodies.mean() / contacts == pytest.approx(8 * share, rel=0.25)


def test_dykes_dip_to_the_right_of_their_strike():
    grid = v.Grid.of_shape((70, 70, 70))
    section = v.training_image(grid, "dykes", 0.2, width=4, dip=50).classes[::-1, 35] == 1
    assert azimuth_of(section) % 180 == pytest.approx(90 + 50, abs=5)


def test_levees_lie_beside_channels_and_younger_bodies_cut_both():
    rivers = v.training_image(MAP, "channels", 0.25, rim=0.1, name="sand", background="clay")
    old = rivers.classes.copy()
    assert (old == 2).mean() == pytest.approx(0.1, abs=0.001)
    assert ndimage.distance_transform_edt(old != 1)[old == 2].max() < 4
    old[:, :50] = np.nan
    cut = v.training_image(MAP, "dykes", 0.1, azimuth=80, onto=old, legend=rivers.legend)
    assert cut.legend.names == ("clay", "sand", "levee", "dyke")
    new = cut.classes == 3
    assert new[:, 50:].mean() == pytest.approx(0.1, abs=0.001) and not new[:, :50].any()
    assert np.array_equal(cut.classes[~new], old[~new], equal_nan=True)


def test_a_seed_gives_one_image_and_unused_sizes_are_named():
    notes = Notes()
    first, again, other = (v.training_image(MAP, "lenses", seed=s).classes for s in (4, 4, 5))
    assert np.array_equal(first, again) and not np.array_equal(first, other)
    same = v.training_image(MAP, "lenses", seed=4, dip=30, sinuosity=2, progress=notes).classes
    assert np.array_equal(first, same) and "which is left unused" in notes


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"width": 600}, "too large for the image"),
        ({"shape": "lenses", "length": 5000}, "too large for the image"),
        ({"width": 2}, "less than a cell"),
        ({"proportion": 0.7, "rim": 0.3}, "need a background"),
        ({"proportion": 30}, "need a background"),
        ({"shape": "layers", "width": 400, "proportion": 0.001}, "cannot be reached"),
        ({"shape": "rivers"}, "one of channels"),
        ({"sinuosity": 5}, "from 1 to 2"),
        ({"name": "clay", "background": "clay"}, "both called"),
        ({"onto": np.linspace(0, 1, MAP.size).reshape(MAP.shape)}, "looks continuous"),
    ],
)
def test_what_cannot_be_drawn_is_refused(given, message):
    with pytest.raises(v.VariolithError, match=message):
        v.training_image(MAP, **given)


@pytest.mark.parametrize("sinuosity", [1, 2])
def test_the_extremes_of_sinuosity_and_proportion_are_drawn(sinuosity):
    made = v.training_image(v.Grid.of_shape((100, 100)), "channels", 0.9, sinuosity=sinuosity)
    assert made.classes.mean() == pytest.approx(0.9, abs=0.001)


def test_the_toolbox_builds_in_steps_and_simulates_from_the_image(run):
    first = run("trainingimage", WIDTH=40, COLUMNS=100, ROWS=100, NAME="sand")["OUTPUT"]
    assert v.Raster(first).grid.dx == 5
    second = run("trainingimage", SHAPE=4, PROPORTION=0.1, AZIMUTH=90, INPUT=first, CELL_SIZE=2)
    assert "unused" in run.log
    made = run("mpssimulate", TRAINING_IMAGE=second["OUTPUT"], REALIZATIONS=1)["OUTPUT"]
    assert v.Raster(made).legend.names == ("background", "sand", "dyke")
    volume = run("trainingimage", SHAPE=2, Z_COUNT=12, THICKNESS=2, COLUMNS=50, ROWS=50)["OUTPUT"]
    assert v.Raster(volume).grid.dz == 0.5 and bands(volume).shape == (12, 50, 50)


def test_a_polygon_map_serves_as_an_image(run):
    shapes = [box(0, -300, 400, 0), box(100, -200, 200, -100), box(500, -300, 600, 0)]
    given = {
        "POLYGONS": layer("Polygon", shapes, rock=["till", "sand", None], n=[1] * 3),
        "CELL_SIZE": 10,
    }
    image = v.Raster(run("trainingimage", FIELD="rock", **given)["OUTPUT"])
    assert image.legend.names == ("sand", "till") and (image.grid.west, image.grid.north) == (
        WEST,
        NORTH,
    )
    assert [np.count_nonzero(image.read() == code) for code in (1, 2)] == [100, 1100]
    whole = run("trainingimage", FIELD="rock", BACKGROUND="clay", **given)["OUTPUT"]
    assert np.count_nonzero(v.Raster(whole).read() == 1) == 300  # An unlabelled polygon is unknown.
    made = run("mpssimulate", TRAINING_IMAGE=whole, REALIZATIONS=1)["OUTPUT"]
    assert v.Raster(made).legend.names == ("clay", "sand", "till")
    run.refuses("trainingimage", "fewer than two classes", FIELD="n", **given)
    run.refuses("trainingimage", "Choose the field", **given)
