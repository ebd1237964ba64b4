"""The plugin's life cycle in QGIS."""
