"""The way into every public function: what callers hold becomes arrays, and a grid with a CRS."""

from .arguments import Column, Points, TableLike, TargetsLike
from .public import public

__all__ = ["Column", "Points", "TableLike", "TargetsLike", "public"]
