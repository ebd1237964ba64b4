"""The way out of every method: a result owns its outputs, and one store writes them.

matplotlib, pandas, xarray and GDAL are imported only when an output needs them.
"""

from .columns import Columns, maps_at
from .maps import Maps
from .realizations import Realizations, RealizationsLike
from .result import Outputs, Result
from .store import Store, StoreLike

__all__ = [
    "Columns",
    "Maps",
    "Outputs",
    "Realizations",
    "RealizationsLike",
    "Result",
    "Store",
    "StoreLike",
    "maps_at",
]
