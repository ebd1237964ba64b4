"""Writing a grid as VTK image data (.vti), which ParaView opens."""

from __future__ import annotations

import os
import re
from collections.abc import Iterable, Sequence
from xml.sax.saxutils import quoteattr  # nosec B406

import numpy as np

from ..errors import VariolithError
from ..grid import Grid
from ..progress import Progress
from ..tables.names import free_names


def write_vtk(
    path: str | os.PathLike[str],
    grid: Grid,
    names: Sequence[str],
    layers: Iterable[np.ndarray],
    dtype: str = "float32",
    progress: Progress | None = None,
) -> None:
    """Write maps on a grid as VTK image data.

    The origin is the grid's bottom south-west corner. A map is flat, at a height of 0.

    Parameters
    ----------
    path
        The file, which should end in ``.vti``.
    grid
        Where the cells lie.
    names, layers
        Each layer becomes an array of cell data, with NaN for no-data. One is held at a time.
    dtype
        ``"float32"`` or ``"float64"``.
    progress
        Takes the progress, and can cancel.

    Examples
    --------
    >>> write_vtk("zero.vti", grid, ["zero"], [np.zeros(grid.shape)])
    """
    progress = progress or Progress()
    west, south, _, _ = grid.bounds
    extent = f"0 {grid.nx} 0 {grid.ny} 0 {grid.nz if grid.is_3d else 0}"
    origin, spacing = (
        " ".join(repr(float(each)) for each in triple)
        for triple in ((west, south, grid.bottom or 0), (grid.dx, grid.dy, grid.dz))
    )
    unique = [re.sub(r"[\x00-\x1f<>]", " ", name) for name in names]
    if len({name.casefold() for name in unique}) < len(unique):
        unique = free_names(unique, 200)
    cells = np.empty(grid.shape, np.dtype(dtype).newbyteorder("<"))
    # After the XML, each array is its size in 8 bytes and then its cells.
    arrays = "".join(
        f'<DataArray type="{dtype.title()}" Name={quoteattr(name)} format="appended" '
        f'offset="{place * (8 + cells.nbytes)}"/>\n'
        for place, name in enumerate(unique)
    )
    header = (
        '<?xml version="1.0"?>\n<VTKFile type="ImageData" version="1.0" '
        'byte_order="LittleEndian" header_type="UInt64">\n'
        f'<ImageData WholeExtent="{extent}" Origin="{origin}" Spacing="{spacing}">\n'
        f'<Piece Extent="{extent}">\n<CellData Scalars={quoteattr(unique[0])}>\n{arrays}'
        '</CellData>\n</Piece>\n</ImageData>\n<AppendedData encoding="raw">\n_'
    )
    with open(path, "wb") as file:
        file.write(header.encode())
        written = 0
        for written, (_, layer) in enumerate(zip(unique, layers), 1):  # noqa: B007
            cells[:] = grid.volume(layer, "A layer")[:, ::-1]
            file.write(cells.nbytes.to_bytes(8, "little"))
            file.write(cells.data)
            progress.advance(1 / len(unique))
        if written < len(unique):
            raise VariolithError(f"There are {len(unique):,} names, but {written:,} layers.")
        file.write(b"\n</AppendedData>\n</VTKFile>\n")
