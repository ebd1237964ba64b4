"""Multiple-point simulation from a training image."""

from .direct import DirectSampling, direct_sampling
from .snesim import Realization, Simulation, image_legend, simulate_classes
from .steering import Steering

__all__ = [
    "DirectSampling",
    "Realization",
    "Simulation",
    "Steering",
    "direct_sampling",
    "image_legend",
    "simulate_classes",
]
