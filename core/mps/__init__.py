"""Multiple-point simulation from a training image."""

from .snesim import Realization, Simulation, image_legend, simulate_classes

__all__ = ["Realization", "Simulation", "image_legend", "simulate_classes"]
