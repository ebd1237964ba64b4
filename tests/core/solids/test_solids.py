"""Solids are closed, have their cells' volume, and give the same cells back."""

import numpy as np
import pytest
from synthetic import Notes, smooth_classes

import variolith as v
from variolith.core.solids.faces import surface_of
from variolith.core.solids.files import read_solids

trimesh = pytest.importorskip("trimesh")

GRID = v.Grid(14, 12, 442_000.5, 7_004_000.25, 5, 4, crs="EPSG:26909").with_levels(1200, 2.5, 10)
CELL = 5 * 4 * 2.5


def volume_of(codes):
    return v.Realizations.of([codes], GRID)


def test_every_way_for_eight_cells_to_meet_is_closed():
    for around in range(1, 256):
        cells = np.unpackbits(np.uint8(around)).reshape(2, 2, 2) > 0
        mesh = trimesh.Trimesh(*surface_of(cells))
        assert mesh.is_volume and mesh.volume == pytest.approx(cells.sum(), rel=0.005)


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("ending", ["obj", "dxf"])
def test_any_cells_make_closed_solids_that_fill_them_again(tmp_path, seed, ending):
    speckled = np.random.default_rng(seed).integers(1, 4, GRID.shape)
    codes = (smooth_classes(GRID.shape, 3, 1.5, seed) if seed % 2 else speckled).astype(float)
    codes[:2, :3] = np.nan
    path = v.make_solids(volume_of(codes)).write(tmp_path / f"a.{ending}")
    for solid in read_solids(path):
        mesh = trimesh.Trimesh(solid.vertices - solid.vertices[0], solid.triangles)
        assert mesh.is_volume
        assert mesh.volume == pytest.approx(CELL * np.sum(codes == int(solid.name)), rel=0.003)
    np.testing.assert_array_equal(v.solids_to_blocks(path, GRID).classes, codes)


def test_other_programs_read_the_files(tmp_path):
    from osgeo import ogr

    grades = np.random.default_rng(0).random(GRID.shape)
    made = v.make_solids(volume_of(grades), cutoff=0.6)
    mesh = trimesh.load(made.write(tmp_path / "a.obj"), force="mesh")
    mesh.apply_translation(-mesh.bounds[0])
    assert mesh.is_watertight and mesh.volume == pytest.approx(CELL * np.sum(grades >= 0.6), 0.003)
    file = ogr.Open(str(made.write(tmp_path / "a.dxf")))
    faces = list(file.GetLayer(0))
    assert len(faces) == len(mesh.faces) and {each["Layer"] for each in faces} == {"above_0_6"}


def ball(name, radius, shift=0.0):
    mesh = trimesh.creation.icosphere(3, radius)
    return v.Solid(name, mesh.vertices + np.add((442_035, 7_003_976, 1212), shift), mesh.faces)


def test_a_ball_holds_the_centres_that_are_inside_it_and_the_smaller_wins():
    notes, solids = Notes(), [ball("core", 7), ball("shell", 11.5)]
    made = v.solids_to_blocks(solids, GRID, outside="waste", progress=notes)
    apart = np.linalg.norm(GRID.centres(np.arange(GRID.size)) - (442_035, 7_003_976, 1212), axis=1)
    clear = (np.abs(apart - 7) > 0.1) & (np.abs(apart - 11.5) > 0.1)
    assert (made.classes.ravel() == 1 + np.digitize(apart, [7, 11.5]))[clear].all()
    assert made.legend.names == ("core", "shell", "waste") and "take the smaller" in notes


def test_overlapping_bodies_of_one_name_and_muddled_faces_are_filled():
    first, second = ball("ore", 9, -2.0), ball("ore", 9, 2.0)
    apart = v.solids_to_blocks([first, second], GRID).classes
    faces = np.vstack([first.triangles, second.triangles + len(first.vertices)])
    joined = v.Solid("ore", np.vstack([first.vertices, second.vertices]), faces)
    np.testing.assert_array_equal(v.solids_to_blocks([joined], GRID).classes, apart)
    muddled = v.Solid("ore", first.vertices, np.sort(first.triangles, axis=1))
    np.testing.assert_array_equal(
        *(v.solids_to_blocks([e], GRID).classes for e in (first, muddled))
    )


def test_an_open_wireframe_is_refused_unless_it_has_a_top_and_a_bottom():
    whole, notes = ball("ore", 11), Notes()
    lidless = whole.triangles[whole.vertices[whole.triangles, 2].min(axis=1) < 1220]
    with pytest.raises(v.VariolithError, match=r"'ore' is not closed: .* near 4420"):
        v.solids_to_blocks([v.Solid("ore", whole.vertices, lidless)], GRID)
    box = trimesh.creation.box((20, 16, 10))
    corners = box.vertices + np.array([442_030.5, 7_003_980.25, 1210])
    sides = v.Solid("ore", corners, box.faces[box.face_normals[:, 0] < 0.5])
    assert np.nansum(v.solids_to_blocks([sides], GRID, progress=notes).classes) == 64
    assert "is filled between them" in notes


def test_quads_and_polyface_meshes_of_other_programs(tmp_path):
    corners = [(x, y, z) for z in (0, 2) for y in (0, 2) for x in (0, 2)]
    quads = [(1, 3, 4, 2), (5, 6, 8, 7), (1, 2, 6, 5), (3, 7, 8, 4), (1, 5, 7, 3), (2, 4, 8, 6)]
    lines = ["# a cube", *("v {} {} {}".format(*each) for each in corners), "g lode A"]
    lines += ["f " + " ".join(f"{k - 9}//1" for k in each) for each in quads]
    (tmp_path / "a.obj").write_text("\r\n".join(lines))
    words = "0 SECTION 2 ENTITIES 0 POLYLINE 8 lode 70 64 "
    words += "".join("0 VERTEX 10 {} 20 {} 30 {} 70 192 ".format(*each) for each in corners)
    words += "".join("0 VERTEX 70 128 71 -{} 72 {} 73 {} 74 {} ".format(*each) for each in quads)
    (tmp_path / "a.dxf").write_text("\n".join((words + "0 SEQEND 0 ENDSEC 0 EOF").split()))
    found = [read_solids(tmp_path / name)[0] for name in ("a.obj", "a.dxf")]
    assert [(each.name, each.volume) for each in found] == [("lode A", 8), ("lode", 8)]


@pytest.mark.parametrize("ending", ["obj", "dxf"])
def test_damaged_files_get_a_result_or_a_clear_error(tmp_path, ending):
    path = v.make_solids(volume_of(smooth_classes(GRID.shape, 2, 6))).write(
        tmp_path / f"a.{ending}"
    )
    whole, random, refused = path.read_bytes(), np.random.default_rng(0), 0
    for _ in range(25):
        start = int(random.integers(len(whole)))
        path.write_bytes(whole[:start] + random.bytes(3) + whole[start + random.integers(4000) :])
        try:
            assert v.solids_to_blocks(path, GRID).classes.shape == GRID.shape
        except v.VariolithError:
            refused += 1
    assert refused


def test_what_cannot_be_a_solid():
    grades = np.random.default_rng(0).random(GRID.shape)
    for given, more, message in (
        (volume_of(grades), {}, "cutoff"),
        (volume_of(grades), {"cutoff": 5}, "no solid"),
        (volume_of(grades), {"cutoff": 0.5, "realization": 2}, "1 to 1"),
        ([np.ones((3, 3))], {}, "2D map"),
    ):
        with pytest.raises(v.VariolithError, match=message):
            v.make_solids(given, **more)
