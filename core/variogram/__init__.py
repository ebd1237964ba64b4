"""The variogram of samples: experimental curves, and automatic fitting.

Only the model is imported here, because it needs nothing but numpy.
"""

from ..covariance.model import Structure, VariogramModel
from ..covariance.text import parse_model, parse_models

__all__ = ["Structure", "VariogramModel", "parse_model", "parse_models"]
