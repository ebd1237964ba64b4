"""Completing tables whose values are missing not at random."""

from .completion import Imputation, impute
from .domain import METHODS

__all__ = ["METHODS", "Imputation", "impute"]
