"""The methods, on arrays. Nothing here imports QGIS or Qt.

This file imports nothing, so that the light modules (``errors``, ``environment``, ``progress``)
load where numba or rasterio is missing.
"""
