"""Reading and writing files: rasters, tables and GSLIB text."""
