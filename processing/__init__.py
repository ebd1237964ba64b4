"""The Processing provider: parameters, and the trip between layers and arrays.

Every module here must import without numba, scipy, rasterio, geopandas or matplotlib, so that the
toolbox fills even when one is broken. They are imported inside the functions that run.
"""
