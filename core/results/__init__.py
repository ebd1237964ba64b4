"""What every result can do: draw itself, and be written with one call.

matplotlib, rasterio and geopandas are imported only when one of those is asked for.
"""

from .outputs import Columns, Maps, Output
from .result import Outputs, Result

__all__ = ["Columns", "Maps", "Output", "Outputs", "Result"]
