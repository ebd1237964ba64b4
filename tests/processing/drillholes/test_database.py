"""Drillhole tables as companies keep them: unsampled core, logs, units and slips."""

import numpy as np
import pytest
from host import UTM, columns_of, table_layer, text_of
from qgis.core import QgsVectorLayer
from rasterio import warp
from synthetic import Notes

from variolith.core.drillholes import Cover, Drillholes, IntervalTable, sample_holes


def csv(run, text):
    path = run.folder / f"table{len(list(run.folder.iterdir()))}.csv"
    path.write_text(text.replace(" | ", "\n") + "\n", encoding="utf-8")
    return str(path)


COLLARS = (
    "Drillhole ID,X_MGA,Y_MGA,Z_MGA,EOH | P,400000,6000000,200,80 | Q,400040,6000000,201,50 | "
    "R,400000,6000050,199,30"
)
ASSAYS = (
    "hole,from,to,zn,length | P,30,33,1.5,3 | P,33,36,2.5,3 | P,60,63,BDL,3 | Q,3,6,-0.01,3 | "
    "Q,6,36,NS,30"
)
LITHOLOGY = "hole,from,to,rock | P,0,31,till | P,31,80,shale | Q,0,4,till | Q,4,50,chert"


@pytest.fixture
def samples(run):
    def make(collars=COLLARS, assays=ASSAYS, surveys="", logs=(), **given):
        tables = {"COLLARS": csv(run, collars), "INTERVALS": csv(run, assays), "CRS": UTM}
        tables.update({"SURVEYS": csv(run, surveys)} if surveys else {})
        tables.update({"LOGS": [csv(run, each) for each in logs]} if logs else {})
        run.made = run("drillholesamples", **{**tables, **given})
        return columns_of(run.made["OUTPUT"])

    return make


def rows(table, *names):
    return list(zip(*(table[name] for name in names)))


def warned(run, *words):
    return any(all(word in line for word in words) for line in run.log.warnings)


def test_a_script_gets_only_its_rows_and_is_told_of_the_rest(run, samples):
    assert samples()["from"] == [30, 33, 60, 3, 6]
    assert warned(run, "118 of 160 m drilled have no row", "148 m", "UNSAMPLED")


def test_unsampled_core_becomes_rows_of_the_usual_length(run, samples):
    table = samples(UNSAMPLED=True)
    assert sum(table["length"]) == pytest.approx(160) and table["length"] == table["length2"]
    assert 2.5 < min(table["length"]) <= max(table["length"]) < 3.5
    assert sum(np.array(table["length"]) * table["unsampled"]) == pytest.approx(118)
    assayed = [each for each in rows(table, "zn", "zn_qual") if each[0]]
    assert assayed == [(1.5, None), (2.5, None), (0.01, "<"), (0.01, "<")]
    top = {"P": 200, "Q": 201, "R": 199}
    assert table["z"] == pytest.approx(
        [top[hole] - (a + b) / 2 for hole, a, b in rows(table, "hole", "from", "to")]
    )
    assert warned(run, "no assay rows", ": R.")


def test_logs_cut_the_assays_and_can_leave_the_cover_out(run, samples):
    density = "HOLE,Top (ft),Base (ft),sg | P,0,200,2.7"
    table = samples(logs=[LITHOLOGY, density])
    assert rows(table, "from", "to", "zn", "rock", "sg")[:5] == [
        (30, 31, 1.5, "till", 2.7),
        (31, 33, 1.5, "shale", 2.7),
        (33, 36, 2.5, "shale", 2.7),
        (60, pytest.approx(60.96), 0.01, "shale", 2.7),
        (pytest.approx(60.96), 63, 0.01, "shale", None),
    ]
    given = {"logs": [LITHOLOGY], "UNSAMPLED": True}
    assert sum(samples(**given, EXCLUDED_UNITS="Till")["length"]) == pytest.approx(160 - 35)
    assert sum(samples(**given, FIRST_UNITS="shale, chert")["length"]) == pytest.approx(49 + 46)
    assert sum(samples(**given, COVER_DEPTH=34, REJECTED=...)["length"]) == pytest.approx(46 + 16)
    assert rows(columns_of(run.made["REJECTED"]), "row", "reason") == [(1, "cover"), (4, "cover")]
    with pytest.raises(Exception, match=r"'sand', which no table logs.*till"):
        samples(**given, EXCLUDED_UNITS="sand")
    with pytest.raises(Exception, match="cover takes every interval"):
        samples(COVER_DEPTH=70)


def test_a_log_is_read_in_any_encoding_or_its_fault_is_named(run, samples):
    (run.folder / "log.csv").write_text(LITHOLOGY.replace(" | ", "\n"), encoding="utf-16")
    assert samples(LOGS=[str(run.folder / "log.csv")]) == samples(logs=[LITHOLOGY])
    with pytest.raises(Exception, match=r"In the log 'table\d+'.*no collar"):
        samples(logs=["hole,from,to,rock | Z,0,1,a"])


