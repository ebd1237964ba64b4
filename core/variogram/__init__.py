"""Variogram models, experimental variograms and automatic fitting.

Only the model is imported here, because it needs nothing but numpy.
"""

from .model import Structure, VariogramModel
from .text import parse_model, parse_models

__all__ = ["Structure", "VariogramModel", "parse_model", "parse_models"]
