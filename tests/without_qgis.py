"""All four capabilities through the Python API; see scripts/test-install."""

import importlib.util

import numpy as np

from variolith.core.decomposition.structural import decompose
from variolith.core.examples.fields import horizon
from variolith.core.examples.fluvial import SITE, flood_plain
from variolith.core.examples.soil import soil_survey
from variolith.core.gaussian import simulate_values
from variolith.core.imputation import impute
from variolith.core.indicator import interpolate_classes
from variolith.core.io.raster_reader import Raster
from variolith.core.io.raster_writer import write_raster
from variolith.core.io.tables import read_points, write_points
from variolith.core.mps import direct_sampling, simulate_classes

assert importlib.util.find_spec("qgis") is None
rng = np.random.default_rng(0)
write_points("soil.gpkg", *soil_survey(200, rng), SITE.crs)
points, soil = read_points("soil.gpkg")

image = flood_plain((80, 80), rng)
assert set(np.unique(simulate_classes(image).realizations[0].classes)) == {1, 2, 3}
assert set(np.unique(direct_sampling([image]).realizations)) == {1, 2, 3}

rocks = interpolate_classes(points, soil["rock"], SITE)
write_raster("rocks.tif", SITE, dict(zip(rocks.legend.names, rocks.probability)))
assert np.allclose(Raster("rocks.tif").read_level(0).sum(axis=0), 1)

surface = horizon((100, 100), rng)
parts = decompose(surface)
assert np.allclose(parts.bands.values.sum(axis=0), surface) and any(parts.stripes)

gapped = np.where(soil["zinc"] < 40, np.nan, soil["zinc"])
zinc = impute(points, {"zinc": gapped}, compare=True).fields["zinc"]
assert zinc.mean.mean() < np.nanmean(gapped)
assert np.isfinite(simulate_values(points, zinc.scenario(0), SITE).realizations[0].values).all()
print(f"All four capabilities ran without QGIS, on numpy {np.__version__}.")
