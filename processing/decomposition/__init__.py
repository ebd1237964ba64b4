"""Structural decomposition."""
