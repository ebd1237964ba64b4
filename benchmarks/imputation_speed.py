"""Imputation's time and memory in QGIS."""

from __future__ import annotations

import tempfile

from harness import data, header, isolated, main, row

FIELDS = ["Cu_pct", "Mo_pct", "Ag_ppm", "Au_ppm"]


def make_samples(path: str) -> int:
    """The number of rows."""
    from qgis.core import QgsVectorLayer
    from qgis_session import run

    tables = {"COLLARS": "collar", "SURVEYS": "survey", "INTERVALS": "assay"}
    files = {key: str(data(f"drillholes/copper_creek_{name}.csv")) for key, name in tables.items()}
    run("drillholesamples", **files, UNSAMPLED=True, OUTPUT=path)
    return QgsVectorLayer(path).featureCount()


def in_qgis(path: str, scenarios: int, report: bool) -> float:
    from qgis_session import run

    more = {"REPORT": f"{path}.html"} if report else {}
    return run(
        "impute", INPUT=path, FIELDS=FIELDS, REALIZATIONS=scenarios, OUTPUT=f"{path}.gpkg", **more
    )


def copper_creek() -> None:
    """Four fields and 30 scenarios on the defaults. Memory is the whole QGIS process."""
    header("Run", "Rows", "Seconds", "Peak MB")
    with tempfile.TemporaryDirectory() as folder:
        count = isolated(make_samples, path := f"{folder}/samples.gpkg")[0]
        isolated(in_qgis, path, 1, False)  # Compiles the kernels.
        for name, report in (("Automatic", False), ("With the report", True)):
            row(name, count, *isolated(in_qgis, path, 30, report))


if __name__ == "__main__":
    main(copper_creek)
