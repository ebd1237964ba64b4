"""Makes Debian's Python as bare as that of QGIS's Windows installer, in every process."""

import os
import sys
from pathlib import Path

ABSENT = ("numba", "llvmlite", "rasterio", "geopandas", "pyproj", "fiona", "pyogrio", "pandas")
FULL, BARE = Path("/usr/lib/python3/dist-packages"), Path(os.environ["VARIOLITH_WORK"], "bare")

if not BARE.exists():
    BARE.mkdir()
    for each in FULL.iterdir():
        if not each.name.lower().startswith(ABSENT):
            (BARE / each.name).symlink_to(each)
sys.path[:] = [str(BARE) if e == str(FULL) else e for e in sys.path if "/usr/local/" not in e]
