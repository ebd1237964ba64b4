from __future__ import annotations

from typing import Any

from ...core.grid import Grid
from ...core.images.kinds import (
    KINDS,
    LEVELS_THICK,
    MOST_PROPORTION,
    MOST_SINUOSITY,
    WIDTH_IN_CELLS,
)
from ..adapters import parameters as p
from ..adapters.job import Job
from ..algorithm import Algorithm
from .polygon_image import image_of_polygons

_CELL, _SIDE, _SIDE_IN_3D = 10.0, 250, 120  # Room for a few bends of a default channel.
_OF_THE_GRID = "CELL_SIZE", "COLUMNS", "ROWS", "Z_COUNT", "Z_STEP"
_OF_BODIES = "WIDTH", "LENGTH", "THICKNESS", "DIP", "SINUOSITY", "NAME", "INPUT", *_OF_THE_GRID[1:]


class BuildTrainingImage(Algorithm):
    """Draws a training image of channels, lenses, lobes, dykes, veins or layers.

    Say how large the bodies are, which way they run and how much of the ground they take. Give the
    image the cell size of the map that you will simulate.

    For several kinds of body, run it again with the earlier image. The new bodies cut the old ones,
    so add them from the oldest to the youngest.

    A geological map can be the image instead: give its polygons and their class field. Ground that
    no polygon covers is the background if you name it, and otherwise no-data.
    """

    TITLE = "Build a training image"
    TAGS = "object based,boolean,channels,levees,lenses,lobes,dykes,veins,layers"
    MANUAL = "training-images"

    def declare(self) -> list[Any]:
        def size(name: str, title: str, text: str) -> Any:
            return p.length(name, title, f"{text} If empty, one is chosen.")

        share = "The bodies' share of the image, such as 0.3."
        rim = "The share of the image that is levees, or for other shapes, rims around the bodies."
        azimuth = "The direction in which the bodies run, or their strike, clockwise from north."
        dip = "In 3D, to the right of the azimuth. If empty, 90 for dykes and veins, and else 0."
        sinuosity = "A channel's length over that of its valley. If empty, about 1.2."
        side = f"If empty, {_SIDE}, or {_SIDE_IN_3D} in 3D."
        earlier = "The bodies are drawn over it, on its grid."
        return [
            p.choice("SHAPE", "Shape", "Of the bodies.", [each.title for each in KINDS.values()]),
            p.number("PROPORTION", "Proportion", share, 0.3, 0.0, MOST_PROPORTION),
            size("WIDTH", "Width", "Of one body, in map units; for a dyke or vein, across it."),
            size("LENGTH", "Length", "Of one body; for a channel, the wavelength of its bends."),
            size("THICKNESS", "Thickness", "Of one body, in 3D."),
            p.number("AZIMUTH", "Azimuth", azimuth, 0.0, 0.0, 360.0),
            p.number("DIP", "Dip", dip, minimum=0.0, maximum=90.0),
            p.number("SINUOSITY", "Sinuosity", sinuosity, minimum=1.0, maximum=MOST_SINUOSITY),
            p.number("RIM", "Proportion of levees or rims", rim, 0.0, 0.0, MOST_PROPORTION),
            p.string("NAME", "Name of the bodies' class", "As in your samples, such as sand."),
            p.string("BACKGROUND", "Name of the background", "As in your samples, such as clay."),
            p.raster("INPUT", "Earlier image", earlier, True),
            p.polygons(
                "POLYGONS", "Or a polygon map", "It becomes the image, and nothing is drawn."
            ),
            p.field("FIELD", "Its classes", "Each polygon's class.", "POLYGONS", optional=True),
            size("CELL_SIZE", "Cell size", "That of the map which you will simulate."),
            p.number("Z_COUNT", "Number of levels", "If empty, the image is a map.", minimum=1),
            size("Z_STEP", "Level thickness", "That of the volume which you will simulate."),
            p.advanced(p.number("COLUMNS", "Columns", side, minimum=8)),
            p.advanced(p.number("ROWS", "Rows", side, minimum=8)),
            p.seed(),
            p.raster_output("OUTPUT", "Training image", "A map or volume of classes."),
        ]

    def execute(self, job: Job) -> None:
        from ...core.images.building import training_image

        if job.given("POLYGONS"):
            if unused := [name for name in _OF_BODIES if job.given(name)]:
                job.progress.warn(f"A polygon map leaves these unused: {', '.join(unused)}.")
            job.outputs.publish(image_of_polygons(job), OUTPUT="classes")
            return
        shape, onto, legend = list(KINDS)[job.choice("SHAPE")], None, None
        if job.given("INPUT"):
            image = job.raster("INPUT")
            grid, onto, legend = image.grid, image.read(), image.legend
            if unused := [name for name in (*_OF_THE_GRID, "BACKGROUND") if job.given(name)]:
                job.progress.warn(f"An earlier image leaves these unused: {', '.join(unused)}.")
        else:
            grid = _grid(job, WIDTH_IN_CELLS * KINDS[shape].wide)
        result = training_image(
            grid,
            shape,
            job.number("PROPORTION"),
            width=job.optional_number("WIDTH"),
            length=job.optional_number("LENGTH"),
            thickness=job.optional_number("THICKNESS"),
            dip=job.optional_number("DIP"),
            sinuosity=job.optional_number("SINUOSITY"),
            azimuth=job.number("AZIMUTH"),
            rim=job.number("RIM"),
            name=job.text("NAME"),
            background=job.text("BACKGROUND"),
            onto=onto,
            legend=legend,
            seed=job.integer("SEED"),
            progress=job.progress.part(0.9),
        )
        job.outputs.publish(result, OUTPUT="classes")


def _grid(job: Job, cells_across: float) -> Grid:
    cell, columns, rows, levels, step = map(job.optional_number, _OF_THE_GRID)
    cell = cell or (job.optional_number("WIDTH") or 0) / cells_across or _CELL
    side = _SIDE_IN_3D if (levels or 1) > 1 else _SIDE
    nx, ny = int(columns or side), int(rows or side)
    plan = Grid(nx, ny, 0.0, ny * cell, cell, cell)
    if not levels or levels == 1:
        if step:
            job.progress.warn("The image is a map, so Z_STEP is unused. Give Z_COUNT for 3D.")
        return plan
    step = step or (job.optional_number("THICKNESS") or 0) / LEVELS_THICK or 1.0
    return plan.with_levels(0.0, step, int(levels))
