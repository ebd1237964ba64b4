"""Imputation's time and memory in QGIS, beside the released selection model."""

from __future__ import annotations

import tempfile

from harness import data, header, isolated, main, released, row

FIELDS = ["Cu_pct", "Mo_pct", "Ag_ppm", "Au_ppm"]


def make_samples(path: str, unsampled: bool) -> int:
    """The number of rows."""
    from qgis.core import QgsVectorLayer
    from qgis_session import run

    tables = {"COLLARS": "collar", "SURVEYS": "survey", "INTERVALS": "assay"}
    files = {key: str(data(f"drillholes/copper_creek_{name}.csv")) for key, name in tables.items()}
    run("drillholesamples", **files, UNSAMPLED=unsampled, OUTPUT=path)
    return QgsVectorLayer(path).featureCount()


def in_qgis(path: str, scenarios: int, everything: bool) -> float:
    from qgis_session import run

    more = {"SCENARIOS": f"{path}.scenarios.gpkg", "REPORT": f"{path}.html"} if everything else {}
    return run(
        "impute", INPUT=path, FIELDS=FIELDS, REALIZATIONS=scenarios, OUTPUT=f"{path}.gpkg", **more
    )


def copper_creek() -> None:
    """Four fields and 30 scenarios on the defaults. Memory is the whole QGIS process."""
    header("Code", "Unsampled core", "Rows", "Seconds", "ms per row", "Peak MB")
    with tempfile.TemporaryDirectory() as folder, released() as old:
        tables = {each: f"{folder}/{each}.gpkg" for each in (False, True)}
        rows = {each: isolated(make_samples, path, each)[0] for each, path in tables.items()}
        runs = [
            ("released", False, False, {"PYTHONPATH": old}),
            ("released", True, False, {"PYTHONPATH": old}),
            ("this", True, False, {}),
            ("this, with the report and the scenarios", True, True, {}),
        ]
        for environment in ({"PYTHONPATH": old}, {}):  # Compiles the kernels.
            isolated(in_qgis, tables[False], 1, False, **environment)
        for name, unsampled, everything, environment in runs:
            seconds, peak = isolated(in_qgis, tables[unsampled], 30, everything, **environment)
            count = rows[unsampled]
            row(name, "yes" if unsampled else "no", count, seconds, 1000 * seconds / count, peak)


if __name__ == "__main__":
    main(copper_creek)
