"""Drillholes and missing data."""
