"""Restoring whole shapes to a simulated map, by making every patch of it like one of the image."""

from .library import Library
from .refiner import Aims, Refiner

__all__ = ["Aims", "Library", "Refiner"]
