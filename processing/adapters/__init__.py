"""The trip between QGIS and arrays: parameters, layers, grids, outputs and styles."""