def test_composites_take_the_logs_and_the_unsampled_core(samples):
    table = samples(logs=[LITHOLOGY], UNSAMPLED=True, COMPOSITE_LENGTH=10)
    assert rows(table, "from", "zn", "rock", "length", "unsampled")[2:4] == [
        (20, None, "till", 10, 1),
        (30, 2, "shale", 10, 0),
    ]


def test_a_blank_row_gives_way_and_an_overlapping_log_is_trimmed(run, samples):
    table = samples(
        assays="hole,from,to,zn | P,0,80, | P,10,12,3 | P,20,22,4",
        logs=["hole,from,to,rock | P,0,11,a | P,9,80,b"],
    )
    assert rows(table, "to", "zn", "rock") == [(11, 3, "a"), (12, 3, "b"), (22, 4, "b")]
    assert warned(run, "overlap in holes P")


@pytest.mark.parametrize("seed", range(10))
def test_the_pieces_tile_the_holes_as_brute_force_says(seed):
    random = np.random.default_rng(seed)

    def table(kept):
        edges = [np.unique(random.integers(0, 60, 14)) / 2 for _ in range(4)]
        found = [(h, a, b) for h, each in enumerate(edges) for a, b in zip(each, each[1:])]
        found = np.array(found)[random.permutation(len(found))[: int(kept * len(found))]]
        return IntervalTable(*found.T, {"v": random.random(len(found))})

    assays, log = table(0.5), table(0.8)
    holes = Drillholes(np.arange(4), np.eye(4, 3), depths=np.full(4, 31.0), progress=Notes())
    made = sample_holes(holes, assays, [log], unsampled=True, cover=Cover(2.0), progress=Notes())
    core = made.intervals
    for hole, depth in np.ndindex(4, 124):
        depth = depth / 4 + 0.01
        at = np.flatnonzero((core.collar == hole) & (core.start < depth) & (depth < core.end))
        assert len(at) == (depth > 2)
        for each, found in ((assays, made.rows), (log, made.log_rows[0])) if len(at) else ():
            inside = (each.holes == hole) & (each.start < depth) & (depth < each.end)
            assert found[at[0]] == (inside.argmax() if inside.any() else -1)


def test_traces_follow_the_holes_and_arrive_labelled(run):
    layers = run.loaded(
        "drillholesamples", COLLARS=csv(run, COLLARS), INTERVALS=csv(run, ASSAYS), CRS=UTM,
        SURVEYS=csv(run, "hole,depth,azimuth,dip | P,0,90,-90 | P,80,90,0"), TRACES=...,
    )  # fmt: skip
    traces = layers["TRACES"]
    assert rows(columns_of(traces), "hole", "depth") == [("P", 80), ("Q", 50), ("R", 30)]
    first = next(traces.getFeatures())
    line = np.array([(v.x(), v.z()) for v in first.geometry().vertices()])
    radius = 160 / np.pi
    assert np.allclose(np.hypot(*(line - (400000 + radius, 200)).T), radius) and len(line) > 20
    assert traces.labelsEnabled() and traces.labeling().settings().fieldName == "hole"


@pytest.mark.parametrize(
    ("collar", "words"),
    [
        ("S,6000020,400020,200,40", "swapped: S."),
        ("S,0,0,200,40", "far from all others: S."),
        ("S,40020,6000020,200,40", "far from all others: S."),
        ("S,400020,6000020,0,40", "elevations are far from their neighbours': S."),
        ("S,400020,6000020,656,40", "elevations are far from their neighbours': S."),
        ("S,400900,6000020,260,40", ""),
    ],
)
def test_odd_collars_are_named(run, samples, collar, words):
    samples(f"{COLLARS} | {collar}")
    assert warned(run, "collars", words) == bool(words)


def test_odd_dips_are_named(run, samples):
    table = samples(
        surveys="hole,at,az,dip | P,0,0,-30 | Q,0,0,30 | R,0,0,-60 | R,9,0,60 | R,20,0,-60"
    )
    assert warned(run, "go upward: Q.") and warned(run, "between downward and upward: R.")
    assert table["z"][3] == pytest.approx(201 + 4.5 / 2)


@pytest.mark.parametrize(
    ("header", "angle", "given", "dip"),
    [
        ("inclination", 10, 0, 80),
        ("inclination", -60, 0, 60),
        ("Incl", 60, 0, 60),
        ("inc", 35, 0, 55),
        ("Incl", 60, 2, 30),
        ("dip", 10, 0, 10),
    ],
)
def test_inclination_is_from_the_vertical_where_it_must_be(run, samples, header, angle, given, dip):
    table = samples(surveys=f"hole,md,azimuth,{header} | P,0,90,{angle}", DIP_FROM=given)
    assert table["z"][0] == pytest.approx(200 - 31.5 * np.sin(np.radians(dip)))
    doubtful = [("Incl", 60, 0), ("inc", 35, 0), ("dip", 10, 0)]
    assert warned(run, "DIP_FROM") == ((header, angle, given) in doubtful)


