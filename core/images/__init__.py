"""Training images from a description of the bodies."""

from .building import TrainingImage, training_image

__all__ = ["TrainingImage", "training_image"]
