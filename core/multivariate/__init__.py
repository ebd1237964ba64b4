"""Simulating several variables together, through independent factors."""

from .simulation import MultivariateSimulation, simulate_multivariate

__all__ = ["MultivariateSimulation", "simulate_multivariate"]
