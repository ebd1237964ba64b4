"""The toolbox and Python give the same bands, names, types and tags."""

import inspect
import json
from pathlib import Path

import numpy as np
import pytest
import rasterio
from host import NORTH, UTM, WEST, columns_of, layer, point_layer, table_layer
from synthetic import gaussian_samples, smooth_classes, smooth_field

import variolith as v

MAP = v.Grid(20, 20, WEST, NORTH, 5, 5, crs=UTM)
VOLUME = MAP.with_levels(0, 6, 5)
ON_MAP = {"EXTENT": f"{WEST},{WEST + 100},{NORTH - 100},{NORTH}", "CELL_SIZE": 5}
IN_VOLUME = {**ON_MAP, "Z_MIN": 0, "Z_STEP": 6, "Z_COUNT": 5}
_PLACES, SCORES = gaussian_samples("0.1 nug + 1 sph(40)", 150, 0)
POINTS = np.add(_PLACES, (WEST, NORTH - 100))
SOLID = np.column_stack([POINTS, np.arange(150) % 30 + 0.5])
COLUMNS = {
    "zinc": np.exp(SCORES),
    "lead": np.exp(SCORES + np.random.default_rng(0).normal(size=150)),
    "mgal": 979_000 + 0.05 * SCORES,
    "rock": np.array(["clay", "silt", "sand"])[np.digitize(SCORES, [-0.4, 0.5])],
    "code": 1 + (SCORES > 0) * 1,
    "gaps": np.where(np.arange(150) % 4, np.exp(SCORES), np.nan),
}
LINE = [(WEST + 3, NORTH - 5), (WEST + 50, NORTH - 60), (WEST + 99, NORTH - 70)]
CASES = {}


def case(algorithm, **outputs):
    """Its function takes the files, and gives the toolbox's parameters and Python's result."""

    def note(function):
        CASES[function.__name__] = algorithm, outputs, function
        return function

    return note


class Files:
    def __init__(self, folder):
        import pandas

        self.folder = folder
        self.table = pandas.DataFrame({"x": POINTS[:, 0], "y": POINTS[:, 1], **COLUMNS})
        self.solid = self.table.assign(z=SOLID[:, 2])

    def samples(self, field, points=POINTS):
        cells = {k: [None if x != x else x for x in each.tolist()] for k, each in COLUMNS.items()}
        return {"POINTS": point_layer(points, **cells), "FIELD": field}

    def raster(self, grid=None, tags=None, **layers):
        path = self.folder / f"input{len(list(self.folder.iterdir()))}.tif"
        v.write_raster(path, grid or v.Grid(48, 40, WEST, NORTH, 5, 5, crs=UTM), layers, tags)
        return str(path)

    def relief(self):
        raster = v.Raster(path := self.raster(relief=smooth_field((40, 48), 2, 0)))
        return {"INPUT": path}, raster.read()[0], raster.grid

    def grades(self):
        made = v.simulate_values(self.solid, "zinc", VOLUME, "1 sph(30)", realizations=12)
        return str(made.write(self.folder / "grades.tif"))

    def blocks(self):
        return str(v.block_model(self.grades(), (3, 3, 2)).write(self.folder / "blocks.tif"))

    def rocks(self):
        made = v.simulate_indicators(self.solid, "rock", VOLUME, "1 sph(30)", realizations=9)
        return str(made.write(self.folder / "rocks.tif"))


KRIGED = {name.upper(): name for name in ("variance", "interval", "quantiles", "exceedance")}


@case("kriging", OUTPUT="estimate", **KRIGED)
def kriging(files):
    return {**files.samples("mgal"), **ON_MAP}, v.krige(files.table, "mgal", MAP, crs=UTM)


@case("kriging", OUTPUT="estimate", **KRIGED)
def kriging_in_domains(files):
    domains = v.Domains.nearest(v.Legend.of([1, 2]), COLUMNS["code"], POINTS, MAP)
    made = v.krige_domains(files.table, "zinc", MAP, domains=domains)
    return {**files.samples("zinc"), **ON_MAP, "DOMAIN_FIELD": "code"}, made


@case(
    "indicatorinterpolation", OUTPUT="classes", PROBABILITY="probability", ZONES="zone",
    VARIANCE="variance", UNALIKEABILITY="unalikeability",
)  # fmt: skip
def classes(files):
    return {**files.samples("rock"), **ON_MAP}, v.interpolate_classes(files.table, "rock", MAP)


