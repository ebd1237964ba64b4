"""Interval tables as laboratories and surveys write them."""

import numpy as np
import pytest
from host import UTM, columns_of, point_layer, text_of

COLLARS = "hole,x,y,z | A,500000,4000000,300"


def saved(run, text):
    path = run.folder / f"table{len(list(run.folder.iterdir()))}.csv"
    path.write_text(text.replace(" | ", "\n") + "\n", encoding="utf-8")
    return str(path)


@pytest.fixture
def samples(run):
    def make(assays, *names, collars=COLLARS, **given):
        tables = {"COLLARS": saved(run, collars), "INTERVALS": saved(run, assays), "CRS": UTM}
        run.made = run("drillholesamples", **tables, **given)
        table = columns_of(run.made["OUTPUT"])
        return list(zip(*(table[name] for name in names)))

    return make


def test_a_row_for_each_analyte(samples):
    text = "hole,from,to,{},result | A,0,2,Au,0.4 | A,0,2.0,Cu,3100 | A,2,4,Cu,2800 | A,4,6,Au,0.6"
    for column in ("element", "what"):
        assert samples(text.format(column), "Au", "Cu", COMPOSITE_LENGTH=6) == [(0.5, 2950)]


def test_its_units_qualifiers_and_second_methods(run, samples):
    text = (
        "hole,from,to,analyte,value,unit,qualifier,method | A,0,1,Cu,10000,ppm,>,ICP | "
        "A,0,1,Cu,1.42,%,,ore | A,0,1,Au,5,ppb,<,FA | A,1,2,Cu,88,ppm,,ICP | A,1,2,Au,7,ppb,,FA | "
        "A,1,2,Au,9,ppb,,FA"
    )
    assert samples(text, "Cu_ppm", "Au_ppb", "Au_ppb_qual") == [(14200, 5, "<"), (88, 7, None)]
    assert "1 results repeat an analyte" in run.log


def test_a_row_for_each_method_and_a_mere_repeat(run, samples):
    text = (
        "hole,from,to,Au,Cu | A,0,2,0.4, | A,0,2,,3100 | A,2,4,,>9000 | A,2,4,0.9,9500 | "
        "A,4,6,1,2 | A,4,6,3,4"
    )
    assert samples(text, "Au", "Cu", REJECTED=...) == [(0.4, 3100), (0.9, 9500), (1, 2)]
    assert columns_of(run.made["REJECTED"])["row"] == [6]


@pytest.mark.parametrize("seed", range(5))
def test_rounded_depths_lose_no_assay(samples, seed):
    edges = np.random.default_rng(seed).uniform(0.5, 3, 30).cumsum()
    ends = np.floor(edges[:-1] * 100) / 100, np.ceil(edges[1:] * 100) / 100
    text = " | ".join(["hole,from,to,Au", *map("A,{},{},{}".format, *ends, range(29))])
    start, end, gold = np.transpose(samples(text, "from", "to", "Au"))
    assert gold.tolist() == list(range(29)) and np.array_equal(start[1:], end[:-1])


@pytest.mark.parametrize("seed", range(5))
def test_resplits_replace_their_composite_in_any_order(samples, seed):
    rows = ["0,4,2.6", "0,1,0.1", "1,2,9.8", "2,3,0.3", "3,4,0.2", "4,8,1", "5,6,4"]
    text = " | A,".join(["hole,from,to,Au", *np.random.default_rng(seed).permutation(rows)])
    assert sorted(samples(text, "from", "Au")) == [(0, 0.1), (1, 9.8), (2, 0.3), (3, 0.2), (4, 1)]


@pytest.mark.parametrize(
    ("header", "metres"),
    [
        ("Top (cm),Bottom (cm),c", 0.01),
        ("from,to,c | ,mm,mm,%", 0.001),
        ("Top [in],Base [in],c", 0.0254),
    ],
)
def test_depths_in_small_units(samples, header, metres):
    found = samples(f"hole,{header} | A,0,60,2.1 | A,60,100,0.4", "z")
    assert found[-1][0] == pytest.approx(300 - 80 * metres)


@pytest.mark.parametrize(
    "rows", ["depth,sg | A,0,2.7 | A,20,2.8", "from,to,sg | A,0,0,2.7 | A,20,20,2.8"]
)
def test_spot_depths(run, samples, rows):
    log = saved(run, "hole,from,to,rock | A,0,15,a | A,15,30,b")
    found = samples(f"hole,{rows}", "z", "sg", "rock", LOGS=[log], UNSAMPLED=True)
    assert found == [(300, 2.7, "a"), (280, 2.8, "b")]


def test_a_missing_end_is_no_spot(run, samples):
    with pytest.raises(Exception, match="no column named like from"):
        samples("hole,depth,length,Au | A,0,2,1")


