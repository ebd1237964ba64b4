"""The manual's figures of the example data. ``scripts/pictures`` calls this."""

from __future__ import annotations

import base64
import io
import re
import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from PIL import Image

import variolith as v
from variolith.core.drawing.figures import INK, figure_with, label
from variolith.core.images.kinds import KINDS
from variolith.core.reports.risk_maps import draw_risk

_SCREENSHOTS = {
    "decomposition-dialog.png": "decompose-dialog",
    "decomposition-map.jpg": "explorer-mixer",
    "imputation-dialog.png": "drillholestogrades-dialog",
    "imputation-map.png": "explorer-section",
    "indicators-dialog.png": "indicatorinterpolation-dialog",
    "indicators-map.png": "indicatorinterpolation-map",
    "simulation-dialog.png": "mpssimulate-dialog",
    "simulation-map.png": "explorer-realizations",
    "variogram-editor.jpg": "kriging-map",
}
_PANELS = (0, 100, 1500, 920)  # In a window of 1500 by 950.


def _relations(soil: Any, grid: v.Grid) -> Any:
    """Of zinc and a made-up iron, which is highest at a middling zinc."""
    noise = np.random.default_rng(0).normal(0, 0.5, len(soil))
    soil = soil.assign(iron=8 * np.exp(-np.square(np.log(soil["zinc"] / 60))) + noise + 2)
    names = ["zinc", "iron"]
    together = v.simulate_multivariate(soil, names, grid).realizations[0]
    apart = {name: v.simulate_values(soil, name, grid).realizations[0].values for name in names}
    with figure_with(3) as (figure, axes):
        titles = "Samples", "Simulated together", "Simulated one by one"
        for panel, title, fields in zip(axes, titles, (soil, together, apart)):
            step = len(np.ravel(fields["zinc"])) // 1500 + 1
            panel.scatter(*(np.ravel(fields[name])[::step] for name in names), 4, INK)
            label(panel, title, *names)
    return figure


def _risk(soil: Any, grid: v.Grid) -> Any:
    risk = v.local_distributions(soil, "zinc", grid, limit=100).exceedance
    points, exceeded = np.column_stack([soil.geometry.x, soil.geometry.y]), soil["zinc"] > 100
    with figure_with(height=4.2) as (figure, (axes,)):
        draw_risk(axes, grid, risk, points, 1.0 * exceeded.to_numpy(), "Risk of zinc over 100")
    return figure


def from_reports(folder: Path, data: Path) -> None:
    """The figures that are in reports, of the example data and of made-up lenses."""
    sys.path += [str(Path(__file__).parents[1] / each) for each in ("tests", "benchmarks")]
    from drilled import Deposit, Lens
    from qgis_session import run

    report, holes, horizon = (str(data / f) for f in ("report.html", "holes.gpkg", "horizon.tif"))
    raster, crs = {"OUTPUT": str(data / "out.tif"), "REPORT": report}, {"CRS": "EPSG:32632"}

    def copy(caption: str, name: str) -> None:
        pictures = re.findall(r'base64,(.*?)" alt="(.*?)"', Path(report).read_text("utf-8"))
        png = next(base64.b64decode(code) for code, text in pictures if text.startswith(caption))
        _save(Image.open(io.BytesIO(png)), folder / name)

    given = {"TRAINING_IMAGE": f"{data}/training_image.tif", "POINTS": f"{data}/samples.gpkg"}
    run("mpssimulate", **given, FIELD="facies", REFINE=True, **raster)
    copy("The training image", "simulation.png")
    run("decompose", INPUT=horizon, **raster)
    copy("Each band", "decomposition.jpg")
    outputs = {"recompose:Destriped": raster["OUTPUT"], "decompose:Report": report}
    run("destripe", INPUT=horizon, **outputs)
    copy("Shaded relief", "destriping.jpg")

    tables = {"COLLARS": "collars.csv", "SURVEYS": "surveys.csv", "INTERVALS": "assays.csv"}
    run("drillholesamples", **{k: f"{data}/{f}" for k, f in tables.items()}, **crs, OUTPUT=holes)
    run("impute", INPUT=holes, FIELDS=["cu"], OUTPUT=f"{data}/completed.gpkg", REPORT=report)
    copy("Among the means", "imputation.png")
    run("drillholesamples", **Lens(60, 25).tables(data), **crs, OUTPUT=f"{data}/lens.gpkg")
    run("indicatorinterpolation", POINTS=f"{data}/lens.gpkg", FIELD="rock", **raster)
    copy("The classes, on sections", "lens-sections.png")
    tables = Deposit(Lens(55, 130, 3, (300.0, 200.0, 16.0), 40.0)).tables(data)
    given = {"FIELD": "Zn_pct", "DOMAIN_FIELD": "rock", "CUTOFFS": "1, 2, 4, 6, 8, 10", **crs}
    run("drillholestogrades", **tables, **given, **{"gradetonnage:Grade-tonnage report": report})
    copy("The mean Zn_pct of", "resource-sections.jpg")
    copy("The median", "resource-curves.jpg")