@case(
    "localdistributions", OUTPUT="mean", VARIANCE="variance", QUANTILES="quantiles", CCDF="ccdf",
    EXCEEDANCE="exceedance",
)  # fmt: skip
def distributions(files):
    return {**files.samples("zinc"), **ON_MAP}, v.local_distributions(files.table, "zinc", MAP)


@case("screenlimits", OUTPUT="risk", ANY="any", TABLE="table")
def screening(files):
    given = {"POINTS": files.samples("")["POINTS"], **ON_MAP}
    given["LIMITS"] = table_layer(field=["zinc", "lead"], limit=[2.0, 3.0])
    return given, v.screen_limits(files.table, ["zinc", "lead"], MAP, [2, 3])


@case("indicatorsimulate", OUTPUT="realizations")
def indicator_simulation(files):
    made = v.simulate_indicators(files.solid, "rock", VOLUME, realizations=3)
    return {**files.samples("rock", SOLID), **IN_VOLUME, "REALIZATIONS": 3}, made


@case("gaussiansimulate", OUTPUT="realizations", SECONDARY_OUTPUT="secondary")
def cosimulation(files):
    made = v.simulate_values(files.table, "mgal", MAP, secondary="lead", realizations=10)
    return {**files.samples("mgal"), **ON_MAP, "SECONDARY_FIELD": "lead"}, made


@case("gaussiansimulate", OUTPUT="realizations")
def simulation_in_domains(files):
    rocks = v.Realizations.of(path := files.rocks())
    codes = np.array(rocks.legend.codes)[rocks.legend.match(COLUMNS["rock"], "")]
    domains = v.Domains(rocks.legend, codes, rocks)
    made = v.simulate_domains(files.solid, "zinc", VOLUME, domains=domains, realizations=10)
    return {**files.samples("zinc", SOLID), "DOMAINS": path, "DOMAIN_FIELD": "rock"}, made


@case("mpssimulate", OUTPUT="realizations", VARIANCE="variance", ZONES="zones")
def snesim(files):
    path = files.raster(facies=(image := smooth_classes((40, 48), 2)))
    made = v.simulate_classes(image, MAP, files.table, "code", realizations=10, refine=True)
    return {**files.samples("code"), **ON_MAP, "TRAINING_IMAGE": path, "REFINE": True}, made


@case("directsampling", OUTPUT="realizations")
def direct_sampling(files):
    image = {"facies": smooth_classes((40, 48), 2), "depth": smooth_field((40, 48), 1, 0)}
    raster = v.Raster(path := files.raster(**image))
    made = v.direct_sampling(
        [raster.read(0), raster.read(1)], MAP, points=files.table, values="code", scanned=200,
        names=list(image), realizations=2,
    )  # fmt: skip
    given = {"TRAINING_IMAGE": path, "SCANNED": 200, "REALIZATIONS": 2}
    return {**files.samples("code"), **ON_MAP, **given}, made


@case("ensemblesummary", OUTPUT="mean", VARIANCE="variance", QUANTILES="quantiles")
def summary_of_blocks(files):
    return {"INPUT": (path := files.blocks())}, v.summarize_values(path)


@case(
    "ensemblesummary", OUTPUT="mode", PROBABILITY="probability", ENTROPY="entropy", ZONES="zone",
    VARIANCE="variance",
)  # fmt: skip
def summary_of_classes(files):
    return {"INPUT": (path := files.rocks())}, v.summarize_classes(path)


@case("blockmodel", OUTPUT="realizations")
def blocks(files):
    return {"INPUT": (path := files.rocks()), "BLOCK_X": 3}, v.block_model(path, (3, 2))


@case("section", OUTPUT="realizations")
def section(files):
    line = layer("LineString", [f"LineString({', '.join(f'{x} {y}' for x, y in LINE)})"])
    return {"INPUT": (path := files.blocks()), "LINE": line}, v.vertical_section(path, LINE)


@case("gradetonnage", OUTPUT="table")
def tonnage(files):
    return {"INPUT": (path := files.blocks())}, v.grade_tonnage(path)


@case("classifyblocks", OUTPUT="classes")
def confidence(files):
    return {"INPUT": (path := files.blocks()), "CUTOFF": 1}, v.classify_blocks(path, 1)


@case("resourcereport", OUTPUT="table", CONFIDENCE="confidence")
def resource(files):
    given = {"INPUT": files.grades(), "DOMAINS": files.rocks()}
    return given, v.resource_statement(given["INPUT"], domains=given["DOMAINS"])


