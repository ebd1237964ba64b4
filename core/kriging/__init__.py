"""Kriging as a method: settling the models, estimating every target, and validating."""

from ..solver.engine import Kriging
from ..space.search import Neighbourhood, SearchTree

__all__ = ["Kriging", "Neighbourhood", "SearchTree"]
