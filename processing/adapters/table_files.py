"""The one intake for tables in text files and workbooks.

Where QGIS reads a file rightly, its layer is used. Otherwise a layer in memory stands in for it.
"""

from __future__ import annotations

import itertools
import os
import sys
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from qgis.core import QgsFields, QgsProviderRegistry, QgsVectorLayer
from qgis.PyQt.QtCore import QUrl, QUrlQuery

from ...core.errors import VariolithError
from ...core.io import text_tables
from ...core.progress import Progress
from ...core.tables.sheets import Sheet
from .workbooks import WORKBOOKS, columns_of, memory_table, workbook_sheet

AGS_GROUPS = {"COLLARS": "LOCA", "SURVEYS": "HORN", "INTERVALS": "GEOL", "LOGS": "GEOL"}
"""What each parameter takes from an AGS file."""

_UNCHOSEN = ("", "utf-8", "system")


@dataclass(frozen=True)
class TableFile:
    """A file, and what QGIS has made of it."""

    path: Path
    name: str
    sheet: str = ""
    encoding: str = ""
    """The layer's."""
    seen: tuple[str, ...] = ()
    count: int = -1
    reopen: tuple[str, str] | None = None
    """The source and provider of a layer that the user has set up, which is only decoded anew."""
    crs: Any = None

    @classmethod
    def at(cls, value: Any) -> TableFile | None:
        """For a path that QGIS need not be able to open."""
        value = getattr(getattr(value, "source", None), "staticValue", lambda: value)()
        if not (isinstance(value, str) and value.lower().endswith(text_tables.ENDINGS)):
            return None
        return cls(Path(value), Path(value).stem) if os.path.exists(value) else None

    @classmethod
    def behind(cls, layer: Any) -> TableFile | None:
        """None unless the layer holds just what is in such a file."""
        if not isinstance(layer, QgsVectorLayer) or layer.isModified() or layer.subsetString():
            return None
        provider, fields = layer.providerType(), layer.fields()
        parts = QgsProviderRegistry.instance().decodeUri(provider, layer.source())
        path, own = Path(parts.get("path") or ""), QgsFields.FieldOrigin.OriginProvider
        if not path.is_file() or any(fields.fieldOrigin(i) != own for i in range(len(fields))):
            return None
        encoding, set_up = layer.dataProvider().encoding(), layer.isSpatial()
        if provider == "delimitedtext":
            query = QUrlQuery(QUrl(layer.source()))
            encoding = query.queryItemValue("encoding")
            set_up |= query.queryItemValue("type") == "regexp"
            set_up |= query.queryItemValue("useHeader").lower() == "no"
            set_up |= query.queryItemValue("skipLines") not in ("", "0")
        elif provider != "ogr" or layer.storageType() not in ("CSV", *WORKBOOKS.values()):
            return None
        else:
            set_up |= bool(parts.get("openOptions"))
        reopen = (layer.source(), provider) if set_up else None
        sheet = parts.get("layerName") or str(parts.get("layerId") or "")
        seen = tuple(fields.names()), layer.featureCount()
        return cls(path, layer.name(), sheet, encoding, *seen, reopen, layer.crs())


@dataclass(frozen=True)
class Intake:
    layer: Any = None
    """What stands in for QGIS's own layer, if anything."""
    renamed: Mapping[str, str] = field(default_factory=dict)
    """The true name of each field that the dialog listed under another."""
    units: Mapping[str, str] = field(default_factory=dict)


def read_sheet(file: TableFile, given: str, remedy: str, progress: Progress) -> tuple[Sheet, bool]:
    """Its content, and whether QGIS has decoded it as it should be."""
    if file.path.suffix.lower() in WORKBOOKS:
        return workbook_sheet(file.path, file.sheet, file.name, progress), True
    data = text_tables.read_bytes(file.path)
    encoding, right = _encoding(file, data, given, remedy, progress)
    return text_tables.text_sheet(data, file.name, encoding, progress, file.sheet), right


def take_in(file: TableFile, given: str, remedy: str, progress: Progress) -> Intake:
    """``given`` is the user's encoding, and ``remedy`` says how to give one."""
    if file.reopen:
        return _decoded_anew(file, file.reopen, given, remedy, progress)
    sheet, decoded = read_sheet(file, given, remedy, progress)
    plain = [" ".join(name.split()) for name in file.seen]
    named = all(map(_same_name, itertools.zip_longest(plain, sheet.names, fillvalue="")))
    spaced = any(name != name.strip() for name in file.seen)
    as_read = decoded and file.count >= sheet.count and not (sheet.notes or spaced)
    if file.seen and as_read and (named or not sheet.has_header):
        return Intake()
    if len(sheet.names) == 1 < len(file.seen):  # The user has chosen an unusual separator.
        return Intake()
    if not sheet.count:
        raise VariolithError(f"The table '{file.name}' has no rows under its header.")
    if sheet.notes:
        progress.info(f"In the table '{file.name}', {', and '.join(sheet.notes)}.")
    columns = columns_of(sheet, numbers=file.path.suffix.lower() in WORKBOOKS)
    layer = memory_table(sheet.name, columns, progress)
    return Intake(layer, _renamed(file, sheet.names), sheet.units)


def _same_name(pair: tuple[str, str]) -> bool:
    """QGIS and GDAL have their own ways of naming blank and repeated columns."""
    seen, true = pair
    blank = all(not name or name.lower().startswith("field") for name in pair)
    return blank or seen.rstrip("_0123456789") == true.rstrip("_0123456789")


def _encoding(
    file: TableFile, data: bytes, given: str, remedy: str, progress: Progress
) -> tuple[str, bool]:
    own = "" if file.encoding.lower() in _UNCHOSEN else file.encoding
    if file.encoding == "System" and sys.platform == "win32":
        own = "mbcs"  # The code page of this Windows, in which QGIS shows it too.
    encoding = text_tables.encoding_of(data, file.name, given or own, remedy, progress)
    if encoding == "UTF-8":
        return encoding, data.isascii() or file.encoding.lower() in ("", "utf-8")
    return encoding, bool(file.reopen) and encoding.lower() == own.lower()


def _decoded_anew(
    file: TableFile, reopen: tuple[str, str], given: str, remedy: str, progress: Progress
) -> Intake:
    if file.path.suffix.lower() in WORKBOOKS:
        return Intake()
    try:
        data = text_tables.read_bytes(file.path)
        encoding, right = _encoding(file, data, given, remedy, progress)
    except VariolithError:  # The run may need none of its text; ``require_decoded`` will see.
        return Intake()
    if right:
        return Intake()
    source, provider = reopen
    if provider == "delimitedtext":
        url = QUrl(source)
        query = QUrlQuery(url)
        query.removeAllQueryItems("encoding")
        query.addQueryItem("encoding", encoding)
        url.setQuery(query)
        source = bytes(url.toEncoded()).decode()
    options = QgsVectorLayer.LayerOptions(loadDefaultStyle=False)
    options.skipCrsValidation = True
    layer = QgsVectorLayer(source, file.name, provider, options)
    if not layer.isValid():  # Its coordinates' own names were misread.
        return Intake()
    layer.setProviderEncoding(encoding)
    layer.setCrs(file.crs)
    return Intake(layer, _renamed(file, layer.fields().names()))


def _renamed(file: TableFile, names: list[str]) -> dict[str, str]:
    """By position, unless QGIS has cut the rows elsewhere."""
    pairs = zip(file.seen, names)
    return {k: v for k, v in pairs if k not in names} if len(file.seen) >= len(names) else {}
