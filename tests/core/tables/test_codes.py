"""Fill values, qualifiers, and labels that look like gaps or numbers."""

import csv

import numpy as np
import pytest
from host import bands, columns_of, point_layer, table_layer
from synthetic import Notes, gaussian_samples

from variolith import Raster
from variolith.core.io.tables import write_table
from variolith.core.io.text_tables import text_sheet
from variolith.core.tables.fill_values import fill_values
from variolith.core.tables.numbers import parse_numbers, read_measurements
from variolith.core.tables.qualifiers import flag_columns, qualified, qualifiers_of

CODES = [-88, -99, -999.25, -9999.9, -999999, -32768, -77777, -1000, 99999, 65535, 1e30, -1e30]
POINTS, SCORES = gaussian_samples("1 sph(40)", 120, 0)


@pytest.mark.parametrize("code", CODES)
def test_a_fill_is_known_by_the_data(code):
    values, notes = np.append(2.6 + 0.1 * SCORES, [code] * 4), Notes()
    assert fill_values(values) == [code]
    read = read_measurements(values, "density", [], notes).values
    assert f"4 values of 'density' are {code:.10g}" in notes
    assert np.isnan(read).sum() == (4 if code < 0 else 0)


def test_several_fills_do_not_hide_each_other():
    assert set(fill_values(np.append(50 * SCORES, [-999, -9999, -9999, 1e30]))) == {
        -999,
        -9999,
        1e30,
    }


@pytest.mark.parametrize("seed", range(20))
def test_real_values_are_no_fills(seed):
    random = np.random.default_rng(seed)
    count = random.choice([30, 300, 3000])
    for values in (
        random.choice([-90, -88, -77, -60, -55], count),
        np.full(count, -55),
        np.minimum(random.lognormal(6, 2, count).round(), 10_000),
        random.normal(-60, 20, count).round(),
        random.normal(-1000, 100, count).round(),
        random.choice([0, 1, 2, 100, 255], count),
    ):
        assert not fill_values(values.astype(float))


@pytest.mark.parametrize("code", [-88, -9, -5, -1, -7777])
def test_a_limit_far_above_the_values_is_a_gap(code):
    gold, notes = np.exp(SCORES - 3).round(2), Notes()
    read = read_measurements(np.append(gold, [-0.01] * 20 + [code]), "Au_ppm", [], notes)
    assert np.isnan(read.best_guess()[-1]) and read.below[-2] == 0.01 and f"are {code}," in notes


def test_a_stray_negative_value_does_not_make_a_code_a_measurement():
    """Such a value is often the mean of the code and an assay."""
    shares, notes = np.exp(SCORES + 2).round(1), Notes()
    read = read_measurements(np.append(shares, [-99] * 40 + [-7.775]), "coarse", [], notes)
    assert np.isnan(read.best_guess()[-41:-1]).all() and "taken as missing" in notes
    assert read.values[-1] == -7.775 and np.isnan(read.below).all()
    signed = np.append(SCORES.round(2), [-99] * 5)
    assert read_measurements(signed, "anomaly", [], notes).values[-1] == -99


def test_an_older_and_higher_limit_is_still_one():
    column = np.append(np.exp(SCORES - 4).round(3), [-0.005] * 50 + [-0.2] * 2)
    assert parse_numbers(column, "Au_ppm").below[-1] == 0.2


def test_qualifiers_in_the_cell():
    under = ["0.7 U", "0.7UJ", "ND(0.7)", "ND <0.7", "0.7L", "<0.7 U", "nd @ 0.7"]
    read = parse_numbers(np.array([*under, "0.3 J", "2", "9 G", "5 R", "4 kg"]), "As")
    assert read.below[:7].tolist() == [0.7] * 7 and read.values[7:9].tolist() == [0.3, 2]
    assert read.above[9] == 9 and np.isnan(read.best_guess()[10]) and read.unreadable == ["4 kg"]


