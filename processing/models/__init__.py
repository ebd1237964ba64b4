"""Ready-made Processing models, built from the provider's own algorithms."""

from .workflows import MODELS, Destripe, DrillholesToGrades, SamplesToFacies, SamplesToRisk

__all__ = ["MODELS", "Destripe", "DrillholesToGrades", "SamplesToFacies", "SamplesToRisk"]
