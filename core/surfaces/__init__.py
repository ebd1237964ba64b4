"""A raster on its way through a decomposition: its cells, its tiles and its bands."""
