"""The variogram of a raster: as a map, fitted by likelihood, and in moving windows."""
