"""The example data set as files."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Callable

from ..io.raster_writer import write_raster
from ..io.tables import write_points, write_table
from ..io.tags import CLASSES, Tags
from ..runtime.randomness import DEFAULT_SEED, stream
from .deposit import drilling
from .fields import horizon
from .fluvial import FACIES, SITE, boreholes, flood_plain
from .soil import soil_survey


def write_example_data(folder: str | os.PathLike[str] = ".", seed: int = DEFAULT_SEED) -> None:
    """Write the files of the example project, which the manual's examples read.

    Parameters
    ----------
    folder
        It is made if need be.
    seed
        Another gives other data of the same kind.

    Examples
    --------
    >>> write_example_data("example")
    >>> Raster("example/horizon.tif").grid.describe()
    '250 × 250 cells of 10 × 10'
    """
    Path(folder).mkdir(parents=True, exist_ok=True)
    write_examples(Path(folder).joinpath, seed)


def write_examples(
    path_of: Callable[[str], Path], seed: int, write_points: Callable[..., None] = write_points
) -> None:
    """Write each file to the path that ``path_of`` gives for its name."""
    image = flood_plain(SITE.shape[1:], stream(seed, 0))
    write_raster(path_of("training_image.tif"), SITE, {"facies": image}, Tags(CLASSES, FACIES))
    write_points(path_of("samples.gpkg"), *boreholes(80, stream(seed, 1)), SITE.crs)
    for name, table in drilling(stream(seed, 4)).items():
        write_table(path_of(f"{name}.csv"), table)
    write_raster(path_of("horizon.tif"), SITE, {"depth": horizon(SITE.shape[1:], stream(seed, 3))})
    write_points(path_of("soil.gpkg"), *soil_survey(300, stream(seed, 2)), SITE.crs)
