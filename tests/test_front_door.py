"""The front door, results that draw and write themselves, and the manual's examples."""

import doctest
import inspect
import re
import subprocess
import sys
from operator import attrgetter

import numpy as np
import pytest
from conftest import ROOT
from host import band_names, bands, columns_of
from synthetic import csv_columns, gaussian_samples, smooth_classes, smooth_field

import variolith as v

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
EXAMPLES = {
    f"{page.stem} {number}": code
    for page in PAGES
    for number, code in enumerate(re.findall(r"```python\n(.*?)```", page.read_text("utf-8"), re.S))
}
GRID = v.Grid(20, 16, 0, 80, 5, 5, crs="EPSG:32632")
POINTS, VALUES = gaussian_samples("0.1 nug + 1 sph(40)", 80, 0)
LABELS = np.where(VALUES > 0, "sand", "clay")
FIELD = smooth_field((16, 20), 2, 0)


def test_the_manual_lists_exactly_the_names_that_are_offered():
    tables = (ROOT / "docs" / "python.md").read_text("utf-8").split("## Results")[1]
    assert set(re.findall(r"`(\w+)`", tables)) == set(v.__all__) <= set(dir(v))
    assert all(getattr(v, name).__name__ == name for name in v.__all__)
    with pytest.raises(ImportError):
        from variolith import krieg  # noqa: F401


def test_a_name_loads_only_what_it_needs(tmp_path):
    code = (
        "import sys; from variolith import Grid, parse_model; "
        "loaded = lambda: print(*{'numba', 'matplotlib', 'geopandas', 'qgis'} & set(sys.modules)); "
        "loaded(); from variolith import krige; loaded()"
    )
    (tmp_path / "variolith").symlink_to(ROOT)
    printed = subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path, text=True)
    assert printed == "\nnumba\n"


def test_mypy_sees_the_names(tmp_path):
    pytest.importorskip("mypy")
    (tmp_path / "variolith").symlink_to(ROOT)
    (tmp_path / "use.py").write_text(
        "from variolith import Grid, krieg\nreveal_type(Grid.of_shape)"
    )
    command = [sys.executable, "-m", "mypy", "--config-file", ROOT / "pyproject.toml", "use.py"]
    printed = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True).stdout
    assert 'no attribute "krieg"' in printed and "-> variolith.core.grid.Grid" in printed
    assert "Found 1 error" in printed


