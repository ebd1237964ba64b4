"""Writing outputs so that an existing file is replaced only by a complete one."""

from __future__ import annotations

import itertools
import os
import shutil
import time
from contextlib import suppress
from pathlib import Path

from ..errors import VariolithError
from .disk import advice_for
from .scratch import Scratch, sweep
from .sidecars import is_users_style

# Left beside a new file, these would describe the old one's statistics, pixels, index or edits.
_STALE_BESIDE = (".aux.xml", ".ovr", ".msk", "-wal", "-shm", "-journal")
_STALE_PARTS = {".shp": (".prj", ".qpj", ".qix", ".sbn", ".sbx", ".cpg")}
_PAUSES = (0.05, 0.2, 0.5)  # A virus scanner holds a new file for a moment.


class Staging:
    """A set of outputs that appear together, or not at all.

    Each is written in a hidden folder beside its destination, so that moving it into place is a
    rename on one disk. Used as a context manager, it commits unless an exception is raised.
    """

    def __init__(self) -> None:
        self._folders: dict[Path, Scratch] = {}

    def __enter__(self) -> Staging:
        return self

    def __exit__(self, kind: type | None, *_: object) -> None:
        try:
            if kind is None:
                self.commit()
        finally:
            self.discard()

    def path(self, destination: str | os.PathLike[str]) -> Path:
        """Where to write the file that is to become ``destination``."""
        target = Path(destination).resolve()
        if target in self._folders:
            raise VariolithError(f"Two outputs have the same path, {target}. Give each its own.")
        if target.is_dir():
            raise VariolithError(f"The output {target} is a folder. Give a file name.")
        sweep(target.parent)
        try:
            if target.exists():
                target.open("r+b").close()
            self._folders[target] = Scratch(target)
        except OSError as error:
            advice = advice_for(error) or "Close the file if it is open, or choose another folder."
            raise VariolithError(
                f"Cannot write {target}: {error.strerror or error}. {advice}"
            ) from error
        return self._folders[target].folder / target.name

    @property
    def replaced(self) -> list[Path]:
        """The existing files for which a new one has been written."""
        return [t for t, own in self._folders.items() if t.exists() and any(own.folder.iterdir())]

    def discard(self) -> None:
        while self._folders:
            self._folders.popitem()[1].remove()

    def commit(self) -> None:
        """If a file cannot be replaced, the outputs that remain are kept under other names."""
        target = Path()
        try:
            for target, own in self._folders.items():
                for file in own.folder.iterdir():
                    if (old := target.with_name(file.name)).exists():
                        _move(old, old)
            for target in list(self._folders):
                _put_in_place(self._folders[target].folder, target)
                self._folders.pop(target).remove()
        except OSError as error:
            folders, self._folders = self._folders, {}
            kept = ", ".join(str(k) for each in folders.items() if (k := _keep(*each)))
            raise VariolithError(
                f"Cannot replace {target}: {error.strerror or error}. Another program may have it "
                f"open. The work is not lost: it is saved as {kept}."
            ) from error


def is_held(path: Path) -> bool:
    """Whether it is open somewhere, on a system that then lets it be written but not replaced."""
    try:
        os.replace(path, path)
    except PermissionError:
        return True
    except OSError:
        return False
    return False


def _move(source: Path, target: Path) -> None:
    for pause in _PAUSES:
        with suppress(PermissionError):
            return os.replace(source, target)
        time.sleep(pause)
    return os.replace(source, target)


def _put_in_place(folder: Path, target: Path) -> None:
    written, moved = sorted(folder.iterdir()), []
    written = [each for each in written if not is_users_style(target.with_name(each.name))]
    try:
        for file in written:
            _move(file, target.with_name(file.name))
            moved.append(file)
    except OSError:
        for file in moved:  # So that the set of a shapefile's parts can be kept whole.
            shutil.copy(target.with_name(file.name), file)
        raise
    stale = [target.with_name(target.name + ending) for ending in _STALE_BESIDE]
    stale += map(target.with_suffix, _STALE_PARTS.get(target.suffix.lower(), ()))
    for file in stale:
        if written and folder / file.name not in written:
            with suppress(OSError):
                file.unlink()


def _keep(target: Path, scratch: Scratch) -> Path | None:
    """Where a finished output now is: beside its destination, or else still in its folder."""
    folder = scratch.folder
    endings = [file.name[len(target.stem) :] for file in folder.iterdir()]
    stems = (f"{target.stem}_new{number if number > 1 else ''}" for number in itertools.count(1))
    stem = next(s for s in stems if not any(target.with_name(s + e).exists() for e in endings))
    try:
        for ending in endings:
            shutil.move(folder / (target.stem + ending), target.with_name(stem + ending))
    except OSError:
        scratch.leave()
        return folder / target.name
    scratch.remove()
    return target.with_name(stem + target.suffix) if endings else None
