"""Variolith: geostatistics for QGIS. The methods in ``variolith.core`` also run without it."""

from __future__ import annotations

from typing import Any

from .core.moved import serve_old_paths

serve_old_paths()


def classFactory(iface: Any) -> Any:
    """The entry point that QGIS calls to load the plugin."""
    from .plugin.lifecycle import VariolithPlugin

    return VariolithPlugin(iface)