def from_desktop(folder: Path, shots: Path) -> None:
    """The screenshots of ``scripts/test-desktop``, less QGIS's toolbars and status bar."""
    for name, shot in _SCREENSHOTS.items():
        image = Image.open(shots / f"{shot}.png")
        _save(image if "dialog" in shot else image.crop(_PANELS), folder / name)


def _save(image: Any, path: Path) -> None:
    image = image.convert("RGB")
    if path.suffix == ".png":
        image = image.quantize(method=Image.Quantize.FASTOCTREE, dither=Image.Dither.NONE)
    image.save(path, quality=80, optimize=path.suffix == ".png")


def _gallery() -> Any:
    figure = Figure(figsize=(12, 2.6), layout="tight")
    rows = figure.subplots(2, len(KINDS), gridspec_kw={"height_ratios": (3, 1)})
    for (shape, kind), plan, section in zip(KINDS.items(), *rows):
        given = {"shape": shape, "proportion": 0.2, "rim": 0.08 * (shape == "channels")}
        flat = v.training_image(v.Grid.of_shape((250, 250)), azimuth=60, **given)
        dip = {"dip": 60} if kind.dip else {}
        solid = v.training_image(v.Grid.of_shape((40, 120, 120)), **given, **dip).classes
        colours = ListedColormap(v.Legend.of([0, 1, 2]).colours)
        for axes, cells in ((plan, flat.classes[0]), (section, solid[::-1, 60])):
            axes.imshow(cells, colours, vmin=0, vmax=2, interpolation="nearest")
            axes.set_axis_off()
        plan.set_title(kind.title, color=INK, fontsize=10)
    return figure


def main(folder: Path, data: Path) -> None:
    v.write_example_data(data)
    soil, horizon = v.read_points(data / "soil.gpkg")[1], v.Raster(data / "horizon.tif")
    grid = v.Grid.covering(soil.total_bounds, 20, 20)
    kriged = v.krige(soil, "zinc", grid, transform="automatic", limit=100)
    drawn = v.simulate_values(soil, "zinc", grid, realizations=50, uncertain_histogram=True)
    figures = {
        "kriging-quantiles": kriged.draw("quantiles"),
        "gaussian": v.Realizations.of(v.Realizations.of(drawn)[:3]).draw(),
        "grade-tonnage": v.grade_tonnage(v.block_model(drawn, (5, 5))).draw(),
        "fourier": v.fourier_bands(horizon.read(), horizon.grid, [100, 600], sectors=2).draw(),
        "risk": _risk(soil, grid),
        "training-images": _gallery(),
        "multivariate": _relations(soil, grid),
    }
    for name, figure in figures.items():
        figure.savefig(folder / f"{name}.jpg", dpi=90, pil_kwargs={"quality": 80})


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(sys.argv[1]), Path(scratch))
        from_reports(Path(sys.argv[1]), Path(scratch))
    if Path(sys.argv[2], "passed").exists():
        from_desktop(Path(sys.argv[1]), Path(sys.argv[2]))
