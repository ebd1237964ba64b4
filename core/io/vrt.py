"""A sum of bands as a GDAL virtual raster, which is added up only where it is looked at."""

from __future__ import annotations

from collections.abc import Sequence
from html import escape

from ..grid import Grid

# From GDAL 3.12, a sum passes over no-data unless it is told otherwise.
_SUM = '<PixelFunctionType>sum</PixelFunctionType><PixelFunctionArguments propagateNoData="true"/>'


def sum_of_bands(path: str, grid: Grid, bands: Sequence[int], nodata: float | None) -> str:
    """The text, which GDAL opens in place of a file's name. ``bands`` count from 1."""
    skipped = "" if nodata is None else f"<NODATA>{nodata!r}</NODATA>"
    # A source's no-data leaves its cell at the sum's own, and NaN stays NaN in any sum.
    sources = "".join(
        f'<ComplexSource><SourceFilename relativeToVRT="0">{escape(path)}</SourceFilename>'
        f"<SourceBand>{band}</SourceBand>{skipped}</ComplexSource>"
        for band in bands
    )
    # GDAL's sum needs two sources.
    derived = ' subClass="VRTDerivedRasterBand"' * (len(bands) > 1)
    function = _SUM * (len(bands) > 1)
    return (
        f'<VRTDataset rasterXSize="{grid.nx}" rasterYSize="{grid.ny}">'
        f"<GeoTransform>{grid.west!r},{grid.dx!r},0,{grid.north!r},0,{-grid.dy!r}</GeoTransform>"
        f'<VRTRasterBand dataType="Float64" band="1"{derived}><Description>sum</Description>'
        f"<NoDataValue>nan</NoDataValue>{function}{sources}</VRTRasterBand></VRTDataset>"
    )
