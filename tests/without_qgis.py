"""All four capabilities through the Python API; see scripts/test-install."""

import importlib.util

import numpy as np

from variolith import (
    Raster,
    decompose,
    direct_sampling,
    impute,
    interpolate_classes,
    read_points,
    simulate_classes,
    simulate_values,
    write_points,
)
from variolith.core.examples.fields import horizon
from variolith.core.examples.fluvial import SITE, flood_plain
from variolith.core.examples.soil import soil_survey

assert importlib.util.find_spec("qgis") is None
rng = np.random.default_rng(0)
write_points("soil.gpkg", *soil_survey(200, rng), SITE.crs)
points, soil = read_points("soil.gpkg")

image = flood_plain((80, 80), rng)
assert set(np.unique(simulate_classes(image).realizations[0].classes)) == {1, 2, 3}
assert set(np.unique(direct_sampling([image]).realizations)) == {1, 2, 3}

rocks = interpolate_classes(points, soil["rock"], SITE)
rocks.write("rocks.tif", "probability")
assert np.allclose(Raster("rocks.tif").read_level(0).sum(axis=0), 1)

surface = horizon((100, 100), rng)
parts = decompose(surface)
assert np.allclose(parts.bands.values.sum(axis=0), surface) and any(parts.stripes)

gapped = np.where(soil["zinc"] < 40, np.nan, soil["zinc"])
zinc = impute(points, {"zinc": gapped}, compare=True).fields["zinc"]
assert zinc.mean.mean() < np.nanmean(gapped)
assert np.isfinite(simulate_values(points, zinc.scenario(0), SITE).realizations[0].values).all()
print(f"All four capabilities ran without QGIS, on numpy {np.__version__}.")
