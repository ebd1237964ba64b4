"""Sequential Gaussian simulation and co-simulation."""

from .simulation import GaussianSimulation, simulate_values

__all__ = ["GaussianSimulation", "simulate_values"]
