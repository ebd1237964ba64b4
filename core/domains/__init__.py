"""Kriging and simulation within geological domains, each from its own samples and model."""

from .kriged import KrigedDomains, krige_domains
from .partition import Domains
from .simulated import SimulatedDomains, simulate_domains

__all__ = ["Domains", "KrigedDomains", "SimulatedDomains", "krige_domains", "simulate_domains"]