@pytest.mark.parametrize("name", ["LocationID", "LOCA_ID", "obsid"])
def test_geotechnical_names(samples, name):
    collars = f"{name},Easting,Northing,GroundLevel,FinalDepth | B1,500000,4000000,30,20"
    assert samples(f"{name},DepthTop,DepthBase,soil | B1,0,20,clay", "z", collars=collars) == [
        (20,)
    ]


def test_only_names_and_classes_need_all_their_letters(samples):
    text = "hole,from,to,cu,comment | A,0,2,0.5,at 40\ufffd | A,2,4,0.7,massive"
    assert samples(text, "cu") == [(0.5,), (0.7,)]
    with pytest.raises(Exception, match="could not decode"):
        samples(text, COMPOSITE_LENGTH=2, BREAK_FIELD="comment")


@pytest.mark.parametrize("ending", ["gpkg", "shp", "csv"])
def test_assays_come_out_as_numbers_and_impute_knows_their_limits(run, samples, ending):
    grades = np.random.default_rng(0).lognormal(0, 1, 60).round(2)
    cells = np.where(grades < 0.5, "<0.5", grades.astype(str))
    text = " | ".join(
        ["hole,from,to,Au_ppm", *map("A,{},{},{}".format, range(60), range(1, 61), cells)]
    )
    found = samples(text, "Au_ppm", OUTPUT=str(run.folder / f"a.{ending}"))
    assert ending == "csv" or np.array_equal(np.ravel(found), np.maximum(grades, 0.5))
    made = run("impute", INPUT=run.made["OUTPUT"], FIELDS=["Au_ppm"], REALIZATIONS=2, SCENARIOS=...)
    drawn = np.array(columns_of(made["OUTPUT"])["Au_ppm_imp"])
    assert np.array_equal(drawn < 0.5, grades < 0.5)
    run("decluster", POINTS=made["SCENARIOS"], FIELD="Au_ppm")
    assert "bounds" not in run.log


def test_a_composite_carries_no_qualifier(run, samples):
    text = "hole,from,to,As,As_qualifier | A,0,2,2,< | A,2,3,7,"
    assert samples(text, "As", COMPOSITE_LENGTH=3) == [(3,)]
    assert "As_qualifier" not in columns_of(run.made["OUTPUT"])


def test_the_findings_are_a_table_and_a_report(run, samples):
    samples("hole,from,to,Zn_pct | A,0,2,4500 | <b>,0,2,1", FINDINGS=..., REPORT=...)
    found = columns_of(run.made["FINDINGS"])
    assert (found["hole"], found["check"]) == (["<b>", "A"], ["no collar", "impossible grade"])
    assert "2 holes need a look" in (html := text_of(run.made["REPORT"])) and "<b>" not in html
    samples("hole,from,to,Zn_pct | A,0,2,4.5", FINDINGS=..., REPORT=...)
    assert columns_of(run.made["FINDINGS"])["hole"] == []


def test_import_table_takes_levels_codes_and_doubtful_degrees(run):
    from qgis.core import QgsVectorLayer

    text = "hole,x,y,z,v,w | 12E1,0,0,5,-99,<1 | 1.10,0,0,15,2,-99"
    layer = QgsVectorLayer(
        run("importtable", INPUT=saved(run, text), NODATA_VALUES="-99")["OUTPUT"]
    )
    assert [each.geometry().constGet().z() for each in layer.getFeatures()] == [5, 15]
    found = columns_of(layer)
    assert (found["hole"], found["v"], found["w"]) == (["12E1", "1.10"], [None, 2], ["<1", None])
    made = run("importtable", INPUT=saved(run, "lon,lat,v | 500000,4000000,1 | 500010,4000000,2"))
    assert (
        "cannot be degrees" in run.log
        and QgsVectorLayer(made["OUTPUT"]).crs().authid() != "EPSG:4326"
    )


def test_points_with_a_row_for_each_analyte(run):
    text = (
        "x,y,date,parameter,result,unit | 0,0,2020-01-01,Lead,5,ug/l | "
        "0,0,2020-01-01,Zinc,9,ug/l | 0,0,2021-01-01,Lead,<1,ug/l | 9,9,2021-01-01,Lead,7,ug/l"
    )
    long = run("importtable", INPUT=saved(run, text))["OUTPUT"]
    run.refuses("kriging", "'result' mixes Lead, Zinc", POINTS=long, FIELD="result")
    wide = columns_of(run("importtable", INPUT=saved(run, text), BY_ANALYTE=True)["OUTPUT"])
    assert (wide["Lead_ugl"], wide["Zinc_ugl"]) == (["5", "<1", "7"], [9, None, None])
    one = point_layer([[0, 0], [5, 5], [9, 1]], parameter=["Lead"] * 3, result=[1.0, 2, 3])
    assert run("decluster", POINTS=one, FIELD="result")["MEAN"] == pytest.approx(2, abs=0.5)
