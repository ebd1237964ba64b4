"""The manual's figures of the example data. ``scripts/pictures`` calls this."""

from __future__ import annotations

import sys
import tempfile
from pathlib import Path

import variolith as v


def main(folder: Path, data: Path) -> None:
    v.write_example_data(data)
    soil, horizon = v.read_points(data / "soil.gpkg")[1], v.Raster(data / "horizon.tif")
    grid = v.Grid.covering(soil.total_bounds, 20, 20)
    kriged = v.krige(soil, "zinc", grid, transform="automatic", limit=100)
    weights = v.decluster(soil, "zinc").weights
    drawn = v.simulate_values(
        soil, "zinc", grid, weights=weights, realizations=50, uncertain_histogram=True
    )
    figures = {
        "kriging-quantiles": kriged.draw("quantiles"),
        "gaussian": v.Realizations.of(v.Realizations.of(drawn)[:3]).draw(),
        "grade-tonnage": v.grade_tonnage(v.block_model(drawn, (5, 5))).draw(),
        "fourier": v.fourier_bands(horizon.read(), horizon.grid, [100, 600], sectors=2).draw(),
    }
    for name, figure in figures.items():
        figure.savefig(folder / f"{name}.jpg", dpi=90, pil_kwargs={"quality": 80})


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(sys.argv[1]), Path(scratch))