@pytest.mark.parametrize(
    ("field", "other", "flags"),
    [
        ("As", "As_qualifier", ["<", None]),
        ("As_ppm", "As Flag", ["U", "J"]),
        ("As", "q_As", ["L", ""]),
        ("As", "As_cen", [1.0, 0.0]),
        ("result_value", "detect_flag", ["N", "Y"]),
        ("Result", "lab_qualifiers", ["U,D", "B"]),
    ],
)
def test_qualifiers_in_a_column(field, other, flags):
    ((name, kind),) = qualifiers_of(field, [field, other, "Pb_qualifier", "As_imp"]).items()
    assert qualified(np.array([2.0, 3.5]), np.array(flags), kind)[0].tolist() == ["<2", "3.5"]
    assert name == other


def test_other_analytes_are_no_qualifiers():
    columns = dict.fromkeys(["Si", "Silt", "Co", "Cond", "Sm", "Sm_Nd"], np.array([1, 0.2]))
    assert flag_columns({**columns, "COFLAG": np.array(["<", None])}, columns) == ["COFLAG"]


def test_a_column_of_qualifiers_gives_the_map_of_the_written_bounds(run):
    values = np.exp(SCORES).round(2)
    low = values < 0.7
    layers = (
        point_layer(POINTS, As=np.maximum(values, 0.7), As_q=np.where(low, "<", "")),
        point_layer(POINTS, As=np.where(low, "<0.7", values.astype(str))),
    )
    maps = (run("localdistributions", POINTS=each, FIELD="As", CELL_SIZE=10) for each in layers)
    assert np.array_equal(*(bands(each["OUTPUT"]) for each in maps))


@pytest.mark.parametrize(
    ("labels", "given", "names"),
    [
        (["BX", "KR", "NA"], "", ("BX", "KR", "NA")),
        (["clay", "sand", "NA"], "", ("clay", "sand")),
        (["clay", "sand", "NA"], "clay, NA, sand", ("clay", "NA", "sand")),
        (["2.1", "2.2", "2.10"], "", ("2.1", "2.10", "2.2")),
    ],
)
def test_labels_that_look_like_gaps_or_measurements(run, labels, given, names):
    points = point_layer(POINTS, unit=np.array(labels)[np.digitize(SCORES, [-0.4, 0.4])])
    made = run("indicatorinterpolation", POINTS=points, FIELD="unit", CELL_SIZE=10, CLASSES=given)
    assert Raster(made["OUTPUT"]).legend.names == names
    assert any("'NA'" in each for each in run.log.warnings) == ("NA" in labels and not given)


FORMULAS = ["=1+2", "+a", "-2+3", "@SUM(A1)", "'=x", "'tis", "-60", "a=b"]
GUARDED = ["'=1+2", "'+a", "'-2+3", "'@SUM(A1)", "''=x", "'tis", "-60", "a=b"]


def test_text_stays_text_in_our_csv_and_reads_back(tmp_path):
    write_table(tmp_path / "a.csv", {"=v": np.arange(8), "text": np.array(FORMULAS)})
    rows = list(csv.reader((tmp_path / "a.csv").read_text().splitlines()))
    assert rows[0] == ["'=v", "text"] and [row[1] for row in rows[1:]] == GUARDED
    sheet = text_sheet((tmp_path / "a.csv").read_bytes(), "a", "UTF-8", Notes())
    assert sheet.names == ["=v", "text"] and [row[1] for row in sheet.rows()] == FORMULAS


def test_the_toolbox_guards_its_csv_alike(run):
    collars = table_layer(hole=["-A"], x=[0.0], y=[0.0], z=[9.0])
    depths = np.arange(8.0)
    source = table_layer(hole=["-A"] * 8, top=depths, base=depths + 1, note=FORMULAS)
    for name in ("a.csv", "b.csv"):
        path = run.folder / name
        source = run("drillholesamples", COLLARS=collars, INTERVALS=source, OUTPUT=str(path))[
            "OUTPUT"
        ]
        assert [row["note"] for row in csv.DictReader(path.read_text().splitlines())] == GUARDED
    assert columns_of(run("importtable", INPUT=source)["OUTPUT"])["note"] == FORMULAS
