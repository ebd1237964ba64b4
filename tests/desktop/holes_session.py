"""Two real sites from their own tables, through the dialogs. It needs VARIOLITH_DATA:

VARIOLITH_SESSION=tests/desktop/holes_session.py scripts/test-desktop
"""

import os
import sys

sys.path.append(os.environ["VARIOLITH_CHECKOUT"] + "/tests/desktop")
sys.dont_write_bytecode = True

import driver as d
from first_steps import from_toolbox
from qgis.core import QgsRasterLayer, QgsVectorLayer

DATA = os.environ.get("VARIOLITH_DATA", os.environ["VARIOLITH_CHECKOUT"] + "/../shared/data")


def opened(name):
    kind = QgsRasterLayer if name.endswith(".tif") else QgsVectorLayer
    return d.PROJECT.addMapLayer(kind(f"{DATA}/drillholes/{name}", name.split(".")[0]))


def run(site, name, **parameters):
    if name != "drillholesamples":
        parameters["REPORT"] = str(d.SHOTS / f"{site}-{name}.html")
    log = d.run(from_toolbox(name, **parameters), f"{site}-{name}")
    d.IFACE.zoomToActiveLayer()
    d.settle()
    d.shot(f"{site}-{name}-map")
    (d.SHOTS / f"{site}-{name}.txt").write_text(log)
    return log


def samples():
    return next(each for each in d.CANVAS.layers() if each.name().lower().endswith("samples"))


def tom_west():
    collars, surveys, assays, log = (
        opened(f"tom_{name}.csv") for name in ("collar", "survey", "assay", "ore_log")
    )
    tables = {"COLLARS": collars, "SURVEYS": surveys, "INTERVALS": assays, "LOGS": [log.id()]}
    run("tom", "drillholesamples", **tables, CRS="EPSG:26909")
    given = {
        "POINTS": samples(),
        "FIELD": "code",
        "CLASSES": "ore = TS*, waste = *",
        "EXTENT": "441600,442200,7003450,7004700 [EPSG:26909]",
        "MAX_DISTANCE": 80,
    }
    assert "The layering dips" in run("tom", "indicatorinterpolation", **given)
    run("tom", "indicatorsimulate", **given, REALIZATIONS=5)


def tom_resource():
    """The dialog must find the tables by itself."""
    d.IFACE.newProject(False)
    for name in ("collar", "survey", "assay", "ore_log"):
        opened(f"tom_{name}.csv")
    given = {
        "CRS": "EPSG:26909",
        "FIELD": "Zn_pct",
        "DOMAIN_FIELD": "code",
        "CLASSES": "ore = T*, waste = *",
        "CUTOFFS": "2, 4, 6",
        "EXTENT": "441600,442500,7003200,7004700 [EPSG:26909]",
        "gradetonnage:Grade-tonnage report": str(d.SHOTS / "tom-resource.html"),
        "exportblocks:Block table": str(d.SHOTS / "tom-blocks.csv"),
    }
    log = d.run(from_toolbox("drillholestogrades", **given), "tom-resource")
    (d.SHOTS / "tom-resource.txt").write_text(log)
    assert "Mt are at or above a cutoff of 4 %" in log and "The table has" in log
    d.run(from_toolbox("solids", INPUT=d.named("Zn_pct: domains")), "tom-solids")
    d.IFACE.zoomToActiveLayer()
    d.settle()
    d.shot("tom-resource-map")
    assert d.IFACE.activeLayer().renderer3D()


def bungendore():
    d.IFACE.newProject(False)
    log, ground = opened("bungendore_log.csv"), opened("bungendore_dem.tif")
    run("bungendore", "drillholesamples", COLLARS=log, INTERVALS=log, CRS="EPSG:28355")
    given = {
        "POINTS": samples(),
        "FIELD": "MajorLithCode",
        "CLASSES": "clay = CLAY + SDCY + SILT + TPSL + SOIL, sand = *SAND + GRVL + FSND, rock = *",
        "REFERENCE_SURFACE": ground,
        "TOP_SURFACE": ground,
    }
    assert "reference surface" in run("bungendore", "indicatorinterpolation", **given)
    run("bungendore", "indicatorsimulate", **given, REALIZATIONS=5)


def session():
    d.install()
    tom_resource()
    d.IFACE.newProject(False)
    tom_west()
    bungendore()


d.start(session)
