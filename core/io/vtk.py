"""Writing a grid as VTK image data (.vti), which ParaView opens."""

from __future__ import annotations

import base64
import os
import re
import zlib
from collections.abc import Iterable, Sequence
from xml.sax.saxutils import quoteattr  # nosec B406

import numpy as np

from ..grid import Grid
from ..progress import Progress
from ..tables.names import free_name

_BYTES_PER_BLOCK = 1 << 20


def write_vtk(
    path: str | os.PathLike[str],
    grid: Grid,
    names: Sequence[str],
    layers: Iterable[np.ndarray],
    dtype: str = "float32",
    progress: Progress | None = None,
) -> None:
    """Each layer becomes an array of cell data, with NaN for no-data. One is held at a time.

    The origin is the grid's bottom south-west corner. A map is flat, at a height of 0.
    """
    progress = progress or Progress()
    west, south, _, _ = grid.bounds
    extent = f"0 {grid.nx} 0 {grid.ny} 0 {grid.nz if grid.is_3d else 0}"
    origin, spacing = (
        " ".join(repr(float(each)) for each in triple)
        for triple in ((west, south, grid.bottom or 0), (grid.dx, grid.dy, grid.dz))
    )
    unique: list[str] = []
    for name in names:
        unique.append(free_name(re.sub(r"[\x00-\x1f<>]", " ", name), unique, 200))
    with open(path, "w", encoding="utf-8") as file:
        file.write(
            '<?xml version="1.0"?>\n<VTKFile type="ImageData" version="1.0" '
            'byte_order="LittleEndian" header_type="UInt64" compressor="vtkZLibDataCompressor">\n'
            f'<ImageData WholeExtent="{extent}" Origin="{origin}" Spacing="{spacing}">\n'
            f'<Piece Extent="{extent}">\n<CellData Scalars={quoteattr(unique[0])}>\n'
        )
        for name, layer in zip(unique, layers):
            values = grid.volume(layer, "A layer")
            data = values[:, ::-1].astype(np.dtype(dtype).newbyteorder("<")).tobytes()
            file.write(
                f'<DataArray type="{dtype.title()}" Name={quoteattr(name)} format="binary">\n'
                f"{_encoded(data, progress)}\n</DataArray>\n"
            )
            progress.advance(1 / len(unique))
        file.write("</CellData>\n</Piece>\n</ImageData>\n</VTKFile>\n")


def _encoded(data: bytes, progress: Progress) -> str:
    """A header of sizes and then the compressed blocks, each part in base 64 of its own."""
    blocks = []
    for start in range(0, len(data), _BYTES_PER_BLOCK):
        progress.check()
        blocks.append(zlib.compress(data[start : start + _BYTES_PER_BLOCK], 1))
    sizes = [len(blocks), _BYTES_PER_BLOCK, len(data) % _BYTES_PER_BLOCK, *map(len, blocks)]
    parts = np.array(sizes, "<u8").tobytes(), b"".join(blocks)
    return "".join(base64.b64encode(part).decode("ascii") for part in parts)
