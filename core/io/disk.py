"""Why a file could not be written. GDAL and QGIS seldom pass on the system's reason."""

from __future__ import annotations

import errno
import os
import tempfile
from pathlib import Path

_ADVICE = {
    errno.ENOSPC: "The disk is full. Free some space, or choose another disk.",
    errno.EDQUOT: "Your share of the disk is full. Free some space, or choose another disk.",
    errno.EFBIG: "The disk allows no file of this size. Choose another disk.",
}
_TRIED_BYTES = 1 << 20  # More than a disk's last free blocks.


def advice_for(error: OSError) -> str:
    """A sentence if the disk is at fault, or else nothing."""
    return _ADVICE.get(error.errno or 0, "")


def disk_fault(path: str | os.PathLike[str]) -> str:
    """The same, found by trying to write a little beside the file and beyond its end."""
    file = Path(path)
    try:
        size = file.stat().st_size if file.exists() else 0
        with tempfile.TemporaryFile(dir=file.parent) as trial:
            trial.seek(size)
            trial.write(bytes(_TRIED_BYTES))
            trial.flush()
    except OSError as error:
        return advice_for(error)
    return ""
