"""Neighbour search, and simple and ordinary kriging."""

from .engine import Kriging
from .search import Neighbourhood, SearchTree

__all__ = ["Kriging", "Neighbourhood", "SearchTree"]
