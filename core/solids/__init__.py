"""Classes in a 3D grid as closed surfaces, and back."""

from .filling import FilledSolids, solids_to_blocks
from .meshes import Solid
from .outlining import Solids, make_solids

__all__ = ["FilledSolids", "Solid", "Solids", "make_solids", "solids_to_blocks"]
