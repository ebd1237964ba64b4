"""Ready-made Processing models, built from the provider's own algorithms."""

from .workflows import MODELS, DrillholesToGrades, SamplesToFacies, SamplesToRisk

__all__ = ["MODELS", "DrillholesToGrades", "SamplesToFacies", "SamplesToRisk"]