@case("exportblocks", OUTPUT="table")
def block_table(files):
    return {"INPUTS": (paths := [files.grades(), files.rocks()])}, v.block_table(paths)


@case("solids", OUTPUT="solids")
def solids(files):
    return {"INPUT": (path := files.rocks())}, v.make_solids(path)


@case("trainingimage", OUTPUT="classes")
def built_image(files):
    grid = v.Grid(90, 90, west=0, north=900, dx=10, dy=10)
    return {"COLUMNS": 90, "ROWS": 90, "RIM": 0.1}, v.training_image(grid, rim=0.1)


@case("solidstoblocks", OUTPUT="classes")
def filled_solids(files):
    path = str(v.make_solids(rocks := files.rocks()).write(files.folder / "rocks.obj"))
    return {"INPUT": path, "REFERENCE": rocks}, v.solids_to_blocks(path, VOLUME)


@case("domainstatistics", OUTPUT="table")
def statistics(files):
    made = v.domain_statistics(files.table, "lead", "rock")
    return {**files.samples("lead"), "DOMAIN_FIELD": "rock"}, made


@case("proposesamples", OUTPUT="points")
def proposals(files):
    return {"INPUT": (path := files.rocks()), "COUNT": 3}, v.propose_samples(path, count=3)


@case("validate")
def validation(files):
    made = v.validate(path := files.grades(), points=files.solid, values="lead")
    return {**files.samples("lead", SOLID), "INPUT": path}, made


@case("decompose", OUTPUT="bands", STRUCTURE_TABLE="structures")
def decomposition(files):
    given, *raster = files.relief()
    return given, v.decompose(*raster)


@case("destripe", **{"recompose:Destriped": "destriped"})
def destriping(files):
    striped = smooth_field((40, 48), 4, 0) + np.random.default_rng(0).normal(size=(40, 1))
    path = files.raster(red=striped, green=2 * striped)
    return {"INPUT": path}, v.destripe(path)


@case("recompose", OUTPUT="realizations")
def recomposition(files):
    path = str(v.fourier_bands(*files.relief()[1:]).write(files.folder / "factors.tif"))
    return {"INPUT": path, "BANDS": [1, 3]}, v.recompose(path, [1, 3])


def _splitting(function):
    def both(files):
        given, *raster = files.relief()
        return given, getattr(v, function)(*raster)

    both.__name__ = function
    return both


for _algorithm, _function in {
    "fourierdecompose": "fourier_bands",
    "gabordecompose": "gabor_bands",
    "waveletdecompose": "wavelet_bands",
    "emddecompose": "mode_bands",
    "svddecompose": "singular_bands",
    "localvariography": "local_variography",
}.items():
    case(_algorithm, OUTPUT="bands")(_splitting(_function))
case("variogrammap", OUTPUT="gamma", PAIRS="pairs")(_splitting("variogram_map"))


@case("variogram", OUTPUT="table")
def variogram(files):
    curves = v.experimental_variogram(files.table, "zinc", azimuths=[0, 90])
    made = v.fit_variogram(files.table, "zinc").beside(curves)
    return {**files.samples("zinc"), "AZIMUTHS": "0, 90"}, made


@case("decluster", OUTPUT="weights")
def declustering(files):
    return files.samples("zinc"), v.decluster(files.table, "zinc")


def _gapped(files):
    cells = [None if each != each else each for each in COLUMNS["gaps"].tolist()]
    return {"INPUT": point_layer(POINTS, gaps=cells)}, v.impute(files.table, ["gaps"])


@case("impute", OUTPUT="table", SCENARIOS="scenarios")
def imputation(files):
    given, made = _gapped(files)
    return {**given, "FIELDS": ["gaps"]}, made


@case("proposeassays", OUTPUT="table")
def check_assays(files):
    given, made = _gapped(files)
    return {**given, "FIELD": "gaps", "COUNT": 6}, v.propose_assays(made, 6)


# The toolbox adds to the rows of the input layer, where Python says which row or value each has.
OF_THE_INPUT = {"decluster": "value", "proposeassays": "row"}


