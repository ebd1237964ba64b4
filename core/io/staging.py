"""Writing outputs so that an existing file is replaced only by a complete one."""

from __future__ import annotations

import os
import shutil
import tempfile
from pathlib import Path

from ..errors import VariolithError

# Left beside a new file, these would describe the old one's statistics, pixels or index.
_STALE_BESIDE = (".aux.xml", ".ovr", ".msk")
_STALE_PARTS = {".shp": (".prj", ".qpj", ".qix", ".sbn", ".sbx", ".cpg")}


class Staging:
    """A set of outputs that appear together, or not at all.

    Each is written in a hidden folder beside its destination, so that moving it into place is a
    rename on one disk. Used as a context manager, it commits unless an exception is raised.
    """

    def __init__(self) -> None:
        self._folders: dict[Path, Path] = {}

    def __enter__(self) -> Staging:
        return self

    def __exit__(self, kind: type | None, *_: object) -> None:
        try:
            if kind is None:
                self._commit()
        finally:
            for folder in self._folders.values():
                shutil.rmtree(folder, ignore_errors=True)

    def path(self, destination: str | os.PathLike[str]) -> Path:
        """Where to write the file that is to become ``destination``."""
        target = Path(destination).resolve()
        if target in self._folders:
            raise VariolithError(f"Two outputs have the same path, {target}. Give each its own.")
        if target.is_dir():
            raise VariolithError(f"The output {target} is a folder. Give a file name.")
        try:
            if target.exists():
                target.open("r+b").close()
            target.parent.mkdir(parents=True, exist_ok=True)
            self._folders[target] = Path(tempfile.mkdtemp(prefix=".variolith-", dir=target.parent))
        except OSError as error:
            raise _unwritable(target, error) from error
        return self._folders[target] / target.name

    def _commit(self) -> None:
        for target, folder in self._folders.items():
            written = sorted(folder.iterdir())
            stale = [target.with_name(target.name + ending) for ending in _STALE_BESIDE]
            stale += map(target.with_suffix, _STALE_PARTS.get(target.suffix.lower(), ()))
            try:
                for file in written:
                    os.replace(file, target.parent / file.name)
                for file in stale:
                    if written and folder / file.name not in written:
                        file.unlink(missing_ok=True)
            except OSError as error:
                raise _unwritable(target, error) from error


def _unwritable(target: Path, error: OSError) -> VariolithError:
    return VariolithError(
        f"Cannot write {target}: {error.strerror or error}. Close the file if it is open, or "
        "choose another folder."
    )
