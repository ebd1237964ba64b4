"""Finding straight stripes in a raster, telling them from geology, and taking them out."""
