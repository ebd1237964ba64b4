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
    """Two figures of the ready-made model's report, on a made-up lens, and that of destriping."""
    sys.path += [str(Path(__file__).parents[1] / each) for each in ("tests", "benchmarks")]
    from drilled import Deposit, Lens
    from qgis_session import run

    outputs = {"gradetonnage:Grade-tonnage report": str(data / "report.html")}
    tables = Deposit(Lens(55, 130, 3, (300.0, 200.0, 16.0), 40.0)).tables(data)
    given = {"CRS": "EPSG:32632", "FIELD": "Zn_pct", "DOMAIN_FIELD": "rock"}
    run("drillholestogrades", **tables, **given, CUTOFFS="1, 2, 4, 6, 8, 10", **outputs)
    for name, caption in (("sections", "The mean Zn_pct of"), ("curves", "The median")):
        _copy_figure(data / "report.html", caption, folder / f"resource-{name}.jpg")
    outputs = {"recompose:Destriped": f"{data}/out.tif", "decompose:Report": f"{data}/report.html"}
    run("destripe", INPUT=str(data / "horizon.tif"), **outputs)
    _copy_figure(data / "report.html", "Shaded relief", folder / "destriping.jpg")


def _copy_figure(report: Path, caption: str, path: Path) -> None:
    pictures = re.findall(r'base64,(.*?)" alt="(.*?)"', report.read_text("utf-8"))
    png = next(base64.b64decode(code) for code, text in pictures if text.startswith(caption))
    Image.open(io.BytesIO(png)).convert("RGB").save(path, quality=80)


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