@pytest.mark.parametrize(
    ("header", "given", "drop"),
    [
        ("from_ft,to_ft", {}, 30.48),
        ("From (m),To (m)", {}, 100),
        ("from,to", {"DEPTH_UNIT": 2}, 30.48),
        ("from,to", {"CRS": "EPSG:2227"}, 100),
        ("from_m,to_m", {"CRS": "EPSG:2227"}, 100 / 0.3048),
    ],
)
def test_depths_are_converted_to_the_collars_unit(run, samples, header, given, drop):
    table = samples(assays=f"hole,{header},zn | P,99,101,1", **given)
    assert table["z"] == pytest.approx([200 - drop])
    assert ("depths are in" in run.log) == (drop != 100)


def test_signs_of_feet_among_metres(run, samples):
    samples(assays="hole,from,to,zn | Q,160,164,1 | R,30,40,1")
    assert warned(run, "as feet and metres do: Q.") and warned(run, "below their depth", ": R.")
    samples(assays="hole,from,to,zn" + "".join(f" | P,{a},{a + 10},1" for a in range(0, 200, 10)))
    assert warned(run, "usual in feet", "DEPTH_UNIT")


def test_web_mercator_collars_give_true_lengths(run, samples):
    (x,), (y,) = warp.transform(UTM, "EPSG:3857", [500_000], [6_650_000])
    table = samples(
        f"hole,x,y,z,azimuth,dip | P,{x},{y},0,60,-45", "hole,from,to,zn | P,99,101,1",
        CRS="EPSG:3857",
    )  # fmt: skip
    (east,), (north,) = warp.transform("EPSG:3857", UTM, table["x"], table["y"])
    wanted = 0.9996 * 100 / np.sqrt(2) * np.array([np.sqrt(0.75), 0.5])
    assert [east - 500_000, north - 6_650_000] == pytest.approx(wanted, abs=0.01)
    assert warned(run, "is 0.50", "Reproject")


def test_zero_can_mean_missing_for_assays_alone(run, samples):
    assays = "hole,from,to,Zn" + "".join(f" | P,{a},{a + 1},{max(a - 4, 0)}" for a in range(10))
    samples(assays=assays)
    assert warned(run, "5 values of 'Zn' are exactly 0")
    table = samples(assays=assays, NODATA_VALUES="0", COMPOSITE_LENGTH=10)
    assert rows(table, "from", "Zn") == [(0, 3)]


@pytest.mark.parametrize("ids", [[str(k) for k in range(60)], [1, 2] * 30, list(range(5, 65))])
def test_a_geopackage_takes_any_fid_and_names_alike_but_for_case(run, ids):
    random = np.random.default_rng(0)
    east, north, yttrium = random.random((3, 60)) * 100
    gold = [None if k % 5 == 0 else float(value) for k, value in enumerate(yttrium / 50)]
    source = table_layer(fid=ids, Easting=east, Northing=north, Y=yttrium, Au=gold, y_=yttrium)
    source.dataProvider().renameAttributes({5: "y"})
    source.updateFields()
    made = run("impute", INPUT=source, FIELDS=["Au"], SECONDARY=["Y"], SCENARIOS=...)
    table = columns_of(made["OUTPUT"])
    assert table["fid" if ids[0] == 5 else "fid2"] == ids and table["y2"] == table["Y"]
    assert [
        f.geometry().asPoint().y() for f in QgsVectorLayer(made["OUTPUT"]).getFeatures()
    ] == list(north)


def test_tom_through_the_ready_made_model(run, data):
    files = {"COLLARS": "collar", "SURVEYS": "survey", "INTERVALS": "assay"}
    outputs = [
        "impute:Completed samples",
        "impute:Imputation report",
        "gaussiansimulate:Realizations",
    ]
    made = run(
        "drillholestogrades", **{key: data(f"drillholes/tom_{f}.csv") for key, f in files.items()},
        FIELD="Zn_pct", REALIZATIONS=2, CELL_SIZE=200, COMPOSITE_LENGTH=0,
        **dict.fromkeys(outputs, ...),
    )  # fmt: skip
    table, report = columns_of(made[outputs[0]]), text_of(made[outputs[1]])
    assert "TS091W1" in run.log and min(table["Zn_pct_imp"]) > 0
    imputed = np.array(table["length"]) * table["Zn_pct_flag"]
    assert 0.05 < np.average(table["Zn_pct_imp"], weights=imputed) < 0.35
    mean = np.average(table["Zn_pct_imp"], weights=table["length"])
    assert "looked barren (used)" in run.log
    assert all(f">{text}<" in report for text in ("3.885", f"{mean:.4g}"))
