"""Splitting a raster into one factor per structure of its variogram."""