@pytest.mark.parametrize("name", CASES)
def test_both_routes_give_the_same(run, tmp_path, name):
    algorithm, outputs, both = CASES[name]
    (folder := tmp_path / "python").mkdir()
    parameters, result = both(Files(folder))
    found = run(algorithm, **parameters, **dict.fromkeys(outputs, ...))
    assert result.provenance["algorithm"] == algorithm
    assert found.get("FITTED_MODEL") == result.provenance.get("model")
    for score, value in getattr(result, "scores", {}).items():
        assert found[score.upper()] == value
    for parameter, output in outputs.items():
        if found[parameter].endswith(".tif"):
            own = result.write(folder / f"{output}.tif", output)
            (cells, about), (wanted, expected) = map(described, (own, Path(found[parameter])))
            assert about == expected and np.array_equal(cells, wanted)
            continue
        table, own = columns_of(found[parameter]), dict(result.output(output).columns)
        own.pop(OF_THE_INPUT.get(algorithm), None)
        assert [key for key in table if key in own] == list(own)
        for key, column in own.items():
            assert table[key] == [None if each != each else each for each in column.tolist()]


def described(path):
    """The cells, and all else but the ``parameters``, which each route names in its own words."""
    with rasterio.open(path) as file:
        tags = file.tags()
        provenance = json.loads(tags.pop("VARIOLITH_PROVENANCE"))
        assert isinstance(provenance.pop("parameters"), dict)
        style = path.with_suffix(".qml").read_text("utf-8")
        return file.read(), (dict(file.profile), file.descriptions, tags, provenance, style)


def test_holes_and_gaps_are_the_same_by_both_routes(run, tmp_path):
    collars = {"hole": ["A", "B"], "x": [WEST, WEST + 50.0], "y": [NORTH] * 2, "z": [90.0, 80.0]}
    assays = {"hole": ["A", "A", "B"], "from": [0.0, 1.0, 0.0], "to": [1.0, 4.0, 2.0]}
    tables = {"COLLARS": table_layer(**collars), "INTERVALS": table_layer(**assays, Zn=[10, 30, 7])}
    found = columns_of(run("drillholesamples", **tables, COMPOSITE_LENGTH=2, CRS=UTM)["OUTPUT"])
    holes = v.Drillholes(collars["hole"], np.column_stack([collars[axis] for axis in "xyz"]))
    samples = v.sample_holes(holes, v.IntervalTable(*assays.values(), {"Zn": [10, 30, 7]}))
    pieces, columns = v.composite(samples.intervals, {"Zn": np.array([10, 30, 7])[samples.rows]}, 2)
    assert found["Zn"] == columns["Zn"].tolist() == [20, 30, 7]
    assert found["z"] == holes.midpoints(pieces)[:, 2].tolist()

    files = Files(tmp_path)
    verdict = run("missingdata", **_gapped(files)[0], FIELDS=["gaps"])["VERDICT"]
    assert verdict == v.describe_gaps(files.table, ["gaps"]).verdicts["gaps"].text


@pytest.mark.parametrize(("name", "ending"), [("exportvtk", "vti"), ("exportgslib", "gslib")])
def test_exports_are_the_same_by_both_routes(run, tmp_path, name, ending):
    path = Files(tmp_path).blocks()
    own = v.Realizations.of(path).write(tmp_path / f"own.{ending}")
    assert Path(run(name, INPUT=path)["OUTPUT"]).read_bytes() == own.read_bytes()
    if ending == "gslib":
        again = v.Realizations.of(v.read_gslib(own)).write(tmp_path / "again.tif")
        with (
            rasterio.open(again) as a,
            rasterio.open(run("importgslib", INPUT=str(own))["OUTPUT"]) as b,
        ):
            assert (a.profile, a.descriptions) == (b.profile, b.descriptions)
            assert np.array_equal(a.read(), b.read())


def test_several_fields_are_the_same_by_both_routes(run, tmp_path):
    files, fields = Files(tmp_path), ["zinc", "mgal"]
    made = v.simulate_multivariate(files.table, fields, MAP, realizations=10)
    given = {"POINTS": files.samples("")["POINTS"], "FIELDS": fields, **ON_MAP}
    folder = Path(run("multivariatesimulate", **given, OUTPUT=str(tmp_path / "all"))["OUTPUT"])
    for name in fields:
        own = made.write(tmp_path / f"{name}.tif", name)
        (cells, about), (wanted, expected) = map(described, (own, folder / f"{name}.tif"))
        assert about == expected and np.array_equal(cells, wanted)


def test_no_algorithm_with_a_function_is_left_out():
    functions = (each for each in map(v.__getattr__, v.__all__) if hasattr(each, "__wrapped__"))
    twins = {inspect.getclosurevars(each).nonlocals["algorithm"] for each in functions}
    others = {"", "drillholesamples", "missingdata", "multivariatesimulate"}
    assert twins - {each[0] for each in CASES.values()} == others
