"""The ready-made model, from raw tables to a block table and solids."""

import csv

import numpy as np
import pytest
from drilled import Deposit, Lens, table_file
from host import UTM, columns_of, text_of
from qgis.core import QgsApplication, QgsProject, QgsVectorLayer

import variolith as v

GRADES, DOMAINS = "gaussiansimulate:Realizations", "indicatorsimulate:Domains"
REPORT, TABLE = "gradetonnage:Grade-tonnage report", "gradetonnage:Grade-tonnage table"
BLOCKS, SAMPLES = "exportblocks:Block table", "impute:Completed samples"
DEPOSIT = Deposit(Lens(55, 130, 3, (240.0, 160.0, 16.0), 40.0))


def model(run, tables, **more):
    outputs = dict.fromkeys((GRADES, SAMPLES, TABLE), ...)
    given = {"CRS": UTM, "FIELD": "Zn_pct", "CUTOFFS": "2.5", "REALIZATIONS": 10}
    return run("drillholestogrades", **{**tables, **given, **outputs, **more})


def totals(made):
    return {name: column[0] for name, column in columns_of(made[TABLE]).items()}


def test_tonnes_agree_with_the_truth_the_block_table_and_the_solids(run, tmp_path):
    asked = dict.fromkeys((REPORT, DOMAINS, BLOCKS), ...)
    made = model(run, DEPOSIT.tables(tmp_path), DOMAIN_FIELD="rock", **asked)
    found, (tonnes, metal) = totals(made), DEPOSIT.truth()
    assert [found["tonnes_mean"], found["contained_mean"]] == pytest.approx(
        [tonnes, metal / 100], rel=0.2
    )
    report = text_of(made[REPORT])
    assert report.count('class="warning"') == 1 and "From 10 realizations" in report
    assert all(each in report for each in (" Mt are at", " kt of metal", "The layering dips 5"))
    assert all(
        each in report for each in ("nearest-neighbour", "Assays by domain", "competent person")
    )

    blocks = {name: np.array(each) for name, each in columns_of(made[BLOCKS]).items()}
    mass = 2.7 * blocks["dx"] * blocks["dy"] * blocks["dz"] * blocks["fill"]
    assert mass @ blocks["Zn_pct_share"] == pytest.approx(found["tonnes_mean"])
    assert "low confidence" in blocks["confidence_name"]
    solids = run("solids", INPUT=made[DOMAINS], OBJ=...)
    ore = 2.7 * columns_of(solids["OUTPUT"])["volume"][0]
    assert ore == pytest.approx(mass[blocks["domain_name"] == "ore"].sum(), rel=0.01)
    for source in ("OUTPUT", "OBJ"):
        back = run("solidstoblocks", INPUT=solids[source], REFERENCE=made[DOMAINS])["OUTPUT"]
        assert v.Raster(back).legend.names == ("ore", "waste")
        np.testing.assert_array_equal(
            v.Raster(back).read(), v.summarize_classes(made[DOMAINS]).mode
        )


def test_gaps_in_the_ore_draw_a_warning_and_gaps_in_the_waste_none():
    from variolith.core.reports.resource import resource_report

    grid, rng = v.Grid(10, 10, 0, 100, 10, 10).with_levels(0, 10, 4), np.random.default_rng(0)
    codes = 1.0 + (np.indices(grid.shape)[0] > 1)
    grades = np.where(codes == 1, 5, 0.1) * rng.lognormal(0, 0.1, (20, *grid.shape))
    domains = v.Realizations.of([codes], grid, legend=v.Legend.of([1, 2], ["ore", "waste"]))
    made = v.resource_statement(v.Realizations.of(grades, grid), [2], domains=domains)
    labels = np.where(codes.ravel() == 1, "ore", "waste")
    for gapped in ("ore", "waste"):
        assays = np.where((labels == gapped) & (np.arange(400) % 2), np.nan, grades[0].ravel())
        table = v.domain_statistics(grid.centres(np.arange(400)), assays, labels)
        html = resource_report("Zn", made, table).html()
        assert ("50 % of the core has no assay" in html) == (gapped == "ore")


@pytest.mark.parametrize("shoulder", [6.0, 0.0, 1e9])
def test_a_grade_shell_stands_in_for_the_log(run, tmp_path, shoulder):
    deposit = Deposit(DEPOSIT.lens, shoulder)
    found = totals(model(run, {**deposit.tables(tmp_path), "LOGS": None}))
    assert [found["tonnes_mean"], found["metal_mean"]] == pytest.approx(deposit.truth(), rel=0.35)
    assert "A grade shell at" in run.log and "The table has" not in run.log


def test_two_mistyped_collars_are_named_and_leave_the_tonnes_right(run, tmp_path):
    tables = DEPOSIT.tables(tmp_path)
    with open(tables["COLLARS"], encoding="utf-8") as file:
        head, *rows = csv.reader(file)
    rows[2][1:3], rows[10][1:3] = rows[2][2:0:-1], ["0", "0"]
    table_file(tables["COLLARS"], " ".join(head), rows)
    made = model(run, tables, DOMAIN_FIELD="rock", REALIZATIONS=3, **{REPORT: ...})
    assert totals(made)["tonnes_mean"] == pytest.approx(DEPOSIT.truth()[0], rel=0.2)
    assert all(each in text_of(made[REPORT]) for each in ("swapped: H2", "others: H10", "left out"))
    assert "lie outside the grid" not in run.log


def test_a_database_with_no_gaps_and_one_realization(run, tmp_path):
    tables = Deposit(DEPOSIT.lens, 1e9).tables(tmp_path)
    with open(tables["COLLARS"], encoding="utf-8") as file:
        table_file(tables["COLLARS"] + ".csv", "hole x y z", [r[:4] for r in csv.reader(file)][1:])
    tables.update(COLLARS=tables["COLLARS"] + ".csv", LOGS=None)
    made = model(run, tables, REALIZATIONS=1, CELL_SIZE=8, Z_STEP=8, **{REPORT: ..., BLOCKS: ...})
    assert not any(columns_of(made[SAMPLES])["Zn_pct_flag"])
    blocks = {name: np.array(each) for name, each in columns_of(made[BLOCKS]).items()}
    mass = 2.7 * 8**3 * blocks["fill"] @ blocks["Zn_pct_share"]
    assert totals(made)["tonnes_mean"] == pytest.approx(mass) and "have no range" in run.log


def test_the_dialogs_open_on_the_projects_tables(qgis_app, tmp_path):
    paths, project = DEPOSIT.tables(tmp_path), QgsProject.instance()
    paths["LOGS"] = paths["LOGS"][0]
    layers = {
        key: project.addMapLayer(QgsVectorLayer(path, path[-11:])) for key, path in paths.items()
    }
    try:
        for name in ("drillholestogrades", "drillholesamples"):
            algorithm = QgsApplication.processingRegistry().createAlgorithmById(f"variolith:{name}")
            assert algorithm.createCustomParametersWidget(None) is None
            for key, layer in layers.items():
                shown = algorithm.parameterDefinition(key).defaultValueForGui()
                assert shown == ([layer.id()] if key == "LOGS" else layer.id())
    finally:
        project.removeMapLayers([each.id() for each in layers.values()])