@pytest.mark.parametrize("name", EXAMPLES)
def test_the_manuals_examples_run_through_the_front_door(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    v.write_example_data()
    exec(EXAMPLES[name], {})
    assert "variolith.core" not in EXAMPLES[name]
    written = re.findall(r'\.write\("(.*?)"', EXAMPLES[name])
    assert all((tmp_path / file).stat().st_size for file in written)


FUNCTIONS = [name for name in v.__all__ if inspect.isfunction(getattr(v, name))]


@pytest.fixture(scope="module")
def preamble(tmp_path_factory):
    """The folder and the names that the package's own docstring sets up."""
    folder, names = tmp_path_factory.mktemp("examples"), {}
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        exec(doctest.script_from_examples(v.__doc__), names)
    return folder, names


@pytest.mark.parametrize("name", [*FUNCTIONS, "Realizations.of"])
def test_a_function_documents_its_arguments_and_its_example_runs(name, preamble, monkeypatch):
    function = attrgetter(name)(v)
    text, signature = inspect.getdoc(function), inspect.signature(function)
    listed = text.split("Parameters\n----------\n")[1].split("\n\n")[0].splitlines()
    named = [each for line in listed if line[0] != " " for each in line.split(", ")]
    assert sorted(named) == sorted(signature.parameters)
    assert ("Returns\n-------\n" in text) == (signature.return_annotation != "None")
    monkeypatch.chdir(preamble[0])
    example = doctest.DocTestParser().get_doctest(text, dict(preamble[1]), name, None, None)
    outcome = doctest.DocTestRunner().run(example)
    assert outcome.attempted and not outcome.failed


MAPS = {
    "simulate_classes": lambda: v.simulate_classes(smooth_classes((30, 30)), GRID, realizations=2),
    "direct_sampling": lambda: v.direct_sampling([smooth_classes((30, 30))], GRID),
    "krige": lambda: v.krige(POINTS, VALUES, GRID),
    "interpolate_classes": lambda: v.interpolate_classes(POINTS, LABELS, GRID),
    "local_distributions": lambda: v.local_distributions(POINTS, VALUES, GRID),
    "simulate_values": lambda: v.simulate_values(POINTS, VALUES, GRID, realizations=2),
    "summarize_classes": lambda: v.summarize_classes(smooth_classes((5, 16, 20)), grid=GRID),
    "summarize_values": lambda: v.summarize_values([FIELD, -FIELD], grid=GRID),
    "decompose": lambda: v.decompose(FIELD, GRID),
    "fourier_bands": lambda: v.fourier_bands(FIELD, GRID),
    "singular_bands": lambda: v.singular_bands(FIELD, GRID),
    "mode_bands": lambda: v.mode_bands(FIELD, GRID),
}


@pytest.mark.parametrize("name", MAPS)
def test_maps_draw_and_write_themselves(name, tmp_path):
    result = MAPS[name]()
    assert result._repr_png_().startswith(b"\x89PNG")
    for output in set(result.outputs) - {"structures"}:
        raster = v.Raster(result.write(tmp_path / f"{output}.tif", output))
        assert raster.grid.bounds == GRID.bounds and "32632" in raster.grid.crs
        assert np.isfinite(raster.read()).all() and result.draw(output).axes


def test_what_is_written_is_the_result_and_serves_the_algorithms(run):
    kriged = v.krige(POINTS, VALUES + 1e6, GRID)
    assert np.array_equal(bands(kriged.write(run.folder / "a.tif")), kriged.estimate)
    made = MAPS["simulate_classes"]()
    classes = np.array([each.classes for each in made.realizations])
    summary = run("ensemblesummary", INPUT=str(made.write(run.folder / "b.tif")))
    assert np.array_equal(bands(summary["OUTPUT"]), v.summarize_classes(classes).mode)
    parts = MAPS["decompose"]()
    assert band_names(parts.write(run.folder / "c.tif")) == parts.bands.names


def test_rows_and_models_draw_and_write_themselves(run):
    rocks = v.interpolate_classes(POINTS, LABELS, POINTS[:9], crs=GRID.crs)
    assert columns_of(str(rocks.write(run.folder / "a.gpkg")))["class name"] == list(LABELS[:9])
    gapped = {"v": np.where(np.arange(80) % 4, VALUES, np.nan)}
    filled, fit = v.impute(POINTS, gapped, scenarios=3), v.fit_variogram(POINTS, VALUES)
    table = csv_columns(filled.write(run.folder / "b.csv"))
    assert np.allclose(table["v_imp"], filled.fields["v"].mean) and np.allclose(
        table["y"], POINTS[:, 1]
    )
    scenarios = str(filled.write(run.folder / "c.gpkg", "scenarios"))
    run("gaussiansimulate", POINTS=scenarios, FIELD="v", CELL_SIZE=20, REALIZATIONS=3)
    assert "are 3 scenarios" in run.log
    assert v.parse_model(fit.write(run.folder / "d.txt").read_text()) == fit.model
    for each in (rocks, filled, fit, v.impute(None, gapped), v.decluster(POINTS, VALUES)):
        assert each._repr_png_().startswith(b"\x89PNG")


def test_what_cannot_be_written_says_why(tmp_path):
    with pytest.raises(v.VariolithError, match=r"must end in \.tif"):
        MAPS["krige"]().write(tmp_path / "a.csv")
    with pytest.raises(v.VariolithError, match="Choose from estimate, variance"):
        MAPS["krige"]().write(tmp_path / "a.tif", "zone")
    streamed = v.simulate_values(POINTS, VALUES, GRID, on_realization=lambda made: None)
    with pytest.raises(v.VariolithError, match="not kept"):
        streamed.write(tmp_path / "a.tif")
    assert streamed._repr_png_() is None and not list(tmp_path.iterdir())
